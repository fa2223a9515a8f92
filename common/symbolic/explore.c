/* The whole analysis: initial states, reachable states, faults, transitions and classes. */
#include "common/symbolic/explore.h"

#include <inttypes.h>

#include "common/base/text.h"
#include "common/explicit/stepper.h"
#include "common/symbolic/search.h"

#define MOST_STATES (UINT64_C(1) << 62)

static bool needs_lookup(const Model *model, ExprId id) {
    return id != EXPR_NONE && expr_node(model->pool, id)->needs_lookup;
}

static bool factor_needs_lookup(const Model *model, const Factor *factor) {
    bool needs = false;
    for (size_t c = 0; c < factor->choices.count; c++) {
        const Choice *choice = &factor->choices.items[c];
        needs = needs || needs_lookup(model, choice->guard) || needs_lookup(model, choice->rate);
        for (size_t u = 0; u < choice->updates.count; u++)
            needs = needs || needs_lookup(model, choice->updates.items[u].value);
    }
    return needs;
}

const char *symbolic_obstacle(const Model *model) {
    if (model->kind != MODEL_EVENTS)
        return model->kind == MODEL_MATRIX ? "a bare matrix" : "native code";
    if (model_has_priorities(model))
        return "immediate transitions or priorities";
    bool opaque = needs_lookup(model, model->initial);
    for (size_t i = 0; i < model->checks.count; i++)
        opaque = opaque || needs_lookup(model, model->checks.items[i].holds);
    for (size_t i = 0; i < model->events.count; i++)
        for (size_t f = 0; f < model->events.items[i].factors.count; f++)
            opaque = opaque || factor_needs_lookup(model, &model->events.items[i].factors.items[f]);
    return opaque ? "expressions that need a whole state" : NULL;
}

/* For memory_free. */
static int32_t *first_state(const Mdd *mdd, MddNode set) {
    int32_t *values = memory_alloc(mdd_level_count(mdd), sizeof *values);
    mdd_state(mdd, set, 0, values);
    return values;
}

static bool report_initial_fault(const Model *model, const Mdd *mdd, MddNode faulty, Error *error) {
    int32_t *values = first_state(mdd, faulty);
    char *state = model_state_text(model, values);
    double unused = 0;
    error_at(error, model->source, 0, 0, "%s in the condition on initial states, in state %s",
             fault_text(expr_evaluate(model->pool, model->initial, &(Environment){.variables = values}, &unused)),
             state);
    memory_free(state);
    memory_free(values);
    return false;
}

static bool find_initial_states(SymbolicSearch *search, const Model *model, MddNode *initial, Error *error) {
    bool one = model->initial == EXPR_NONE;
    *initial = MDD_TERMINAL;
    for (uint32_t level = (uint32_t)model->variables.count; level-- > 0;) {
        const Variable *variable = &model->variables.items[level];
        MddEdge edge = {one ? variable->initial : variable->low, one ? variable->initial : variable->high, *initial, 0};
        *initial = mdd_node(search->mdd, level, &edge, 1);
    }
    if (one)
        return true;
    Relation *relation = &search->relation;
    ExprId condition = residual_import(&relation->residuals, model->initial);
    *initial = select_states(&relation->selector, condition, *initial);
    MddNode faulty =
        select_states(&relation->selector, expr_unary(relation->residuals.pool, OP_NOT, condition), *initial);
    if (faulty != MDD_EMPTY)
        return report_initial_fault(model, search->mdd, faulty, error);
    return *initial != MDD_EMPTY ||
           error_at(error, model->source, 0, 0, "no state satisfies the condition on initial states");
}

/* Runs the model in one faulty state, so that both engines say the same. */
static bool report_fault(Model *model, const Mdd *mdd, MddNode faulty, Error *error) {
    int32_t *values = first_state(mdd, faulty);
    Stepper *stepper = stepper_create(model, error);
    Successors successors;
    if (stepper && stepper_successors(stepper, values, &successors, error)) {
        char *state = model_state_text(model, values);
        error_at(error, model->source, 0, 0, "a guard, rate or update cannot be evaluated in state %s", state);
        memory_free(state);
    }
    stepper_free(stepper);
    memory_free(values);
    return false;
}

/* The widest variable, among those with no declared bound if one of them has moved. */
static void name_growing_variable(const SymbolicSearch *search, const Model *model, Error *error) {
    const Variable *widest = NULL;
    ValueRange range = {0};
    int64_t best = 0;
    for (size_t v = 0; v < model->variables.count; v++) {
        ValueRange seen = search->values_seen[v];
        int64_t score = seen.high - seen.low;
        if (score > 0 && model->variables.items[v].high == INT32_MAX)
            score += INT64_C(1) << 32;
        if (score > best) {
            best = score;
            widest = &model->variables.items[v];
            range = seen;
        }
    }
    if (widest)
        error_append(error,
                     "; the variable that grows most is '%s', with values from %" PRId64 " to %" PRId64 " so far",
                     widest->name, range.low, range.high);
}

