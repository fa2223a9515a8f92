#include "common/expr/interval.h"

#include <float.h>
#include <math.h>

static bool is_point(Interval a) {
    return a.low == a.high;
}

static bool holds(Interval a, double value) {
    return a.low <= value && value <= a.high;
}

static Interval hull(Interval a, Interval b) {
    return (Interval){fmin(a.low, b.low), fmax(a.high, b.high)};
}

/* Allows for the rounding of a library function. A zero stays, so that a probability keeps its sign. */
static Interval widened(Interval a) {
    return (Interval){isfinite(a.low) ? a.low - 2 * DBL_EPSILON * fabs(a.low) : a.low,
                      isfinite(a.high) ? a.high + 2 * DBL_EPSILON * fabs(a.high) : a.high};
}

/* Rounds towards one of the infinities, and leaves an exact sum as it is. */
static double sum_towards(double a, double b, double infinity) {
    double sum = a + b, lost = fabs(a) >= fabs(b) ? (a - sum) + b : (b - sum) + a;
    if (isnan(sum))
        return infinity;
    return (infinity > 0 ? lost > 0 : lost < 0) ? nextafter(sum, infinity) : sum;
}

Interval interval_around(double value, double error) {
    if (error == 0)
        return (Interval){value, value};
    if (isinf(error) || isnan(value))
        return INTERVAL_UNKNOWN;
    return (Interval){sum_towards(value, -error, -INFINITY), sum_towards(value, error, INFINITY)};
}

double interval_reach(Interval interval, double value) {
    if (isnan(value))
        return INFINITY;
    return fmax(value == interval.low ? 0 : value - interval.low, value == interval.high ? 0 : interval.high - value);
}

/* The hull of the results at the four corners: enough for an operator that is monotone in each operand. A fault, which
 * only an int can have, leaves nothing known. */
static Interval typed_corners(Operator op, ValueType type, Interval a, Interval b) {
    Interval result = {INFINITY, -INFINITY};
    for (unsigned corner = 0; corner < 4; corner++) {
        double value = 0;
        if (operator_apply(op, type, corner & 1 ? a.high : a.low, corner & 2 ? b.high : b.low, &value) || isnan(value))
            return INTERVAL_UNKNOWN;
        result = hull(result, (Interval){value, value});
    }
    return result;
}

static Interval corners(Operator op, Interval a, Interval b) {
    return typed_corners(op, TYPE_REAL, a, b);
}

/* A product or the like may underflow to a zero that is not exact. */
static Interval scaled(Operator op, Interval a, Interval b) {
    Interval result = widened(corners(op, a, b));
    bool is_zero = (is_point(a) && a.low == 0 && op != OP_EXP) || (op == OP_MULTIPLY && is_point(b) && b.low == 0);
    if (is_zero || fmax(-result.low, result.high) >= DBL_MIN)
        return result;
    return (Interval){a.low >= 0 && b.low >= 0 ? 0 : -DBL_MIN, DBL_MIN};
}

static Interval equality(Interval a, Interval b) {
    return (Interval){is_point(a) && is_point(b) && a.low == b.low, a.low <= b.high && b.low <= a.high};
}

static Interval power(Interval a, Interval b) {
    if (a.low == 0 && a.high > 0)
        a.low = 0; /* not -0, whose odd negative powers lie at the other infinity */
    if (a.low < 0 && !(is_point(b) && b.low == floor(b.low)))
        return INTERVAL_UNKNOWN;
    if (a.low < 0 && a.high >= 0)
        return b.low < 0 ? INTERVAL_UNKNOWN : hull(scaled(OP_POWER, a, b), corners(OP_POWER, (Interval){0, 0}, b));
    return scaled(OP_POWER, a, b);
}

/* Neither a sine nor a cosine changes faster than its operand. */
static Interval wave(Operator op, Interval a) {
    Interval ends = widened(corners(op, a, a));
    return (Interval){fmax(ends.low - (a.high - a.low), -1), fmin(ends.high + (a.high - a.low), 1)};
}

Interval interval_apply(Operator op, Interval a, Interval b, Interval c) {
    if (operator_arity(op) == 1)
        b = a;
    switch (op) {
    case OP_IF:
        return !is_point(a) ? hull(b, c) : a.low != 0 ? b : c;
    case OP_EQUAL:
        return equality(a, b);
    case OP_NOT_EQUAL:
        return corners(OP_NOT, equality(a, b), b);
    case OP_ABS:
        return holds(a, 0) ? (Interval){0, fmax(-a.low, a.high)} : corners(op, a, b);
    case OP_SQRT:
    case OP_LN:
        return widened(corners(op, (Interval){fmax(a.low, 0), a.high}, b));
    case OP_SIN:
    case OP_COS:
        return wave(op, a);
    case OP_TAN:
        return a.high - a.low < 1 && tan(a.low) <= tan(a.high) ? widened(corners(op, a, b)) : INTERVAL_UNKNOWN;
    case OP_DIVIDE:
        return holds(b, 0) && !(is_point(b) && !holds(a, 0)) ? INTERVAL_UNKNOWN : scaled(op, a, b);
    case OP_LOG:
        return holds(b, 1) ? INTERVAL_UNKNOWN : widened(widened(corners(op, a, b)));
    case OP_POWER:
        return power(a, b);
    case OP_QUOTIENT:
    case OP_REMAINDER:
    case OP_MODULO:
        return is_point(a) && is_point(b) ? corners(op, a, b) : INTERVAL_UNKNOWN;
    case OP_MULTIPLY:
    case OP_EXP:
        return scaled(op, a, b);
    case OP_ADD:
        return (Interval){sum_towards(a.low, b.low, -INFINITY), sum_towards(a.high, b.high, INFINITY)};
    case OP_SUBTRACT:
        return (Interval){sum_towards(a.low, -b.high, -INFINITY), sum_towards(a.high, -b.low, INFINITY)};
    case OP_ASIN:
    case OP_ACOS:
    case OP_ATAN:
        return widened(corners(op, a, b));
    default:
        return corners(op, a, b);
    }
}

static bool is_monotone(Operator op, Interval b) {
    if (op == OP_DIVIDE)
        return !holds(b, 0);
    return op == OP_ADD || op == OP_SUBTRACT || op == OP_MULTIPLY || op == OP_MIN || op == OP_MAX ||
           (op >= OP_NEGATE && op <= OP_TO_REAL) || op == OP_SQRT;
}

static bool is_condition(Operator op) {
    return op == OP_NOT || (op >= OP_AND && op <= OP_LESS_EQUAL);
}

/* Rounding keeps the order of results, so the corners bound what evaluation really gives, with no widening. */
bool interval_evaluate(const ExprPool *pool, ExprId id, const Interval *variables, size_t stride, Interval *result) {
    const ExprNode *node = expr_node(pool, id);
    Interval a, b = {0}, c = {0};
    if (node->op == OP_CONSTANT || node->op == OP_VARIABLE)
        *result = node->op == OP_CONSTANT ? (Interval){node->value, node->value} : variables[node->index * stride];
    else if (!node->a || !interval_evaluate(pool, node->a, variables, stride, &a) ||
             (node->b && !interval_evaluate(pool, node->b, variables, stride, &b)) ||
             (node->c && !interval_evaluate(pool, node->c, variables, stride, &c)))
        return false;
    else if (node->op == OP_IF || is_condition(node->op))
        *result = node->op == OP_IF ? hull(b, c) : (Interval){0, 1};
    else if (is_monotone(node->op, b))
        *result = typed_corners(node->op, node->type, a, b);
    else
        return false;
    return isfinite(result->low) && isfinite(result->high);
}
