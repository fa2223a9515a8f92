/* What the symbolic engine finds, and the space that is made from it. */
#ifndef STEADY_SPACE_STATE_SETS_H
#define STEADY_SPACE_STATE_SETS_H

#include "common/space/space.h"

/* Every set is a root in `mdd`, and a subset of `states`. Zeroed, it is safe to free. */
typedef struct {
    Mdd *mdd;
    MddNode states, initial, deadlocks;
    MddNode absorbing;         /* no transition leaves them; the deadlocks are among them */
    ARRAY(MddNode) classes;    /* the recurrent classes of more than one state, in any order */
    uint64_t transition_count; /* as in Space */
} StateSets;

void state_sets_free(StateSets *sets);

/* Fills a zeroed space with a copy of what it needs. Free the space either way. */
bool space_from_sets(Space *space, Model *model, const StateSets *sets, const char *scratch_directory, Error *error);

#endif
