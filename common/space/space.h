/* The reachable (tangible) states of a model, numbered in lexicographic order. Not thread-safe. */
#ifndef STEADY_SPACE_SPACE_H
#define STEADY_SPACE_SPACE_H

#include "common/mdd/mdd.h"
#include "common/model/model.h"

typedef enum {
    SPACE_DIAGRAM, /* an MDD, a level for each variable */
    SPACE_TABLE,   /* a paged, sorted list of states */
    SPACE_COUNT    /* a bare matrix: only their number */
} SpaceKind;

/* Numbers attached to every state. */
typedef enum {
    MARK_INITIAL,  /* 0, or above 0 in an initial state; where Space.initial_is_distribution, its probability */
    MARK_DEADLOCK, /* 1 where the state has no transition */
    /* 0 for a transient state; 1 for one that is a recurrent class on its own (no transition leaves it); from 2, the
     * number of its recurrent class, in the order of their lowest states. */
    MARK_CLASS,
    MARK_COUNT
} Mark;

typedef struct SpaceStore SpaceStore; /* the marks, and the table where there is one */

typedef struct Space {
    Model *model; /* borrowed */
    SpaceKind kind;
    StateIndex state_count;
    uint64_t transition_count; /* distinct (source, target) pairs, with self-loops and one for each deadlock */
    StateIndex initial_count, deadlock_count, transient_count;
    StateIndex unreachable_count; /* of a bare matrix, from its initial states; not kept in the file */
    StateIndex absorbing_count;   /* recurrent classes of one state */
    uint64_t larger_class_count;  /* the other recurrent classes */
    bool initial_is_distribution; /* the model starts in a vanishing state */
    double omission_probability;  /* that hash compaction lost a state; 0 without it */
    Hash states_hash;             /* of the variables and the states alone */
    Mdd *mdd;                     /* SPACE_DIAGRAM only, with the states at `root` */
    MddNode root;
    SpaceStore *store;
} Space;

static inline bool space_is_irreducible(const Space *space) {
    return space->transient_count == 0 && space->absorbing_count + space->larger_class_count == 1;
}

void space_free(Space *space); /* zeroed, it is safe to free */

/* Writes the variables of `count` states from `first` on, state after state. */
bool space_states(Space *space, StateIndex first, size_t count, int32_t *values, Error *error);
/* Sets `index` to STATE_ABSENT where the state is not reachable. */
#define STATE_ABSENT UINT64_MAX
bool space_index(Space *space, const int32_t *values, StateIndex *index, Error *error);
bool space_marks(Space *space, Mark mark, StateIndex first, size_t count, double *out, Error *error);
/* The first state from `from` on whose mark is not 0, or STATE_ABSENT. */
bool space_next_marked(Space *space, Mark mark, StateIndex from, StateIndex *index, Error *error);
/* The values behind OP_TABLE, for the space of a bare matrix that was opened from its file. */
bool space_table(Space *space, uint32_t table, StateIndex first, size_t count, double *out, Error *error);

/* For each of these rising states, the length of its common prefix with the one before it in the list: the first
 * variable in which they differ. It is 0 for the first, and in a space with no variables. */
bool space_common_prefixes(Space *space, const StateIndex *states, size_t count, uint32_t *prefixes, Error *error);

/* The values that each variable takes in the reachable states. */
typedef struct {
    int32_t low, high;
    bool is_free; /* its value does not follow from those of the variables before it */
} VariableRange;

static inline uint64_t range_width(VariableRange range) {
    return (uint64_t)((int64_t)range.high - range.low) + 1;
}

/* 0 for a bare matrix. */
size_t ranges_count(const Space *space);
/* One for each variable, for memory_free; NULL on error. */
VariableRange *ranges_find(Space *space, Error *error);

#endif
