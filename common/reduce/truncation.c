/* Bounds the variables that grow without end. A move that would pass a bound is not made, so every state that is left
 * is one of the model's own. */
#include <math.h>
#include <string.h>

#include "common/explicit/unbounded.h"
#include "common/reduce/moves.h"
#include "common/reduce/scout.h"
#include "common/reduce/steps.h"

/* A bound is this many times what a simulation has seen, and a few more. Too low a one costs another solve. */
static const double HEADROOM = 1.5, MARGIN = 12;

/* The condition that the choice keeps within the limits, where 0 is none. */
static ExprId fits(const Model *model, const Choice *choice, const int32_t *limits) {
    ExprPool *pool = model->pool;
    ExprId all = EXPR_TRUE;
    for (const Update *update = choice->updates.items; update < choice->updates.items + choice->updates.count;
         update++) {
        int32_t limit = limits[update->variable];
        if (limit == 0)
            continue;
        ExprId size =
            model->variables.items[update->variable].low < 0 ? expr_unary(pool, OP_ABS, update->value) : update->value;
        all = expr_binary(pool, OP_AND, all,
                          expr_binary(pool, OP_LESS_EQUAL, size, expr_constant(pool, TYPE_INT, limit)));
    }
    return all;
}

/* In a DTMC the step is still taken, and goes nowhere. */
static void hold_back(Model *model, Factor *factor, const int32_t *limits, ExprList *blocked) {
    ExprPool *pool = model->pool;
    for (size_t c = 0, count = factor->choices.count; c < count; c++) {
        Choice *choice = &factor->choices.items[c];
        ExprId within = fits(model, choice, limits);
        Choice idle = {expr_binary(pool, OP_AND, choice->guard, expr_unary(pool, OP_NOT, within)), choice->rate,
                       .place = choice->place};
        choice->guard = expr_binary(pool, OP_AND, choice->guard, within);
        ARRAY_PUSH(*blocked, idle.guard);
        if (model->time == TIME_DISCRETE && idle.guard != EXPR_FALSE)
            ARRAY_PUSH(factor->choices, idle);
    }
}

static bool bound_event(Model *model, Event *event, const int32_t *limits, ExprList *blocked) {
    bool may_pass = false;
    FOR_CHOICES(event, choice)
        may_pass |= fits(model, choice, limits) != EXPR_TRUE;
    if (may_pass && model->time == TIME_DISCRETE && event->factors.count > 1) {
        Factor moves = {0};
        if (!moves_of_event(model->pool, event, &moves))
            return false;
        event_free(event);
        ARRAY_PUSH(event->factors, moves);
    }
    for (size_t f = 0; may_pass && f < event->factors.count; f++)
        hold_back(model, &event->factors.items[f], limits, blocked);
    return true;
}

static bool impose(Model *model, const int32_t *limits) {
    ModelReduction *reduction = &model->reduction;
    ExprList blocked = {0};
    bool ok = true;
    ARRAY_PUSH(blocked, reduction->blocked == EXPR_NONE ? EXPR_FALSE : reduction->blocked);
    for (size_t e = 0; ok && e < model->events.count; e++)
        ok = bound_event(model, &model->events.items[e], limits, &blocked);
    reduction->blocked = expr_join_list(model->pool, OP_OR, &blocked, EXPR_FALSE);
    for (uint32_t v = 0; v < model->variables.count; v++) {
        Variable *variable = &model->variables.items[v];
        if (limits[v] == 0)
            continue;
        variable->low = GREATER(variable->low, -limits[v]);
        variable->high = limits[v];
        ARRAY_PUSH(reduction->bounds, (VariableBound){expr_variable(model->pool, TYPE_INT, v), limits[v]});
    }
    if (!(reduction->kinds & (REDUCED_FOR_QUESTIONS | REDUCED_TRUNCATION)))
        reduction->whole = (ChainSize){large_count(NAN), large_count(NAN), large_count(NAN)};
    reduction->kinds |= REDUCED_TRUNCATION;
    model_forget(model);
    return ok;
}

/* A value that a question names is worth reaching. */
static void note_named_values(const Model *model, double *extents) {
    bool *is_asked = model_mark_questions(model);
    for (ExprId id = 0; id < expr_count(model->pool); id++) {
        const ExprNode *node = expr_node(model->pool, id);
        for (int side = 0; is_asked[id] && node->op >= OP_EQUAL && node->op <= OP_LESS_EQUAL && side < 2; side++) {
            const ExprNode *variable = expr_node(model->pool, side ? node->a : node->b);
            double value = 0;
            if (variable->op == OP_VARIABLE && expr_is_constant(model->pool, side ? node->b : node->a, &value) &&
                fabs(value) < WIDEST_BOUND)
                extents[variable->index] = fmax(extents[variable->index], fabs(value));
        }
    }
    memory_free(is_asked);
}

static int32_t limit_for(const Variable *variable, double extent, const NamedLimits *least_limits) {
    double limit = HEADROOM * extent + MARGIN;
    for (size_t i = 0; i < least_limits->count; i++)
        if (strcmp(least_limits->items[i].name, variable->name) == 0)
            limit = fmax(limit, least_limits->items[i].limit);
    return (int32_t)fmin(limit, variable->high - 1.0);
}

/* A variable that grows fast may hide another, so the search is repeated on the bounded model. */
bool reduce_truncation(Model *model, const NamedLimits *least_limits, Error *error) {
    size_t count = model->variables.count;
    bool *grows = memory_alloc(count, sizeof *grows), ok = true, is_bounded = true;
    double *extents = memory_alloc(count, sizeof *extents);
    int32_t *limits = memory_alloc(count, sizeof *limits);
    QuestionSurvey survey = model_survey_questions(model);
    Model bounded = model_copy(model);
    while (ok && is_bounded && find_growing_variables(&bounded, grows)) {
        for (size_t v = 0; v < count; v++)
            extents[v] = fmax(extents[v], fabs((double)model->variables.items[v].initial));
        ok = scout_extents(model, &survey, grows, extents, error);
        note_named_values(model, extents);
        for (size_t v = 0; v < count; v++)
            limits[v] = grows[v] ? limit_for(&model->variables.items[v], extents[v], least_limits) : 0;
        is_bounded = impose(&bounded, limits);
        memset(grows, 0, count * sizeof *grows);
    }
    if (ok && is_bounded && bounded.reduction.bounds.count > 0)
        model_adopt(model, &bounded);
    model_free(&bounded);
    ARRAY_FREE(survey.queries);
    memory_free(grows);
    memory_free(extents);
    memory_free(limits);
    return ok;
}
