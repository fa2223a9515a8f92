/* Recurrent classes (after Xie and Beerel, 1998): a state is recurrent when all that it reaches can reach it again.
 * Either way, nothing that reaches it lies in another class. Absorbing states are found all at once. */
#include "common/symbolic/search.h"

/* A search for one class costs about as much as listing this many states. */
enum { STATES_PER_CLASS = 200, FREE_CLASSES = 1000 };

static MddNode state_at(SymbolicSearch *search, MddNode set, uint64_t index) {
    int32_t *values = memory_alloc(search->relation.level_count, sizeof *values);
    mdd_state(search->mdd, set, index, values);
    MddNode state = mdd_singleton(search->mdd, values);
    memory_free(values);
    return state;
}

/* Starts from `pivot`, and ends with one more class. Returns the states that are still open. No transition leaves
 * them, so a backward search need go no further. It may go through `scope`, which holds them, and which shrinks only
 * where that saves work, because all that is remembered of backward searches goes with it. */
static MddNode find_class(SymbolicSearch *search, StateSets *sets, MddNode open, MddNode *scope, MddNode pivot) {
    Mdd *mdd = search->mdd;
    for (uint64_t round = 1; !search->halt; round++) {
        MddNode ahead = pivot == sets->initial ? sets->states : search_forward(search, pivot);
        MddNode behind = search_backward(search, *scope, pivot);
        MddNode beyond = mdd_difference(mdd, ahead, behind), rest = mdd_difference(mdd, open, behind);
        if (mdd_count(mdd, behind) / 2 > mdd_count(mdd, open) - mdd_count(mdd, rest)) {
            *scope = rest;
            arc_index_forget_lists(&search->arcs);
        }
        open = rest;
        if (beyond == MDD_EMPTY) {
            ARRAY_PUSH(sets->classes, ahead);
            break;
        }
        /* On a long line of transient states, a random pivot halves what is left. */
        pivot = state_at(search, beyond, hash_mix(round, sets->classes.count) % mdd_count(mdd, beyond));
    }
    return open;
}

void search_absorbing(SymbolicSearch *search, StateSets *sets) {
    Mdd *mdd = search->mdd;
    sets->absorbing = mdd_difference(mdd, sets->states, search_sources(search, sets->states, false));
    if (sets->absorbing != MDD_EMPTY)
        sets->deadlocks = mdd_difference(mdd, sets->absorbing, search_sources(search, sets->absorbing, true));
}

void search_classes(SymbolicSearch *search, StateSets *sets) {
    Mdd *mdd = search->mdd;
    MddNode open = mdd_difference(mdd, sets->states, search_backward(search, sets->states, sets->absorbing));
    for (MddNode scope = open; open != MDD_EMPTY && !search->halt;) {
        bool from_start = open == sets->states && mdd_count(mdd, sets->initial) == 1;
        open = find_class(search, sets, open, &scope, from_start ? sets->initial : state_at(search, open, 0));
        if (search->may_give_up && sets->classes.count > FREE_CLASSES + search->states_seen / STATES_PER_CLASS)
            search->halt = HALT_NO_STRUCTURE;
    }
}
