/* Finds the reachable states of a model by saturation on a decision diagram, without visiting them one by one. */
#ifndef STEADY_SYMBOLIC_EXPLORE_H
#define STEADY_SYMBOLIC_EXPLORE_H

#include "common/space/space.h"

typedef struct {
    StateIndex max_states; /* more are an error that names the variable that grows; 0 for no limit */
    /* NULL to go on whatever it costs. Otherwise, where the diagram is doing no better than a list of states would,
     * or is about to outgrow the memory, this is set and the call returns true with `space` untouched. */
    bool *gave_up;
    uint64_t *work;   /* may be NULL. It gives up beyond this many steps, and sets it to those that it took */
    bool *left_start; /* unless NULL, set once the initial states are found: a later error has a trace */
    const char *scratch_directory; /* for space_from_sets */
} SymbolicLimits;

/* NULL where the symbolic engine and the two-layer builder can take the model; otherwise what they cannot, as in
 * "immediate transitions or priorities". */
const char *symbolic_obstacle(const Model *model);

/* Fills a zeroed space, which borrows the model. A fault or a failed check is an error that names a state. */
bool symbolic_explore(Model *model, const SymbolicLimits *limits, Space *space, Error *error);

typedef struct {
    bool gave_up, is_too_many; /* with either, `states` is only a lower bound and the rest is unset */
    uint64_t states, deadlocks;
    uint64_t transitions; /* UINT64_MAX where they are too many */
} SymbolicCount;

/* Only counts, and gives up as above or after some seconds' work. Its errors are those of symbolic_explore. */
bool symbolic_count(Model *model, SymbolicCount *count, Error *error);

#endif
