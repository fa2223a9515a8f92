/* Goes through states of many variables in a time that depends, in a diagram, only on the values that are not 0. */
#ifndef STEADY_SPACE_SPARSE_STATES_H
#define STEADY_SPACE_SPARSE_STATES_H

#include "common/space/space.h"

typedef struct {
    const int32_t *values;
    const uint32_t *set; /* the variables that are not 0 */
    uint32_t set_count;
} SparseState;

typedef struct SparseStates SparseStates;

SparseStates *sparse_states_create(Space *space); /* borrows the space */
void sparse_states_free(SparseStates *states);    /* accepts NULL */

/* Fastest for rising indices. The state is valid until the next is asked for. */
bool sparse_states_at(SparseStates *states, StateIndex index, SparseState *state, Error *error);

#endif
