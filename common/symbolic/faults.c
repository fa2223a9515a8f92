/* Exploration leaves out every choice that has a fault, so the states it finds are truly reachable. Whether one of
 * them has a fault is asked afterwards, as a condition on the state. */
#include <float.h>

#include "common/symbolic/search.h"

enum { LARGEST_INSPECTED = 100000 }; /* nodes of an expression, with nothing shared */

typedef ARRAY(MddNode) NodeArray;

typedef struct {
    SymbolicSearch *search;
    Residuals *residuals;
    ExprPool *pool;
    MddNode states;
    NodeArray *levels; /* the nodes of `states`, for each level */
    Memo answers;      /* many events may share one large factor */
} LevelScan;

static void list_nodes(LevelScan *scan, MddNode node, bool *listed) {
    if (node <= MDD_TERMINAL || listed[node])
        return;
    listed[node] = true;
    ARRAY_PUSH(scan->levels[mdd_level(scan->search->mdd, node)], node);
    uint32_t count = 0;
    const MddEdge *edges = mdd_edges(scan->search->mdd, node, &count);
    for (uint32_t i = 0; i < count; i++)
        list_nodes(scan, edges[i].child, listed);
}

/* Nearly always there are none, which the nodes at the condition's own level tell sooner than the root. */
static MddNode states_where(LevelScan *scan, ExprId condition) {
    Selector *selector = &scan->search->relation.selector;
    uint32_t level = residual_level(scan->residuals, condition);
    MemoKey key = {condition, 0, 0};
    MddNode states = MDD_EMPTY;
    if (memo_find(&scan->answers, key, &states))
        return states;
    bool found = level == NO_VARIABLE;
    for (size_t i = 0; !found && i < scan->levels[level].count && search_goes_on(scan->search); i++)
        found = select_finds_any(selector, condition, scan->levels[level].items[i]);
    return memo_store(&scan->answers, key, found ? select_states(selector, condition, scan->states) : MDD_EMPTY);
}

static ExprId import_condition(LevelScan *scan, ExprId in_model) {
    return expr_convert(scan->pool, residual_import(scan->residuals, in_model), TYPE_BOOL);
}

static ExprId outside(ExprPool *pool, ExprId value, double low, double high) {
    ExprId above_low = expr_binary(pool, OP_LESS_EQUAL, expr_constant(pool, TYPE_REAL, low), value);
    ExprId below_high = expr_binary(pool, OP_LESS_EQUAL, value, expr_constant(pool, TYPE_REAL, high));
    return expr_unary(pool, OP_NOT, expr_binary(pool, OP_AND, above_low, below_high));
}

static ExprId is_possible(LevelScan *scan, const Choice *choice) {
    ExprId rate = residual_import(scan->residuals, choice->rate);
    return expr_binary(scan->pool, OP_AND, import_condition(scan, choice->guard),
                       expr_binary(scan->pool, OP_LESS, EXPR_ZERO, rate));
}

/* Whether intervals show, with no search, that it has no fault and is not negative. */
static bool is_safe(const LevelScan *scan, ExprId id) {
    Interval values;
    return residual_bounds(scan->residuals, id, &values) && values.low >= 0;
}

/* The parts of a conjunction that read no variable outside the range of those that `other` reads. */
static ExprId parts_within(ExprPool *pool, ExprId condition, ExprNode other) {
    ExprNode node = *expr_node(pool, condition);
    if (node.first_variable >= other.first_variable && node.last_variable <= other.last_variable)
        return condition;
    if (node.op != OP_AND || node.size > LARGEST_INSPECTED)
        return EXPR_TRUE;
    return expr_binary(pool, OP_AND, parts_within(pool, node.a, other), parts_within(pool, node.b, other));
}

/* Those of `states` in which every factor has a choice whose guard holds, or is a fault itself; where the event is to
 * `fire`, the same goes for its rate being above 0. */
static MddNode where_enabled(LevelScan *scan, const Event *event, bool fire, MddNode states) {
    for (size_t f = 0; f < event->factors.count && states != MDD_EMPTY; f++) {
        const Factor *factor = &event->factors.items[f];
        MddNode enabled = MDD_EMPTY;
        for (size_t c = 0; c < factor->choices.count && enabled != states; c++) {
            const Choice *choice = &factor->choices.items[c];
            ExprId guard = fire ? is_possible(scan, choice) : import_condition(scan, choice->guard);
            enabled =
                mdd_union(scan->search->mdd, enabled, select_states(&scan->search->relation.selector, guard, states));
        }
        states = enabled;
    }
    return states;
}

static MddNode guard_and_rate_faults(LevelScan *scan, const Choice *choice) {
    ExprPool *pool = scan->pool;
    ExprId guard = import_condition(scan, choice->guard), rate = residual_import(scan->residuals, choice->rate);
    MddNode found = is_safe(scan, rate)
                        ? MDD_EMPTY
                        : states_where(scan, expr_binary(pool, OP_AND, guard, outside(pool, rate, 0, DBL_MAX)));
    if (!is_safe(scan, guard)) {
        ExprId never = expr_binary(pool, OP_AND, guard, expr_unary(pool, OP_NOT, guard));
        found = mdd_union(scan->search->mdd, found, states_where(scan, never));
    }
    return found;
}

