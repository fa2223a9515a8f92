/* What each operator does to plain values. */
#include "common/expr/expr.h"

#include <math.h>

unsigned operator_arity(Operator op) {
    if (op == OP_IF)
        return 3;
    return op >= OP_AND ? 2 : op >= OP_NOT || op == OP_VANISHING;
}

static double round_ties_up(double a) {
    double below = floor(a);
    return a - below >= 0.5 ? below + 1 : below;
}

static double modulo(double a, double b) {
    double remainder = fmod(a, b);
    return remainder < 0 ? remainder + b : remainder;
}

static double compute(Operator op, double a, double b) {
    // clang-format off
    switch (op) {
    case OP_NOT: return a == 0;
    case OP_NEGATE: return -a;
    case OP_FLOOR: return floor(a);
    case OP_CEIL: return ceil(a);
    case OP_ROUND: return round_ties_up(a);
    case OP_TRUNCATE: return trunc(a);
    case OP_ABS: return fabs(a);
    case OP_SQRT: return sqrt(a);
    case OP_EXP: return exp(a);
    case OP_LN: return log(a);
    case OP_SIN: return sin(a);
    case OP_COS: return cos(a);
    case OP_TAN: return tan(a);
    case OP_ASIN: return asin(a);
    case OP_ACOS: return acos(a);
    case OP_ATAN: return atan(a);
    case OP_AND: return a != 0 && b != 0;
    case OP_OR: return a != 0 || b != 0;
    case OP_EQUAL: return a == b;
    case OP_NOT_EQUAL: return a != b;
    case OP_LESS: return a < b;
    case OP_LESS_EQUAL: return a <= b;
    case OP_ADD: return a + b;
    case OP_SUBTRACT: return a - b;
    case OP_MULTIPLY: return a * b;
    case OP_DIVIDE: return a / b;
    case OP_QUOTIENT: return trunc(a / b);
    case OP_REMAINDER: return fmod(a, b);
    case OP_MODULO: return modulo(a, b);
    case OP_POWER: return pow(a, b);
    case OP_LOG: return log(a) / log(b);
    case OP_MIN: return a < b || isnan(a) ? a : b;
    case OP_MAX: return a > b || isnan(a) ? a : b;
    default: return a;
    }
    // clang-format on
}

Fault operator_apply(Operator op, ValueType type, double a, double b, double *value) {
    *value = compute(op, a, b);
    if (type != TYPE_INT)
        return FAULT_NONE;
    if (op == OP_MODULO && b <= 0)
        return FAULT_BAD_MODULUS;
    if (op == OP_POWER && b < 0)
        return FAULT_NEGATIVE_EXPONENT;
    if (*value >= INT32_MIN && *value <= INT32_MAX) {
        *value += 0.0; /* an int has no negative zero */
        return FAULT_NONE;
    }
    if (op == OP_QUOTIENT || op == OP_REMAINDER)
        return b == 0 ? FAULT_DIVISION_BY_ZERO : FAULT_OVERFLOW;
    return isfinite(a) ? FAULT_OVERFLOW : FAULT_NOT_AN_INTEGER;
}

const char *fault_text(Fault fault) {
    static const char *const texts[] = {
        [FAULT_NONE] = "nothing is wrong",
        [FAULT_OVERFLOW] = "an integer overflows",
        [FAULT_NOT_AN_INTEGER] = "an infinite or NaN value is rounded to an integer",
        [FAULT_DIVISION_BY_ZERO] = "an integer is divided by zero",
        [FAULT_BAD_MODULUS] = "a modulus is zero or negative",
        [FAULT_NEGATIVE_EXPONENT] = "an integer is raised to a negative power",
        [FAULT_TOO_DEEP] = "an expression is nested more than 10000 deep",
        [FAULT_REDUCED] = "a variable that the reduced chain lacks (ask steady or gen, or give --reduce never) is read",
    };
    return texts[fault];
}
