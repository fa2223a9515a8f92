#include "common/measure/truncation.h"

#include <math.h>

#include "common/measure/needs.h"

static ExprId is_outer(Model *model, size_t number) {
    VariableBound bound = model->reduction.bounds.items[number];
    ExprId inner = expr_constant(model->pool, TYPE_INT, floor(0.9 * (bound.limit - 1)));
    return expr_binary(model->pool, OP_LESS, inner, expr_unary(model->pool, OP_ABS, bound.variable));
}

ExprId truncation_outer_mass(Model *model, size_t bound) {
    return part_mean_of(model, is_outer(model, bound));
}

Query truncation_query(const Model *model, ExprId question) {
    ExprId until = part_complemented_until(model, question);
    return model->queries.items[expr_node(model->pool, until ? until : question)->index];
}

/* An immediate event may be held back in a vanishing state, which no path shows; the outer states stand in for it. */
ExprId truncation_escape(Model *model, ExprId question) {
    if (model->reduction.bounds.count == 0)
        return EXPR_NONE;
    ExprPool *pool = model->pool;
    Query query = truncation_query(model, question);
    ExprId edge = model->reduction.blocked, is_open = query.kind == QUERY_UNTIL ? query.hold : EXPR_TRUE;
    for (size_t i = 0; i < model->reduction.bounds.count && model_has_priorities(model); i++)
        edge = expr_binary(pool, OP_OR, edge, is_outer(model, i));
    if (query.goal != EXPR_NONE && query.from == 0)
        is_open = expr_binary(pool, OP_AND, is_open, expr_unary(pool, OP_NOT, query.goal));
    return model_ask_path(model, PATH_UNTIL, is_open, expr_binary(pool, OP_AND, is_open, edge), 0,
                          query.kind == QUERY_REACH_REWARD ? INFINITY : query.to);
}
