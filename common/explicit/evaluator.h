/* Evaluates a model's expressions in state after state. Most read only a few variables, so their values are kept in a
 * cache under the values of those. The rest share the values of their parts within a state. Not thread-safe. */
#ifndef STEADY_EXPLICIT_EVALUATOR_H
#define STEADY_EXPLICIT_EVALUATOR_H

#include "common/model/model.h"

typedef struct Evaluator Evaluator;

/* Borrows the model, and loads its native code if it has any. NULL on error. */
Evaluator *evaluator_create(const Model *model, Error *error);
void evaluator_free(Evaluator *evaluator); /* accepts NULL */

/* The expression needs no lookup but OP_NATIVE. */
Fault evaluator_value(Evaluator *evaluator, ExprId id, const int32_t *state, double *value);
/* Without the cache, but what they share is evaluated once. */
Fault evaluator_values(Evaluator *evaluator, const ExprId *ids, size_t count, const int32_t *state, double *values);
double evaluator_native(const Evaluator *evaluator, const ExprNode *node, const int32_t *state);

#endif
