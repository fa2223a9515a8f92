/* Each expression is analysed once, as a function of its first variable: below and above some middle range its
 * residual no longer changes. */
#include "common/expr/partial_evaluation.h"

#include <math.h>

/* Integers beyond this are taken not to occur when asking whether a sum can overflow. */
#define LARGEST_USUAL_VALUE 1073741824.0
/* With an offset at most this many times the slope, rounding moves a threshold by far less than 1. */
#define LARGEST_OFFSET_RATIO 1e12
#define LARGEST_SLOPE 1e100

/* These trade the time of the tries with intervals against the length of the ranges that they find. */
enum { FIRST_REACH = 4, REACH_GROWTH = 4, LARGEST_EXPRESSION = 64 };

struct ExprFacts {
    bool known, linear;
    ExprId below, above; /* the residuals on either side of `middle`, where that side has values */
    ExprId latest;       /* the last residual computed, and where it holds */
    int32_t latest_low, latest_high;
    ValueRange middle;
    double slope, offset;
};

void residuals_free(Residuals *residuals) {
    expr_pool_free(residuals->pool);
    ARRAY_FREE(residuals->domains);
    ARRAY_FREE(residuals->facts);
}

ExprId residual_import(Residuals *residuals, ExprId in_source) {
    return expr_import(residuals->pool, residuals->source, in_source);
}

bool residual_bounds(const Residuals *residuals, ExprId id, Interval *values) {
    enum { LARGEST_INSPECTED = 100000 }; /* nodes, with nothing shared */
    return expr_node(residuals->pool, id)->size <= LARGEST_INSPECTED &&
           interval_evaluate(residuals->pool, id, residuals->domains.items, 1, values);
}

static ExprFacts *facts_of(Residuals *residuals, ExprId id);

/* An operand that does not read the variable is its own residual everywhere. */
static ExprFacts operand_facts(Residuals *residuals, ExprId id, uint32_t level) {
    if (id != EXPR_NONE && residual_level(residuals, id) == level)
        return *facts_of(residuals, id);
    ExprFacts facts = {.below = id, .above = id, .middle = {INT64_MAX, INT64_MIN}};
    facts.linear = id != EXPR_NONE && expr_is_constant(residuals->pool, id, &facts.offset) && isfinite(facts.offset);
    return facts;
}

static void find_line(const Residuals *residuals, const ExprNode *node, const ExprFacts *a, const ExprFacts *b,
                      ExprFacts *facts) {
    bool both = a->linear && b->linear;
    if (a->linear && (node->op == OP_NEGATE || node->op == OP_TO_REAL)) {
        double sign = node->op == OP_NEGATE ? -1 : 1;
        facts->slope = sign * a->slope;
        facts->offset = sign * a->offset;
    } else if (both && (node->op == OP_ADD || node->op == OP_SUBTRACT) && a->slope * b->slope == 0) {
        double sign = node->op == OP_SUBTRACT ? -1 : 1;
        facts->slope = a->slope + sign * b->slope;
        facts->offset = a->offset + sign * b->offset;
    } else if (both && node->op == OP_MULTIPLY && a->slope * b->slope == 0) {
        facts->slope = a->slope * b->offset + b->slope * a->offset;
        facts->offset = a->offset * b->offset;
    } else if (both && node->op == OP_DIVIDE && b->slope == 0 && b->offset != 0) {
        facts->slope = a->slope / b->offset;
        facts->offset = a->offset / b->offset;
    }
    const Interval *variable = &residuals->domains.items[node->first_variable];
    double reach = fmin(fmax(fabs(variable->low), fabs(variable->high)), LARGEST_USUAL_VALUE);
    double slope = fabs(facts->slope);
    facts->linear = slope > 1 / LARGEST_SLOPE && slope < LARGEST_SLOPE &&
                    fabs(facts->offset) <= LARGEST_OFFSET_RATIO * slope &&
                    (node->type == TYPE_REAL || slope * reach + fabs(facts->offset) <= INT32_MAX);
}

static int64_t clamp_threshold(double value) {
    return (int64_t)fmax(fmin(value, INT32_MAX + 1.0), INT32_MIN - 1.0);
}

/* A line against a constant: only the values next to where they cross need a look. */
static void find_threshold(Operator op, const ExprFacts *a, const ExprFacts *b, ExprFacts *facts) {
    double slope = a->slope - b->slope, root = (b->offset - a->offset) / slope, below = 0, above = 0;
    facts->middle = (ValueRange){clamp_threshold(floor(root)), clamp_threshold(ceil(root))};
    operator_apply(op, TYPE_BOOL, -slope, 0, &below);
    operator_apply(op, TYPE_BOOL, slope, 0, &above);
    facts->below = below != 0 ? EXPR_TRUE : EXPR_FALSE;
    facts->above = above != 0 ? EXPR_TRUE : EXPR_FALSE;
}

