/* Interval arithmetic, rounded outwards. A Boolean that cannot be decided is the interval from 0 to 1. */
#ifndef STEADY_EXPR_INTERVAL_H
#define STEADY_EXPR_INTERVAL_H

#include <math.h>

#include "common/expr/expr.h"

typedef struct {
    double low, high;
} Interval;

#define INTERVAL_UNKNOWN ((Interval){-INFINITY, INFINITY})

Interval interval_around(double value, double error);
/* How far from `value` the interval reaches. */
double interval_reach(Interval interval, double value);

/* Holds the operator's result for all operands in these intervals. Those that it does not take are ignored. */
Interval interval_apply(Operator op, Interval a, Interval b, Interval c);
/* The natural interval extension: it holds what expr_evaluate gives wherever each variable v lies in
 * variables[v * stride]. False where no finite bounds are found, or a fault is possible. */
bool interval_evaluate(const ExprPool *pool, ExprId id, const Interval *variables, size_t stride, Interval *result);

#endif
