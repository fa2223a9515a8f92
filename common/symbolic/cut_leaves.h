/* Sizes of the two layers at one cut after another, from counts on the diagram alone. */
#ifndef STEADY_SYMBOLIC_CUT_LEAVES_H
#define STEADY_SYMBOLIC_CUT_LEAVES_H

#include "common/symbolic/arcs.h"
#include "common/symbolic/two_layer.h"

/* A leaf: what `sum` does from one node to another, and between how many pairs of blocks. */
typedef struct {
    SumId sum;
    MddNode source, target;
    uint64_t uses;
} LeafUse;

typedef ARRAY(LeafUse) LeafUseArray;

struct CutLeaves {
    Relation relation;
    ArcIndex arcs;
    uint32_t cut;
    LeafUseArray leaves;
};

/* Starts at cut 0, and reuses what `*kept` has found, unless that is NULL. */
void cut_leaves_start(CutLeaves **kept, const Space *space);
void cut_leaves_deepen(CutLeaves *layer); /* to the next cut */
TwoLayerSize cut_leaves_size(CutLeaves *layer);

#endif
