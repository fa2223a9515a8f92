/* Finds the reachable states of a model one by one, on disk where they do not fit in memory. */
#ifndef STEADY_EXPLICIT_EXPLORE_H
#define STEADY_EXPLICIT_EXPLORE_H

#include "common/space/space.h"

typedef struct {
    StateIndex max_states;         /* more are an error that names the variable that grows; 0 for no limit */
    uint64_t max_depth;            /* the same for the steps from the start to a state */
    double omission_probability;   /* the most that hash compaction may risk; 0 to do without it */
    const char *scratch_directory; /* must outlive the space */
} ExplicitSettings;

/* Fills a zeroed space, which borrows the model. Where there is a deadlock, sets `deadlock_trace` to a shortest way to
 * one, for memory_free. An error in the model comes with a shortest trace. */
bool explicit_explore(Model *model, const ExplicitSettings *settings, Space *space, char **deadlock_trace,
                      Error *error);

/* Only looks for traces, among the nearest states: fails with the first error in the model, or, where `deadlock_trace`
 * is not NULL, sets it for the first deadlock. Having found neither is no error. */
bool explicit_find_trace(Model *model, const ExplicitSettings *settings, char **deadlock_trace, Error *error);

#endif
