/* Walks the blocks of a cut in order, and finds for each what leads into it and out of it. */
#ifndef STEADY_SYMBOLIC_TOP_LAYER_H
#define STEADY_SYMBOLIC_TOP_LAYER_H

#include "common/symbolic/arcs.h"

/* The transitions of `sum`, times `scale`, from the states of `node`, the first of which is `first_state`. */
typedef struct {
    StateIndex first_state;
    MddNode node;
    SumId sum;
    double scale;
} Flow;

typedef struct {
    Flow own;            /* within the block */
    const Flow *inflows; /* one from each source block, by rising source; `own` is among them */
    size_t inflow_count;
    const Flow *outflows; /* to other blocks */
    size_t outflow_count;
} BlockFlows;

typedef bool (*BlockVisitor)(void *context, const BlockFlows *flows);

/* Stops, and returns false, where the visitor does. */
bool top_layer_walk(ArcIndex *arcs, MddNode states, uint32_t cut, BlockVisitor visit, void *context);

#endif