static bool report_halt(const SymbolicSearch *search, const Model *model, Error *error) {
    bool too_many = search->halt == HALT_TOO_MANY_STATES;
    if (too_many)
        error_at(error, model->source, 0, 0, "there are more than %s states", text_count(search->max_states).text);
    else
        error_set(error, STATUS_NO_RESOURCE, "-m %s is too small for the symbolic engine, after at least %s states",
                  text_size(memory_budget()).text, text_count(search->states_seen).text);
    name_growing_variable(search, model, error);
    error_append(error, !too_many ? "; raise -m to several times that, or use --engine explicit"
                        : search->max_states < MOST_STATES ? "; bound the model, or raise --max-states"
                                                           : "; make the model smaller");
    return false;
}

static bool report_size(const SymbolicSearch *search, const Model *model, uint64_t states, Error *error) {
    error_at(error, model->source, 0, 0,
             "there are too many transitions to count; the %s states would need %.1e bytes of disk",
             text_count(states).text, (double)states * sizeof(double));
    name_growing_variable(search, model, error);
    return false;
}

static void count_transitions(SymbolicSearch *search, StateSets *sets) {
    uint64_t pairs = arcs_count_pairs(&search->arcs, search->relation.root, sets->states);
    sets->transition_count = pairs <= INT64_MAX ? pairs + mdd_count(sets->mdd, sets->deadlocks) : UINT64_MAX;
}

/* True also where the search has halted. */
static bool analyse(SymbolicSearch *search, Model *model, bool with_classes, StateSets *sets, Error *error) {
    sets->states = search_forward(search, sets->initial);
    search_forget(search);
    MddNode faulty = search_faults(search, sets->states);
    if (faulty != MDD_EMPTY)
        return report_fault(model, sets->mdd, faulty, error);
    if (!search->halt)
        search_absorbing(search, sets);
    if (!search->halt && with_classes)
        search_classes(search, sets);
    search_forget(search);
    if (!search->halt)
        count_transitions(search, sets);
    if (!search->halt && search->arcs.has_given_up)
        search->halt = HALT_OUT_OF_MEMORY;
    return true;
}

bool symbolic_explore(Model *model, const SymbolicLimits *limits, Space *space, Error *error) {
    StateSets sets = {.mdd = mdd_create((uint32_t)model->variables.count)};
    SymbolicSearch search;
    search_init(&search, model, sets.mdd, limits->max_states ? LESSER(limits->max_states, MOST_STATES) : MOST_STATES,
                limits->gave_up != NULL);
    search.most_work = limits->work ? *limits->work : UINT64_MAX;
    bool ok = find_initial_states(&search, model, &sets.initial, error);
    if (limits->left_start)
        *limits->left_start = ok;
    ok = ok && analyse(&search, model, true, &sets, error);
    Halt halt = search.halt;
    if (limits->work)
        *limits->work = search.work;
    progress_clear();
    if (ok && halt && halt != HALT_TOO_MANY_STATES && limits->gave_up)
        *limits->gave_up = true;
    else if (ok && halt)
        ok = report_halt(&search, model, error);
    else if (ok && sets.transition_count == UINT64_MAX)
        ok = report_size(&search, model, mdd_count(sets.mdd, sets.states), error);
    search_free(&search);
    ok = ok && (halt || space_from_sets(space, model, &sets, limits->scratch_directory, error));
    state_sets_free(&sets);
    return ok;
}

bool symbolic_count(Model *model, SymbolicCount *count, Error *error) {
    enum { MOST_WORK = 1 << 26, MOST_BYTES = 1 << 29 };
    StateSets sets = {.mdd = mdd_create((uint32_t)model->variables.count)};
    SymbolicSearch search;
    search_init(&search, model, sets.mdd, MOST_STATES, true);
    search.most_work = MOST_WORK;
    search.most_bytes = MOST_BYTES;
    bool ok = find_initial_states(&search, model, &sets.initial, error) && analyse(&search, model, false, &sets, error);
    progress_clear();
    bool is_too_many = search.halt == HALT_TOO_MANY_STATES;
    *count = (SymbolicCount){search.halt && !is_too_many, is_too_many,
                             search.halt ? search.states_seen : mdd_count(sets.mdd, sets.states),
                             mdd_count(sets.mdd, sets.deadlocks), sets.transition_count};
    search_free(&search);
    state_sets_free(&sets);
    return ok;
}
