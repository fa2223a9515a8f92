/* Rewards for firing events, as functions of the state. */
#include <stdlib.h>

#include "common/base/order.h"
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

/* The events of one kind and priority. */
typedef struct {
    ExprId enabled, weight, outranked;
} Rank;

/* What the flows of all events share, so that each takes time only for itself. */
typedef struct EventIndex {
    size_t event_count;
    ARRAY(Rank) ranks;
    uint32_t *rank_of;
    uint32_t *first_of_action, *next_of_action; /* lists of events, which end with event_count */
} EventIndex;

void model_free_event_index(Model *model) {
    EventIndex *index = model->private.event_index;
    if (!index)
        return;
    ARRAY_FREE(index->ranks);
    memory_free(index->rank_of);
    memory_free(index->first_of_action);
    memory_free(index->next_of_action);
    memory_free(index);
    model->private.event_index = NULL;
}

static int compare_ranks(const Event *a, const Event *b) {
    return a->immediate != b->immediate ? ORDER(a->immediate, b->immediate) : ORDER(b->priority, a->priority);
}

static int by_rank(const void *a, const void *b, void *events) {
    uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
    int order = compare_ranks((const Event *)events + left, (const Event *)events + right);
    return order ? order : ORDER(left, right);
}

/* Whether one of the first `count` ranks is enabled. Each builds on a shorter run, and none is deep. */
static ExprId any_enabled(ExprPool *pool, const Rank *ranks, size_t count) {
    size_t shorter = count & (count - 1);
    ExprList rest = {0};
    for (size_t i = shorter; i < count; i++)
        ARRAY_PUSH(rest, ranks[i].enabled);
    return expr_binary(pool, OP_OR, ranks[shorter].outranked, expr_join_list(pool, OP_OR, &rest, EXPR_FALSE));
}

static Rank rank_of_events(Model *model, const uint32_t *events, size_t count, bool is_lowest) {
    ExprList guards = {0}, weights = {0};
    for (size_t i = 0; i < count; i++) {
        const Event *event = &model->events.items[events[i]];
        ExprId enabled = event->immediate || !is_lowest ? event_enabled(model->pool, event) : EXPR_FALSE;
        if (!is_lowest)
            ARRAY_PUSH(guards, enabled);
        if (event->immediate)
            ARRAY_PUSH(weights, only_where(model->pool, enabled, event_rate(model->pool, event)));
    }
    ExprId enabled = expr_join_list(model->pool, OP_OR, &guards, EXPR_FALSE);
    return (Rank){enabled, expr_join_list(model->pool, OP_ADD, &weights, EXPR_ZERO), EXPR_FALSE};
}

static void list_ranks(Model *model, EventIndex *index) {
    const Event *events = model->events.items;
    size_t count = model->events.count, first_of_kind = 0;
    uint32_t *order = memory_alloc(count, sizeof *order);
    for (uint32_t e = 0; e < count; e++)
        order[e] = e;
    qsort_r(order, count, sizeof *order, by_rank, model->events.items);
    for (size_t first = 0, end = 0; first < count; first = end) {
        for (; end < count && compare_ranks(&events[order[first]], &events[order[end]]) == 0; end++)
            index->rank_of[order[end]] = (uint32_t)index->ranks.count;
        bool is_lowest = end == count || events[order[end]].immediate != events[order[first]].immediate;
        Rank rank = rank_of_events(model, order + first, end - first, is_lowest);
        if (index->ranks.count > first_of_kind)
            rank.outranked =
                any_enabled(model->pool, index->ranks.items + first_of_kind, index->ranks.count - first_of_kind);
        ARRAY_PUSH(index->ranks, rank);
        first_of_kind = is_lowest ? index->ranks.count : first_of_kind;
    }
    memory_free(order);
}

static const EventIndex *index_of(Model *model) {
    EventIndex *index = model->private.event_index;
    uint32_t count = (uint32_t)model->events.count;
    if (index && index->event_count == count)
        return index;
    model_free_event_index(model);
    index = model->private.event_index = memory_alloc(1, sizeof *index);
    *index = (EventIndex){.event_count = count,
                          .rank_of = memory_alloc(count, sizeof(uint32_t)),
                          .first_of_action = memory_alloc(model->actions.count + 1, sizeof(uint32_t)),
                          .next_of_action = memory_alloc(count, sizeof(uint32_t))};
    list_ranks(model, index);
    for (size_t action = 0; action <= model->actions.count; action++)
        index->first_of_action[action] = count;
    for (uint32_t e = count; e-- > 0;) {
        uint32_t *first = &index->first_of_action[LESSER(model->events.items[e].action, model->actions.count)];
        index->next_of_action[e] = *first;
        *first = e;
    }
    return index;
}

/* Rate times reward in the state fired in; for an immediate event, probability times reward. */
static ExprId firing_reward(Model *model, size_t number, ExprId reward) {
    ExprPool *pool = model->pool;
    const Event *event = &model->events.items[number];
    const EventIndex *index = index_of(model);
    Rank rank = index->ranks.items[index->rank_of[number]];
    ExprId fires = event_enabled(pool, event), rate = event_rate(pool, event);
    fires = expr_binary(pool, OP_AND, fires, expr_unary(pool, OP_NOT, rank.outranked));
    /* A rate of zero is no transition, so the reward need not make sense there. */
    if (!expr_is_constant(pool, reward, NULL))
        fires = expr_binary(pool, OP_AND, fires, expr_convert(pool, rate, TYPE_BOOL));
    if (event->immediate)
        rate = expr_binary(pool, OP_DIVIDE, rate, rank.weight);
    return only_where(pool, fires, expr_binary(pool, OP_MULTIPLY, rate, reward));
}

static ExprId over_vanishing_states(ExprPool *pool, ExprId reward) {
    return expr_atom(pool, OP_VANISHING, TYPE_REAL, 0, reward);
}

ExprId model_event_flow(Model *model, uint32_t event, ExprId reward) {
    ExprId flow = firing_reward(model, event, reward);
    return model->events.items[event].immediate ? over_vanishing_states(model->pool, flow) : flow;
}

typedef struct {
    ExprList timed, immediate;
} Flows;

static void add_flow(Model *model, Flows *flows, size_t event, ExprId reward) {
    ExprList *terms = model->events.items[event].immediate ? &flows->immediate : &flows->timed;
    if (reward != EXPR_NONE)
        ARRAY_PUSH(*terms, firing_reward(model, event, reward));
}

static ExprId sum_of(ExprPool *pool, Flows *flows) {
    if (flows->immediate.count)
        ARRAY_PUSH(flows->timed,
                   over_vanishing_states(pool, expr_join_list(pool, OP_ADD, &flows->immediate, EXPR_ZERO)));
    return expr_join_list(pool, OP_ADD, &flows->timed, expr_constant(pool, TYPE_REAL, 0));
}

ExprId model_total_flow(Model *model, const ExprId *rewards) {
    Flows flows = {0};
    for (size_t e = 0; e < model->events.count; e++)
        add_flow(model, &flows, e, rewards[LESSER(model->events.items[e].action, model->actions.count)]);
    return sum_of(model->pool, &flows);
}

ExprId model_action_flow(Model *model, uint32_t action, ExprId reward) {
    const EventIndex *index = index_of(model);
    Flows flows = {0};
    for (size_t e = index->first_of_action[LESSER(action, model->actions.count)]; e < model->events.count;
         e = index->next_of_action[e])
        add_flow(model, &flows, e, reward);
    return sum_of(model->pool, &flows);
}
