/* Counts a chain: by a diagram, or one by one, taking each state for all those that differ from it in the order of
 * interchangeable components. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/order.h"
#include "common/explicit/stepper.h"
#include "common/explicit/unbounded.h"
#include "common/reduce/groups.h"
#include "common/reduce/steps.h"
#include "common/symbolic/explore.h"

/* In values of variables handled: before a diagram is tried, and where none can be. */
#define FIRST_WORK 2e7
#define MOST_WORK 5e8
#define MANY_ORDERS 1e4 /* with fewer, a diagram is the faster way */

enum { WORK_A_STEP = 16 };

typedef struct {
    const ComponentGroups *groups;
    size_t width; /* of a state */
    Interner states;
    int32_t *scratch;
    ARRAY(uint64_t) targets;
    long double counts[3]; /* as in ChainSize */
} StateCensus;

static int compare_members(const ComponentGroup *group, const int32_t *state, size_t later) {
    const uint32_t *second = group->variables.items + later * group->width, *first = second - group->width;
    for (uint32_t w = 0; w < group->width; w++)
        if (state[first[w]] != state[second[w]])
            return ORDER(state[first[w]], state[second[w]]);
    return 0;
}

/* By insertion, since a step leaves the members nearly in order. */
static void sort_members(const ComponentGroup *group, int32_t *state) {
    for (size_t next = 1; next < group->size; next++)
        for (size_t at = next; at > 0 && compare_members(group, state, at) > 0; at--)
            for (size_t i = at * group->width; i < (at + 1) * group->width; i++) {
                int32_t *a = &state[group->variables.items[i]], *b = &state[group->variables.items[i - group->width]],
                        kept = *a;
                *a = *b;
                *b = kept;
            }
}

static long double orders_of(const ComponentGroups *groups, const int32_t *state) {
    long double orders = 1;
    for (const ComponentGroup *group = groups->items; group < groups->items + groups->count; group++)
        for (size_t member = 1, run = 1; member < group->size; member++) {
            run = compare_members(group, state, member) == 0 ? run + 1 : 1;
            long double times = (long double)(member + 1), whole = floorl(orders / (long double)run);
            orders = whole * times + (orders - whole * (long double)run) * times / (long double)run;
        }
    return orders;
}

/* Returns how many of them differ. */
static size_t take_targets(StateCensus *census, const Successors *next) {
    size_t bytes = census->width * sizeof(int32_t), distinct = 0;
    ARRAY_RESERVE(census->targets, next->count + 1);
    for (size_t k = 0; k < next->count; k++) {
        memcpy(census->scratch, next->targets + k * census->width, bytes);
        census->targets.items[k] = hash_checksum(census->scratch, bytes);
        for (size_t g = 0; g < census->groups->count; g++)
            sort_members(&census->groups->items[g], census->scratch);
        interner_add(&census->states, census->scratch, bytes, NULL);
    }
    qsort(census->targets.items, next->count, sizeof(uint64_t), order_uint64);
    for (size_t k = 0; k < next->count; k++)
        distinct += k == 0 || census->targets.items[k] != census->targets.items[k - 1];
    return distinct;
}

static CensusOutcome visit_states(StateCensus *census, Stepper *stepper, int32_t *state, double work) {
    enum { BYTES_A_STATE = 64 };
    Error error = {0};
    Successors next = {0};
    uint64_t most = LESSER(memory_available() / 2 / (BYTES_A_STATE + 3 * census->width * sizeof *state), INT32_MAX);
    if (stepper_resolve_initial(stepper, state, &next, &(bool){0}, &error))
        take_targets(census, &next);
    for (uint32_t number = 0; !error.status && number < interner_count(&census->states); number++) {
        work -= (double)(next.count + stepper_vanishing_count(stepper) + 1) * (double)(census->width + WORK_A_STEP);
        if (work < 0 || interner_count(&census->states) > most)
            return CENSUS_TOO_SLOW;
        memcpy(state, interner_key(&census->states, number, NULL), census->width * sizeof *state);
        if (!stepper_successors(stepper, state, &next, &error))
            break;
        long double orders = orders_of(census->groups, state);
        size_t targets = take_targets(census, &next);
        census->counts[0] += orders;
        census->counts[1] += orders * (long double)GREATER(targets, 1);
        census->counts[2] += targets == 0 ? orders : 0;
    }
    return error.status == STATUS_NO_RESOURCE ? CENSUS_TOO_SLOW : error.status ? CENSUS_FAULTY : CENSUS_COUNTED;
}

