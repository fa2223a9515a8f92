/* The values of several expressions in one state. */
#ifndef STEADY_EXPR_SEVERAL_H
#define STEADY_EXPR_SEVERAL_H

#include "common/expr/expr.h"

/* As expr_evaluate for each, up to the first fault. A large part that they share is evaluated once. */
Fault expr_evaluate_several(const ExprPool *pool, const ExprId *ids, size_t count, const Environment *environment,
                            double *values);

/* What has been found for each node, while its `stamp` is the current one. */
typedef struct {
    double value;
    uint64_t stamp;
    Fault fault;
} KnownValue;

enum { LEAST_KNOWN_SIZE = 16 }; /* a smaller node is quicker to evaluate again */

/* As expr_evaluate, but takes the values of its parts from `known`, which has a place for each id up to this one, and
 * leaves new ones there. The expression needs no lookup. */
Fault expr_evaluate_known(const ExprPool *pool, ExprId id, const int32_t *variables, KnownValue *known, uint64_t stamp,
                          double *value);

#endif
