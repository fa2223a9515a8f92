/* What all searches share: their state, and the limits that end them. */
#include "common/symbolic/search.h"

enum {
    WORK_BETWEEN_CHECKS = 256,
    MOST_FORGETTINGS = 256, /* for lack of memory; a search that needs more is mostly repeating itself */
    /* A list of states would do better than a search that takes more than this, and so much more for each state. */
    FREE_BYTES = 96 << 20,
    BYTES_PER_STATE = 200,
    FREE_WORK = 1 << 22,
    WORK_PER_STATE = 100,
    /* Any diagram has a node for each variable, and a listed state is as long as they are many. */
    BYTES_PER_LEVEL = 8 << 10,
    WORK_PER_LEVEL = 256
};

void search_init(SymbolicSearch *search, const Model *model, Mdd *mdd, StateIndex max_states, bool may_give_up) {
    *search = (SymbolicSearch){.mdd = mdd,
                               .max_states = max_states,
                               .may_give_up = may_give_up,
                               .most_work = UINT64_MAX,
                               .most_bytes = UINT64_MAX,
                               .progress = {.task = "exploring", .unit = "states"}};
    relation_init(&search->relation, model, mdd, false);
    search->arcs = (ArcIndex){&search->relation, .most_used = memory_budget() - memory_available() / 16};
    search->values_seen = memory_alloc(model->variables.count, sizeof *search->values_seen);
    for (size_t v = 0; v < model->variables.count; v++)
        search->values_seen[v] = (ValueRange){INT32_MAX, INT32_MIN};
    search->memory_before = memory_used();
}

static void forget_results(SymbolicSearch *search) {
    memo_free(&search->closures);
    memo_free(&search->images);
}

void search_forget(SymbolicSearch *search) {
    forget_results(search);
    arc_index_forget_lists(&search->arcs);
}

void search_free(SymbolicSearch *search) {
    search_forget(search);
    arc_index_free(&search->arcs);
    relation_free(&search->relation);
    memory_free(search->values_seen);
    ARRAY_FREE(search->pieces);
}

static uint64_t bytes_taken(const SymbolicSearch *search) {
    return memory_used() - LESSER(search->memory_before, memory_used());
}

/* One step may copy a wide level, and so need as much again. With far more states than bytes, that is worth the risk.
 */
static bool is_short_of_memory(const SymbolicSearch *search) {
    uint64_t bytes = bytes_taken(search);
    return (search->states_seen <= bytes && bytes > memory_available()) ||
           !memory_may_double(memory_budget() - LESSER(bytes / 8, memory_budget()));
}

static Halt check_limits(SymbolicSearch *search) {
    if (is_short_of_memory(search) && search->forgettings++ < MOST_FORGETTINGS)
        forget_results(search);
    if (is_short_of_memory(search) || search->arcs.has_given_up)
        return HALT_OUT_OF_MEMORY;
    uint64_t bytes = bytes_taken(search);
    double states = (double)search->states_seen, levels = mdd_level_count(search->mdd);
    if (search->may_give_up && ((double)bytes > FREE_BYTES + BYTES_PER_LEVEL * levels + BYTES_PER_STATE * states ||
                                search->work > search->most_work || bytes > search->most_bytes ||
                                (double)search->work > FREE_WORK + WORK_PER_LEVEL * levels + WORK_PER_STATE * states))
        return HALT_NO_STRUCTURE;
    progress_update(&search->progress, states, 0, NULL);
    return HALT_NONE;
}

bool search_goes_on(SymbolicSearch *search) {
    if (++search->work % WORK_BETWEEN_CHECKS == 0 && !search->halt)
        search->halt = check_limits(search);
    return !search->halt;
}

MddNode search_take_pieces(SymbolicSearch *search, uint32_t level, size_t base) {
    size_t count = search->pieces.count - base;
    search->pieces.count = base;
    return count && !search->halt ? mdd_node_of_pieces(search->mdd, level, search->pieces.items + base, count)
                                  : MDD_EMPTY;
}