static MddNode update_faults(LevelScan *scan, const Choice *choice) {
    ExprPool *pool = scan->pool;
    MddNode found = MDD_EMPTY;
    for (size_t u = 0; u < choice->updates.count; u++) {
        const Update *update = &choice->updates.items[u];
        const Variable *variable = &scan->search->relation.products.model->variables.items[update->variable];
        ExprId bad = outside(pool, residual_import(scan->residuals, update->value), variable->low, variable->high);
        /* A part of the guard nearly always rules it out, and else all of it: each leaves fewer residuals than the
         * next. */
        ExprId guard = import_condition(scan, choice->guard), part = parts_within(pool, guard, *expr_node(pool, bad));
        if (states_where(scan, expr_binary(pool, OP_AND, part, bad)) != MDD_EMPTY &&
            states_where(scan, expr_binary(pool, OP_AND, guard, bad)) != MDD_EMPTY)
            found = mdd_union(scan->search->mdd, found,
                              states_where(scan, expr_binary(pool, OP_AND, is_possible(scan, choice), bad)));
    }
    return found;
}

/* Where the factor has a possible choice that writes the variable. */
static ExprId factor_writes(LevelScan *scan, const Factor *factor, uint32_t variable) {
    ExprList cases = {0};
    for (size_t c = 0; c < factor->choices.count; c++) {
        const Choice *choice = &factor->choices.items[c];
        bool wanted = false;
        for (size_t u = 0; u < choice->updates.count; u++)
            wanted = wanted || choice->updates.items[u].variable == variable;
        if (wanted)
            ARRAY_PUSH(cases, is_possible(scan, choice));
    }
    ExprId any = expr_join(scan->pool, OP_OR, cases.items, cases.count, EXPR_FALSE);
    ARRAY_FREE(cases);
    return any;
}

static MddNode double_writes(LevelScan *scan, const Event *event, uint32_t variable) {
    ExprPool *pool = scan->pool;
    ExprId once = EXPR_FALSE, twice = EXPR_FALSE;
    for (size_t f = 0; f < event->factors.count; f++) {
        ExprId writes = factor_writes(scan, &event->factors.items[f], variable);
        twice = expr_binary(pool, OP_OR, twice, expr_binary(pool, OP_AND, once, writes));
        once = expr_binary(pool, OP_OR, once, writes);
    }
    return states_where(scan, twice);
}

static MddNode event_faults(LevelScan *scan, const Event *event) {
    Mdd *mdd = scan->search->mdd;
    MddNode if_enabled = MDD_EMPTY, if_fired = MDD_EMPTY;
    Memo writers = {0}, shared = {0};
    for (uint32_t f = 0; f < event->factors.count; f++)
        for (size_t c = 0; c < event->factors.items[f].choices.count; c++) {
            const Choice *choice = &event->factors.items[f].choices.items[c];
            if_enabled = mdd_union(mdd, if_enabled, guard_and_rate_faults(scan, choice));
            if_fired = mdd_union(mdd, if_fired, update_faults(scan, choice));
            for (size_t u = 0; event->factors.count > 1 && u < choice->updates.count; u++) {
                MemoKey key = {choice->updates.items[u].variable, 0, 0};
                uint32_t writer = f;
                if (!memo_find(&writers, key, &writer))
                    memo_store(&writers, key, f);
                if (writer != f && !memo_find(&shared, key, &writer)) {
                    memo_store(&shared, key, f);
                    if_fired = mdd_union(mdd, if_fired, double_writes(scan, event, key.a));
                }
            }
        }
    memo_free(&writers);
    memo_free(&shared);
    return mdd_union(mdd, where_enabled(scan, event, false, if_enabled), where_enabled(scan, event, true, if_fired));
}

MddNode search_faults(SymbolicSearch *search, MddNode states) {
    Residuals *residuals = &search->relation.residuals;
    const Model *model = search->relation.products.model;
    LevelScan scan = {search, residuals, residuals->pool, states,
                      .levels = memory_alloc(model->variables.count, sizeof(NodeArray))};
    bool *listed = memory_alloc(mdd_node_count(search->mdd), sizeof *listed);
    list_nodes(&scan, states, listed);
    memory_free(listed);
    MddNode found = MDD_EMPTY;
    for (size_t i = 0; i < model->events.count && found == MDD_EMPTY && !search->halt; i++)
        found = event_faults(&scan, &model->events.items[i]);
    for (size_t i = 0; i < model->checks.count && found == MDD_EMPTY && !search->halt; i++)
        found =
            states_where(&scan, expr_unary(scan.pool, OP_NOT, import_condition(&scan, model->checks.items[i].holds)));
    for (size_t v = 0; v < model->variables.count; v++)
        ARRAY_FREE(scan.levels[v]);
    memory_free(scan.levels);
    memo_free(&scan.answers);
    memo_free(&search->relation.selector.selections);
    return found;
}
