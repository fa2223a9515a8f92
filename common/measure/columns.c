#include "common/measure/columns.h"

#include <math.h>

/* The walk is over the expression's tree, which sharing can make exponentially larger than its graph. */
enum { LARGEST_TREE = 1 << 20 };

void column_set(double *column, size_t count, double value) {
    for (size_t k = 0; k < count; k++)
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

#define EACH(value)                                                                                                    \
    for (size_t k = 0; k < count; k++)                                                                                 \
    a[k] = (value)

/* a = a op b. */
static void combine(const ExprNode *node, double *restrict a, const double *restrict b, size_t count) {
    // clang-format off
    switch (node->op) {
    case OP_AND: EACH(a[k] * b[k]); return;
    case OP_OR: EACH(a[k] + b[k] - a[k] * b[k]); return;
    case OP_EQUAL: EACH(isunordered(a[k], b[k]) ? NAN : (double)(a[k] == b[k])); return;
    case OP_NOT_EQUAL: EACH(isunordered(a[k], b[k]) ? NAN : (double)(a[k] != b[k])); return;
    case OP_LESS: EACH(isunordered(a[k], b[k]) ? NAN : (double)(a[k] < b[k])); return;
    case OP_LESS_EQUAL: EACH(isunordered(a[k], b[k]) ? NAN : (double)(a[k] <= b[k])); return;
    case OP_DIVIDE: EACH(a[k] / b[k]); return;
    case OP_ADD: EACH(a[k] + b[k]); break;
    case OP_SUBTRACT: EACH(a[k] - b[k]); break;
    case OP_MULTIPLY: EACH(a[k] * b[k]); break;
    default: combine_any(node, a, b, count); return;
    }
    // clang-format on
    if (node->type == TYPE_INT)
        EACH(fabs(a[k]) <= INT32_MAX ? a[k] + 0.0 : NAN);
}

static void evaluate(const Columns *columns, ExprId id, double *column, unsigned spares_in_use);

/* The last branch goes first, so that a chain of conditionals needs only two spare columns. */
static void evaluate_if(const Columns *columns, const ExprNode *node, double *column, unsigned spares_in_use) {
    size_t count = columns->count;
    double *condition = columns->spare + spares_in_use * count, *then = condition + count;
    evaluate(columns, node->c, column, spares_in_use);
    evaluate(columns, node->a, condition, spares_in_use + 1);
    if (is_all(condition, count, 0))
        return;
    evaluate(columns, node->b, then, spares_in_use + 2);
    for (size_t k = 0; k < count; k++)
        column[k] = condition[k] == 0 ? column[k] : condition[k] == 1 ? then[k] : NAN;
}

static void evaluate_binary(const Columns *columns, const ExprNode *node, double *column, unsigned spares_in_use) {
    bool commutes = node->op == OP_AND || node->op == OP_OR || node->op == OP_ADD || node->op == OP_MULTIPLY;
    bool swap = commutes && expr_node(columns->pool, node->b)->depth > expr_node(columns->pool, node->a)->depth;
    double *other = columns->spare + spares_in_use * columns->count;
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
