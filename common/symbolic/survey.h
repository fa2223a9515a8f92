/* Sizes of the two layers at one cut after another, from counts on the diagram alone. */
#ifndef STEADY_SYMBOLIC_SURVEY_H
#define STEADY_SYMBOLIC_SURVEY_H

#include "common/symbolic/arcs.h"
#include "common/symbolic/two_layer.h"

/* A leaf: what `sum` does from one node to another, and between how many pairs of blocks. */
typedef struct {
    SumId sum;
    MddNode source, target;
    uint64_t uses;
} LeafUse;

typedef ARRAY(LeafUse) LeafUseArray;

typedef struct {
    Relation relation;
    ArcIndex arcs;
    uint32_t cut;
    LeafUseArray leaves;
} Survey;

/* Starts at cut 0. It must not be moved afterwards. */
void survey_init(Survey *survey, const Space *space);
void survey_free(Survey *survey);
void survey_deepen(Survey *survey); /* to the next cut */
TwoLayerSize survey_size(Survey *survey);

#endif