static CensusOutcome count_one_by_one(Model *model, const ComponentGroups *groups, double work, ChainSize *size) {
    size_t width = model->variables.count;
    StateCensus census = {groups, width, .scratch = memory_alloc(width, sizeof(int32_t))};
    int32_t *state = memory_alloc(width, sizeof *state);
    for (size_t v = 0; v < width; v++)
        state[v] = model->variables.items[v].initial;
    Stepper *stepper = stepper_create(model, &(Error){0});
    CensusOutcome outcome = stepper ? visit_states(&census, stepper, state, work) : CENSUS_FAULTY;
    if (outcome == CENSUS_COUNTED)
        *size =
            (ChainSize){large_count(census.counts[0]), large_count(census.counts[1]), large_count(census.counts[2])};
    stepper_free(stepper);
    memory_free(state);
    memory_free(census.scratch);
    interner_free(&census.states);
    ARRAY_FREE(census.targets);
    return outcome;
}

/* Sets `least` to a number of states that the chain is known to have. */
static CensusOutcome count_by_diagram(Model *model, ChainSize *size, double *least) {
    SymbolicCount count;
    Error error = {0};
    if (!symbolic_count(model, &count, &error))
        return error.status == STATUS_BAD_INPUT ? CENSUS_FAULTY : CENSUS_TOO_SLOW;
    *least = (double)count.states;
    if (count.is_too_many || count.gave_up)
        return count.is_too_many ? CENSUS_TOO_MANY : CENSUS_TOO_SLOW;
    *size = (ChainSize){large_count(count.states),
                        large_count(count.transitions == UINT64_MAX ? NAN : (long double)count.transitions),
                        large_count(count.deadlocks)};
    return CENSUS_COUNTED;
}

CensusOutcome census_take(Model *model, ChainSize *size, bool *is_listable) {
    *size = (ChainSize){large_count(NAN), large_count(NAN), large_count(NAN)};
    if (find_growing_variables(model, NULL))
        return CENSUS_TOO_MANY;
    Terms terms = {0};
    ComponentGroups groups = {0};
    if (groups_may_exist(model)) {
        terms_build(&terms, model, &(ExprList){0});
        groups = groups_find(&terms, &(Interner){0}, SIZE_MAX);
        terms_free(&terms);
    }
    CensusOutcome outcome = CENSUS_TOO_SLOW;
    double orders = 1, least = 0;
    for (size_t g = 0; g < groups.count; g++)
        orders *= group_orders(&groups.items[g]);
    if (*is_listable)
        outcome = count_one_by_one(model, &groups, MOST_WORK, size);
    else if (!symbolic_obstacle(model) && orders >= MANY_ORDERS)
        outcome = count_one_by_one(model, &groups, FIRST_WORK, size);
    if (!symbolic_obstacle(model) && outcome == CENSUS_TOO_SLOW)
        outcome = count_by_diagram(model, size, &least);
    double least_work = 2 * least / orders * (double)(model->variables.count + WORK_A_STEP);
    if (outcome == CENSUS_TOO_SLOW && !*is_listable && least_work < MOST_WORK) {
        outcome = count_one_by_one(model, &groups, MOST_WORK, size);
        *is_listable = outcome == CENSUS_COUNTED;
    }
    groups_free(&groups);
    return outcome;
}