static void combine_sides(Residuals *residuals, const ExprNode *node, const ExprFacts *a, const ExprFacts *b,
                          ExprFacts *facts) {
    ExprFacts c = operand_facts(residuals, node->c, node->first_variable);
    facts->middle = value_range_hull(value_range_hull(a->middle, b->middle), c.middle);
    if (facts->middle.low > INT32_MIN)
        facts->below = expr_rebuild(residuals->pool, node, a->below, b->below, c.below);
    if (facts->middle.high < INT32_MAX)
        facts->above = expr_rebuild(residuals->pool, node, a->above, b->above, c.above);
    if (node->op != OP_AND && node->op != OP_OR)
        return;
    ExprId decisive = node->op == OP_AND ? EXPR_FALSE : EXPR_TRUE;
    const ExprFacts *operands[] = {a, b};
    for (size_t i = 0; i < COUNT_OF(operands); i++) {
        if (operands[i]->below == decisive) {
            facts->below = decisive;
            facts->middle.low = GREATER(facts->middle.low, operands[i]->middle.low);
        }
        if (operands[i]->above == decisive) {
            facts->above = decisive;
            facts->middle.high = LESSER(facts->middle.high, operands[i]->middle.high);
        }
    }
}

static bool is_comparison(const ExprNode *node) {
    return node->op >= OP_EQUAL && node->op <= OP_LESS_EQUAL;
}

static ExprFacts analyse(Residuals *residuals, ExprId id) {
    ExprNode node = *expr_node(residuals->pool, id);
    ExprFacts facts = {.known = true, .middle = ALL_VALUES};
    if (node.op == OP_VARIABLE && node.type == TYPE_BOOL)
        return (ExprFacts){.known = true, .below = EXPR_FALSE, .above = EXPR_TRUE, .middle = {0, 0}};
    if (node.op == OP_VARIABLE)
        return (ExprFacts){.known = true, .linear = true, .slope = 1, .middle = ALL_VALUES};
    ExprFacts a = operand_facts(residuals, node.a, node.first_variable);
    ExprFacts b = operand_facts(residuals, node.b, node.first_variable);
    if (is_comparison(&node) && a.linear && b.linear && a.slope * b.slope == 0) {
        find_threshold(node.op, &a, &b, &facts);
    } else {
        find_line(residuals, &node, &a, &b, &facts);
        combine_sides(residuals, &node, &a, &b, &facts);
    }
    return facts;
}

/* Valid until the next call. */
static ExprFacts *facts_of(Residuals *residuals, ExprId id) {
    while (residuals->facts.count <= id)
        ARRAY_PUSH(residuals->facts, (ExprFacts){0});
    if (!residuals->facts.items[id].known) {
        ExprFacts facts = analyse(residuals, id);
        residuals->facts.items[id] = facts;
    }
    return &residuals->facts.items[id];
}

static ExprId compare(const ExprPool *pool, const ExprNode *node, ValueRange values) {
    Interval variable = {(double)values.low, (double)values.high}, a, b;
    double holds = 0;
    if (!interval_evaluate(pool, node->a, &variable, 0, &a) || !interval_evaluate(pool, node->b, &variable, 0, &b) ||
        (a.high >= b.low && b.high >= a.low))
        return EXPR_NONE;
    operator_apply(node->op, TYPE_BOOL, a.low, b.low, &holds);
    return holds != 0 ? EXPR_TRUE : EXPR_FALSE;
}

/* For a comparison in one variable that no formula solves, such as 0 < n * (n - 1). Where interval arithmetic shows one
 * result for all values of `range` near this one, returns it and sets `span` to them; otherwise returns EXPR_NONE. */
static ExprId decide_nearby(const ExprPool *pool, ExprId comparison, ValueRange range, int32_t value,
                            ValueRange *span) {
    const ExprNode *node = expr_node(pool, comparison);
    ValueRange found =
        value_range_meet(range, (ValueRange){(int64_t)value - FIRST_REACH, (int64_t)value + FIRST_REACH});
    ExprId result =
        node->size <= LARGEST_EXPRESSION && value_range_has(range, value) ? compare(pool, node, found) : EXPR_NONE;
    if (result == EXPR_NONE)
        return result;
    for (int64_t reach = FIRST_REACH; found.high < range.high; reach *= REACH_GROWTH) {
        ValueRange more = {found.high, LESSER(found.high + reach, range.high)};
        if (compare(pool, node, more) != result)
            break;
        found.high = more.high;
    }
    for (int64_t reach = FIRST_REACH; found.low > range.low; reach *= REACH_GROWTH) {
        ValueRange more = {GREATER(found.low - reach, range.low), found.low};
        if (compare(pool, node, more) != result)
            break;
        found.low = more.low;
    }
    *span = found;
    return result;
}

