/* Evaluates an expression for many states at once, operator by operator. A NaN in a column stands for a value that is
 * not known here, as where there may be a fault: expr_evaluate must decide that state. */
#ifndef STEADY_MEASURE_COLUMNS_H
#define STEADY_MEASURE_COLUMNS_H

#include "common/expr/expr.h"

enum { MOST_COLUMN_STATES = 2048, SPARE_COLUMNS = 16 };

typedef struct {
    const ExprPool *pool;
    size_t count; /* of states */
    /* Writes the column of a variable, or of an operator that needs a lookup. */
    void (*load)(void *context, ExprId leaf, double *column);
    void *context;
    double *spare; /* SPARE_COLUMNS times column_room(count) values */
} Columns;

/* Loops run over whole groups of states, so that they vectorise. Every column needs this much room. */
static inline size_t column_room(size_t count) {
    return (count + 3) & ~(size_t)3;
}

void columns_evaluate(const Columns *columns, ExprId id, double *column);
void column_set(double *column, size_t count, double value);

#endif
