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
    const Flow *outflows; /* to other blocks; the first has SUM_IDENTITY, perhaps at a scale of 0 */
    size_t outflow_count;
} BlockFlows;

/* The blocks of `cut` that have a state from `first` up to `end`. */
typedef struct {
    uint32_t cut;
    StateIndex first, end;
} BlockRange;

typedef bool (*BlockVisitor)(void *context, const BlockFlows *flows);

/* Stops, and returns false, where the visitor does. */
bool top_layer_walk(ArcIndex *arcs, MddNode states, const BlockRange *range, BlockVisitor visit, void *context);

#endif