static ExprId substitute(Residuals *residuals, ExprId id, uint32_t level, int32_t value, ValueRange *span) {
    ExprPool *pool = residuals->pool;
    ExprNode node = *expr_node(pool, id);
    if (node.op == OP_VARIABLE) {
        *span = (ValueRange){value, value};
        return expr_constant(pool, node.type, value);
    }
    ValueRange middle = residuals->facts.items[id].middle;
    if (is_comparison(&node) && node.last_variable == level && middle.low == INT32_MIN && middle.high == INT32_MAX) {
        Interval domain = residuals->domains.items[level];
        ExprId decided = decide_nearby(pool, id, (ValueRange){(int64_t)domain.low, (int64_t)domain.high}, value, span);
        if (decided != EXPR_NONE)
            return decided;
    }
    ExprId a = residual_at(residuals, node.a, level, value, span);
    if ((node.op == OP_AND && a == EXPR_FALSE) || (node.op == OP_OR && a == EXPR_TRUE))
        return a;
    if (node.op == OP_IF && (a == EXPR_TRUE || a == EXPR_FALSE))
        return expr_convert(pool, residual_at(residuals, a == EXPR_TRUE ? node.b : node.c, level, value, span),
                            node.type);
    ExprId b = residual_at(residuals, node.b, level, value, span);
    return expr_rebuild(pool, &node, a, b, residual_at(residuals, node.c, level, value, span));
}

ExprId residual_at(Residuals *residuals, ExprId id, uint32_t level, int32_t value, ValueRange *span) {
    if (id <= EXPR_ONE || residual_level(residuals, id) != level)
        return id;
    ExprFacts *facts = facts_of(residuals, id);
    if (!value_range_has(facts->middle, value)) {
        *span = value_range_meet(*span, value_range_beside(facts->middle, value));
        return value < facts->middle.low ? facts->below : facts->above;
    }
    if (facts->latest == EXPR_NONE || value < facts->latest_low || value > facts->latest_high) {
        ValueRange own = ALL_VALUES;
        ExprId residual = substitute(residuals, id, level, value, &own);
        facts = &residuals->facts.items[id];
        facts->latest = residual;
        facts->latest_low = (int32_t)own.low;
        facts->latest_high = (int32_t)own.high;
    }
    *span = value_range_meet(*span, (ValueRange){facts->latest_low, facts->latest_high});
    return facts->latest;
}

static bool calculate(const ExprPool *pool, ExprId id, int32_t value, double *number) {
    const ExprNode *node = expr_node(pool, id);
    if (node->op == OP_CONSTANT || node->op == OP_VARIABLE) {
        *number = node->op == OP_CONSTANT ? node->value : value;
        return true;
    }
    double a = 0, b = 0;
    return ((node->op >= OP_NEGATE && node->op <= OP_ATAN) || (node->op >= OP_ADD && node->op <= OP_LOG)) &&
           calculate(pool, node->a, value, &a) && (node->b == EXPR_NONE || calculate(pool, node->b, value, &b)) &&
           operator_apply(node->op, node->type, a, b, number) == FAULT_NONE;
}

bool residual_number(const Residuals *residuals, ExprId id, uint32_t level, int32_t value, double *number) {
    enum { LARGEST_TREE = 256 }; /* a larger one may repeat its parts */
    const ExprNode *node = expr_node(residuals->pool, id);
    return node->first_variable == level && node->last_variable == level && node->size <= LARGEST_TREE &&
           calculate(residuals->pool, id, value, number);
}

ValueRange residual_support(Residuals *residuals, ExprId condition, uint32_t level) {
    if (residual_level(residuals, condition) != level)
        return ALL_VALUES;
    const ExprFacts *facts = facts_of(residuals, condition);
    return (ValueRange){facts->below == EXPR_FALSE ? facts->middle.low : INT32_MIN,
                        facts->above == EXPR_FALSE ? facts->middle.high : INT32_MAX};
}

bool residual_is_linear(Residuals *residuals, ExprId id, double *slope, double *offset) {
    if (residual_level(residuals, id) == NO_VARIABLE)
        return false;
    const ExprFacts *facts = facts_of(residuals, id);
    *slope = facts->slope;
    *offset = facts->offset;
    return facts->linear;
}
