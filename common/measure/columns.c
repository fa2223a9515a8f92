#include "common/measure/columns.h"

#include <math.h>

/* The walk is over the expression's tree, which sharing can make exponentially larger than its graph. */
enum { LARGEST_TREE = 1 << 20 };

void column_set(double *column, size_t count, double value) {
    size_t whole_groups = count & ~(size_t)3;
    for (size_t k = 0; k < whole_groups; k++)
        column[k] = value;
    for (size_t k = whole_groups; k < count; k++)
        column[k] = value;
}

static bool is_all(const double *column, size_t count, double value) {
    size_t k = 0;
    while (k < count && column[k] == value)
        k++;
    return k == count;
}

static void combine_any(const ExprNode *node, double *a, const double *b, size_t count) {
    double last_a = NAN, last_b = NAN, value = NAN;
    for (size_t k = 0; k < count; k++) {
        if (a[k] != last_a || b[k] != last_b || signbit(a[k]) != signbit(last_a) || signbit(b[k]) != signbit(last_b)) {
            last_a = a[k];
            last_b = b[k];
            if (isunordered(last_a, last_b) || operator_apply(node->op, node->type, last_a, last_b, &value))
                value = NAN;
        }
        a[k] = value;
    }
}

/* In whole groups, as column_room allows. */
#define FOR_STATES                                                                                                     \
    for (size_t group = 0; group < count; group += 4)                                                                  \
        for (size_t k = group; k != group + 4; k++)
#define EACH(value) FOR_STATES a[k] = (value)
/* Subtracts nothing, or NaN where an operand is NaN. */
#define UNLESS_NAN(value) ((value) - (isunordered(a[k], b[k]) ? (double)NAN : 0.0))

/* a = a op b. */
static void combine(const ExprNode *node, double *restrict a, const double *restrict b, size_t count) {
    // clang-format off
    switch (node->op) {
    case OP_AND: EACH(a[k] * b[k]); return;
    case OP_OR: EACH(a[k] + b[k] - a[k] * b[k]); return;
    case OP_EQUAL: EACH(UNLESS_NAN(a[k] == b[k] ? 1.0 : 0.0)); return;
    case OP_NOT_EQUAL: EACH(UNLESS_NAN(a[k] != b[k] ? 1.0 : 0.0)); return;
    case OP_LESS: EACH(UNLESS_NAN(a[k] < b[k] ? 1.0 : 0.0)); return;
    case OP_LESS_EQUAL: EACH(UNLESS_NAN(a[k] <= b[k] ? 1.0 : 0.0)); return;
    case OP_MIN: EACH(UNLESS_NAN(LESSER(a[k], b[k]))); return;
    case OP_MAX: EACH(UNLESS_NAN(GREATER(a[k], b[k]))); return;
    case OP_DIVIDE: EACH(a[k] / b[k]); return;
    case OP_ADD: EACH(a[k] + b[k]); break;
    case OP_SUBTRACT: EACH(a[k] - b[k]); break;
    case OP_MULTIPLY: EACH(a[k] * b[k]); break;
    default: combine_any(node, a, b, count); return;
    }
    // clang-format on
    if (node->type == TYPE_INT)
        EACH(a[k] + (fabs(a[k]) > INT32_MAX ? (double)NAN : 0.0));
}

/* a = condition ? b : a. */
static void choose(const double *restrict condition, double *restrict a, const double *restrict b, size_t count) {
    FOR_STATES {
        double then = b[k], otherwise = a[k];
        a[k] = (condition[k] == 0 ? otherwise : then) - 0 * condition[k];
    }
}

static void evaluate(const Columns *columns, ExprId id, double *column, unsigned spares_in_use);

/* The last branch goes first, so that a chain of conditionals needs only two spare columns. */
static void evaluate_if(const Columns *columns, const ExprNode *node, double *column, unsigned spares_in_use) {
    size_t count = columns->count;
    double *condition = columns->spare + spares_in_use * column_room(count), *then = condition + column_room(count);
    evaluate(columns, node->c, column, spares_in_use);
    evaluate(columns, node->a, condition, spares_in_use + 1);
    if (is_all(condition, count, 0))
        return;
    evaluate(columns, node->b, then, spares_in_use + 2);
    choose(condition, column, then, count);
}

static void evaluate_binary(const Columns *columns, const ExprNode *node, double *column, unsigned spares_in_use) {
    bool commutes = node->op == OP_AND || node->op == OP_OR || node->op == OP_ADD || node->op == OP_MULTIPLY;
    bool swap = commutes && expr_node(columns->pool, node->b)->depth > expr_node(columns->pool, node->a)->depth;
    double *other = columns->spare + spares_in_use * column_room(columns->count);
    evaluate(columns, swap ? node->b : node->a, column, spares_in_use);
    if ((node->op == OP_AND || node->op == OP_OR) && is_all(column, columns->count, node->op == OP_OR))
        return;
    evaluate(columns, swap ? node->a : node->b, other, spares_in_use + 1);
    combine(node, column, other, columns->count);
}

static void evaluate(const Columns *columns, ExprId id, double *column, unsigned spares_in_use) {
    const ExprNode *node = expr_node(columns->pool, id);
    if (node->op == OP_CONSTANT) {
        column_set(column, columns->count, node->value);
    } else if (node->op != OP_FAULT && node->op <= OP_QUERY) {
        columns->load(columns->context, id, column);
    } else if (node->op == OP_FAULT || spares_in_use + 2 > SPARE_COLUMNS || node->size > LARGEST_TREE) {
        column_set(column, columns->count, NAN);
    } else if (node->op == OP_IF) {
        evaluate_if(columns, node, column, spares_in_use);
    } else if (node->b != EXPR_NONE) {
        evaluate_binary(columns, node, column, spares_in_use);
    } else {
        evaluate(columns, node->a, column, spares_in_use);
        if (node->op != OP_TO_REAL)
            combine_any(node, column, column, columns->count);
    }
}

void columns_evaluate(const Columns *columns, ExprId id, double *column) {
    evaluate(columns, id, column, 0);
}
