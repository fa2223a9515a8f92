/* Partial evaluation of expressions, a variable at a time from the first on. What is left is the residual. With it
 * comes the stretch of values that leave the same one, so that a long domain need not be walked value by value. */
#ifndef STEADY_SYMBOLIC_RESIDUAL_H
#define STEADY_SYMBOLIC_RESIDUAL_H

#include "common/model/model.h"

/* The values from `low` to `high`; none where high < low. */
typedef struct {
    int64_t low, high;
} Stretch;

#define ALL_VALUES ((Stretch){INT32_MIN, INT32_MAX})

static inline Stretch stretch_meet(Stretch a, Stretch b) {
    return (Stretch){GREATER(a.low, b.low), LESSER(a.high, b.high)};
}

static inline Stretch stretch_hull(Stretch a, Stretch b) {
    return (Stretch){LESSER(a.low, b.low), GREATER(a.high, b.high)};
}

static inline bool stretch_has(Stretch stretch, int64_t value) {
    return stretch.low <= value && value <= stretch.high;
}

/* The values on the same side of `middle` as this one, which lies outside it. */
static inline Stretch stretch_beside(Stretch middle, int64_t value) {
    return value < middle.low ? (Stretch){INT32_MIN, middle.low - 1} : (Stretch){middle.high + 1, INT32_MAX};
}

typedef struct ExprFacts ExprFacts;

typedef struct {
    const Model *model;
    ExprPool *pool; /* our own, so that the model's does not grow */
    ARRAY(ExprFacts) facts;
} Residuals;

void residuals_init(Residuals *residuals, const Model *model);
void residuals_free(Residuals *residuals);
ExprId residual_import(Residuals *residuals, ExprId in_model);

/* The first variable that it reads, or NO_VARIABLE. */
static inline uint32_t residual_level(const Residuals *residuals, ExprId id) {
    return expr_node(residuals->pool, id)->first_variable;
}

/* In the functions below, the expression reads no variable before `level`. */

/* Narrows `stretch` to values that give the same residual. */
ExprId residual_at(Residuals *residuals, ExprId id, uint32_t level, int32_t value, Stretch *stretch);
/* Outside these values the condition is false. */
Stretch residual_support(Residuals *residuals, ExprId condition, uint32_t level);
/* Whether the expression is slope * variable + offset, in the one variable that it reads. */
bool residual_is_linear(Residuals *residuals, ExprId id, double *slope, double *offset);

#endif
