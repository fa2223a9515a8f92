/* Where the variables change along the order of states. */
#ifndef STEADY_SPACE_SEAMS_H
#define STEADY_SPACE_SEAMS_H

#include "common/space/space.h"

/* For each of these rising states, the first variable in which it differs from the one before it in the list. It is 0
 * for the first, and in a space with no variables. */
bool space_seams(Space *space, const StateIndex *states, size_t count, uint32_t *seams, Error *error);

#endif
