/* Finds the indices of a state's successors in a diagram. Each differs from the state in a few variables, so only
 * that part of its path is followed. */
#ifndef STEADY_EXPLICIT_INDEXER_H
#define STEADY_EXPLICIT_INDEXER_H

#include "common/explicit/stepper.h"
#include "common/space/space.h"

typedef struct Indexer Indexer;

Indexer *indexer_create(const Space *space); /* borrows the space, which is a diagram */
void indexer_free(Indexer *indexer);         /* accepts NULL */

/* `state` is in the space. A target that is not gets STATE_ABSENT. */
void indexer_find(Indexer *indexer, const int32_t *state, const Successors *successors, StateIndex *indices);

#endif
