/* Partial evaluation of expressions, a variable at a time from the first on. What is left is the residual. With it
 * comes the range of values that leave the same one, so that a long domain need not be walked value by value. */
#ifndef STEADY_EXPR_PARTIAL_EVALUATION_H
#define STEADY_EXPR_PARTIAL_EVALUATION_H

#include "common/expr/interval.h"

/* The values from `low` to `high`; none where high < low. */
typedef struct {
    int64_t low, high;
} ValueRange;

#define ALL_VALUES ((ValueRange){INT32_MIN, INT32_MAX})

static inline ValueRange value_range_meet(ValueRange a, ValueRange b) {
    return (ValueRange){GREATER(a.low, b.low), LESSER(a.high, b.high)};
}

static inline ValueRange value_range_hull(ValueRange a, ValueRange b) {
    return (ValueRange){LESSER(a.low, b.low), GREATER(a.high, b.high)};
}

static inline bool value_range_has(ValueRange span, int64_t value) {
    return span.low <= value && value <= span.high;
}

/* The values on the same side of `middle` as this one, which lies outside it. */
static inline ValueRange value_range_beside(ValueRange middle, int64_t value) {
    return value < middle.low ? (ValueRange){INT32_MIN, middle.low - 1} : (ValueRange){middle.high + 1, INT32_MAX};
}

typedef struct ExprFacts ExprFacts;

/* Set the first three, as model_residuals does. */
typedef struct Residuals {
    const ExprPool *source;  /* borrowed */
    ExprPool *pool;          /* our own, so that the source does not grow */
    ARRAY(Interval) domains; /* of each variable */
    ARRAY(ExprFacts) facts;
} Residuals;

void residuals_free(Residuals *residuals);
ExprId residual_import(Residuals *residuals, ExprId in_source);

/* The first variable that it reads, or NO_VARIABLE. */
static inline uint32_t residual_level(const Residuals *residuals, ExprId id) {
    return expr_node(residuals->pool, id)->first_variable;
}

/* Bounds its values over all the domains. False where a fault is possible, or it is too large to tell. */
bool residual_bounds(const Residuals *residuals, ExprId id, Interval *values);

/* In the functions below, the expression reads no variable before `level`. */

/* Narrows `span` to values that give the same residual. */
ExprId residual_at(Residuals *residuals, ExprId id, uint32_t level, int32_t value, ValueRange *span);
/* The value of plain arithmetic on this variable alone, which leaves no node for each step of it. False for any other
 * expression, since that may be the same over a range, and where it has a fault. */
bool residual_number(const Residuals *residuals, ExprId id, uint32_t level, int32_t value, double *number);
/* Outside these values the condition is false. */
ValueRange residual_support(Residuals *residuals, ExprId condition, uint32_t level);
/* Whether the expression is slope * variable + offset, in the one variable that it reads. */
bool residual_is_linear(Residuals *residuals, ExprId id, double *slope, double *offset);

#endif
