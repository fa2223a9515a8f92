/* Rewards for firing events, as functions of the state. */
#include "common/model/model.h"

static ExprId only_where(ExprPool *pool, ExprId condition, ExprId value) {
    return expr_if(pool, condition, expr_convert(pool, value, TYPE_REAL), expr_constant(pool, TYPE_REAL, 0));
}

static ExprId event_enabled(ExprPool *pool, const Event *event) {
    ExprList factors = {0};
    for (size_t f = 0; f < event->factors.count; f++) {
        const Factor *factor = &event->factors.items[f];
        ExprList guards = {0};
        for (size_t c = 0; c < factor->choices.count; c++)
            ARRAY_PUSH(guards, factor->choices.items[c].guard);
        ARRAY_PUSH(factors, expr_join_list(pool, OP_OR, &guards, EXPR_FALSE));
    }
    return expr_join_list(pool, OP_AND, &factors, EXPR_TRUE);
}

/* The event's total rate, where it is enabled. */
static ExprId event_rate(ExprPool *pool, const Event *event) {
    ExprList factors = {0};
    for (size_t f = 0; f < event->factors.count; f++) {
        const Factor *factor = &event->factors.items[f];
        ExprList rates = {0};
        for (size_t c = 0; c < factor->choices.count; c++) {
            const Choice *choice = &factor->choices.items[c];
            ARRAY_PUSH(rates, only_where(pool, factor->choices.count > 1 ? choice->guard : EXPR_TRUE, choice->rate));
        }
        ARRAY_PUSH(factors, expr_join_list(pool, OP_ADD, &rates, EXPR_ZERO));
    }
    return expr_join_list(pool, OP_MULTIPLY, &factors, EXPR_ONE);
}

static ExprId outranked(Model *model, const Event *event) {
    ExprList rivals = {0};
    for (size_t i = 0; i < model->events.count; i++) {
        const Event *other = &model->events.items[i];
        if (other->immediate == event->immediate && other->priority > event->priority)
            ARRAY_PUSH(rivals, event_enabled(model->pool, other));
    }
    return expr_join_list(model->pool, OP_OR, &rivals, EXPR_FALSE);
}

static ExprId total_weight(Model *model, int32_t priority) {
    ExprList weights = {0};
    for (size_t i = 0; i < model->events.count; i++) {
        const Event *other = &model->events.items[i];
        if (other->immediate && other->priority == priority) {
            ExprId enabled = event_enabled(model->pool, other);
            ARRAY_PUSH(weights, only_where(model->pool, enabled, event_rate(model->pool, other)));
        }
    }
    return expr_join_list(model->pool, OP_ADD, &weights, EXPR_ZERO);
}

/* Rate times reward in the state fired in; for an immediate event, probability times reward. */
static ExprId firing_reward(Model *model, const Event *event, ExprId reward, bool ranked) {
    ExprPool *pool = model->pool;
    ExprId fires = event_enabled(pool, event), rate = event_rate(pool, event);
    if (ranked)
        fires = expr_binary(pool, OP_AND, fires, expr_unary(pool, OP_NOT, outranked(model, event)));
    /* A rate of zero is no transition, so the reward need not make sense there. */
    if (!expr_is_constant(pool, reward, NULL))
        fires = expr_binary(pool, OP_AND, fires, expr_convert(pool, rate, TYPE_BOOL));
    if (event->immediate)
        rate = expr_binary(pool, OP_DIVIDE, rate, total_weight(model, event->priority));
    return only_where(pool, fires, expr_binary(pool, OP_MULTIPLY, rate, reward));
}

static ExprId over_vanishing_states(ExprPool *pool, ExprId reward) {
    return expr_atom(pool, OP_VANISHING, TYPE_REAL, 0, reward);
}

ExprId model_event_flow(Model *model, uint32_t event, ExprId reward) {
    ExprId flow = firing_reward(model, &model->events.items[event], reward, true);
    return model->events.items[event].immediate ? over_vanishing_states(model->pool, flow) : flow;
}

ExprId model_total_flow(Model *model, const ExprId *rewards) {
    bool ranked = model_has_priorities(model);
    ExprList timed = {0}, immediate = {0};
    for (size_t i = 0; i < model->events.count; i++) {
        const Event *event = &model->events.items[i];
        ExprList *terms = event->immediate ? &immediate : &timed;
        ExprId reward = rewards[LESSER(event->action, model->actions.count)];
        if (reward != EXPR_NONE)
            ARRAY_PUSH(*terms, firing_reward(model, event, reward, ranked));
    }
    if (immediate.count)
        ARRAY_PUSH(timed,
                   over_vanishing_states(model->pool, expr_join_list(model->pool, OP_ADD, &immediate, EXPR_ZERO)));
    return expr_join_list(model->pool, OP_ADD, &timed, expr_constant(model->pool, TYPE_REAL, 0));
}

ExprId model_action_flow(Model *model, uint32_t action, ExprId reward) {
    ExprId *rewards = memory_alloc(model->actions.count + 1, sizeof *rewards);
    rewards[LESSER(action, model->actions.count)] = reward;
    ExprId flow = model_total_flow(model, rewards);
    memory_free(rewards);
    return flow;
}
