/* Symbolic reachability: the sets of states that transitions lead to or from. */
#ifndef STEADY_SYMBOLIC_SEARCH_H
#define STEADY_SYMBOLIC_SEARCH_H

#include "common/base/progress.h"
#include "common/space/state_sets.h"
#include "common/symbolic/arcs.h"

typedef enum { HALT_NONE, HALT_TOO_MANY_STATES, HALT_OUT_OF_MEMORY, HALT_NO_STRUCTURE } Halt;

/* Once it has halted, every function returns promptly, with a result that means nothing. */
typedef struct {
    Relation relation;
    ArcIndex arcs;
    Mdd *mdd; /* borrowed */
    Halt halt;
    StateIndex max_states;
    bool may_give_up;        /* with HALT_NO_STRUCTURE */
    StateIndex states_seen;  /* at least this many are reachable */
    ValueRange *values_seen; /* for each variable */
    uint64_t memory_before, work, most_work, most_bytes;
    unsigned forgettings;
    Progress progress;
    Memo closures, images;
    MddEdgeArray pieces;
} SymbolicSearch;

/* It must not be moved afterwards. */
void search_init(SymbolicSearch *search, const Model *model, Mdd *mdd, StateIndex max_states, bool may_give_up);
void search_free(SymbolicSearch *search);
/* Counts a unit of work, and now and then looks at the limits. Returns whether the search goes on. */
bool search_goes_on(SymbolicSearch *search);
/* Makes a node of the pieces from `base` on, and takes them off. */
MddNode search_take_pieces(SymbolicSearch *search, uint32_t level, size_t base);
void search_forget(SymbolicSearch *search); /* frees the memos, which only save time */

/* The states that can be reached from these, they themselves included. */
MddNode search_forward(SymbolicSearch *search, MddNode from);
/* The states that can reach `goal` without leaving `within`, of which it is a subset. */
MddNode search_backward(SymbolicSearch *search, MddNode within, MddNode goal);
/* The states that have a transition, or without `self_loops` one to another state. */
MddNode search_sources(SymbolicSearch *search, MddNode within, bool self_loops);

/* Given the states, fills in the deadlocks and the absorbing states. */
void search_absorbing(SymbolicSearch *search, StateSets *sets);
/* Given those too, and the initial states, fills in the larger classes. */
void search_classes(SymbolicSearch *search, StateSets *sets);
/* The states in which an event has a fault or a check fails; not all of them, but some if there are any. */
MddNode search_faults(SymbolicSearch *search, MddNode states);

#endif
