/* Traces a fault in a measure back to the line of the reward structure that causes it. */
#include <math.h>

#include "common/model/model.h"

/* A flag for each expression, set for the parts of `whole`. Operands have lower ids than what is built from them. */
static bool *mark_parts(const ExprPool *pool, ExprId whole) {
    bool *is_part = memory_alloc(expr_count(pool), sizeof *is_part);
    is_part[whole] = true;
    for (ExprId id = whole; id > EXPR_NONE; id--) {
        const ExprNode *node = expr_node(pool, id);
        if (is_part[id])
            is_part[node->a] = is_part[node->b] = is_part[node->c] = true;
    }
    return is_part;
}

static bool fails(const ExprPool *pool, ExprId id, const Environment *state) {
    double value = 0;
    return id != EXPR_NONE && (expr_evaluate(pool, id, state, &value) || !isfinite(value));
}

const RewardItem *model_faulty_reward_item(const Model *model, ExprId expression, const Environment *state) {
    const ExprPool *pool = model->pool;
    bool *is_part = mark_parts(pool, expression);
    const RewardItem *found = NULL;
    for (size_t i = 0; !found && i < model->reward_items.count; i++) {
        const RewardItem *item = &model->reward_items.items[i];
        const Reward *reward = &model->rewards.items[item->reward];
        if (fails(pool, item->value, state) && ((is_part[reward->state] && fails(pool, reward->state, state)) ||
                                                (is_part[reward->flow] && fails(pool, reward->flow, state))))
            found = item;
    }
    memory_free(is_part);
    return found;
}
