/* Sorts the states into groups for aggregation: states that sweeps soon level with each other go together. */
#ifndef STEADY_LINALG_GROUPING_H
#define STEADY_LINALG_GROUPING_H

#include "common/linalg/aggregation.h"

typedef enum {
    GROUPS_CELLS, /* boxes in the space of the variables; where there are none, as the next */
    GROUPS_FLOWS, /* along the strongest flows, from a passing copy of the chain, or of its runs */
    GROUPS_RUNS   /* of consecutive states, as short as may be */
} GroupKind;

typedef struct {
    FlowWeights weights;
    GroupKind kind;
    bool by_mass;  /* errors count in proportion to `right`, so the likely states get the smaller groups */
    bool is_rough; /* the groups are to find only the shape of a solution, so they may be larger */
    bool is_brief; /* they are to serve only a cycle or two, so they may hide a slow mode */
} GroupRequest;

/* Groups the states, and restricts. Frees what the aggregation had, and gives it labels of its own. False where there
 * is no room for them, or for a level. */
bool grouping_build(Aggregation *aggregation, Workspace *work, const GroupRequest *request);
void grouping_free(Aggregation *aggregation, Workspace *work);

/* How many states a group of GROUPS_CELLS would have on average, within the engine's memory. */
double grouping_cell_states(const Engine *engine);

/* Numbers about `wanted` cells, and at most `most`, in `labels`. Returns their number, or 0 where there are no
 * variables to make them of. Costs a pass over the matrix, and one more where the axes are sheared. */
uint32_t cells_label(Workspace *work, const GroupRequest *request, uint64_t wanted, uint64_t most, Vector *labels);
/* Splits the labelled groups into the parts that strong flows hold together, and returns their number. It needs all
 * states on one rank, with 16 bytes of memory for each, and at most `most` parts; else it returns 0, and the labels
 * stay. Costs two passes. */
uint32_t splitting_label(Workspace *work, const FlowWeights *weights, uint64_t most, Vector *labels);
/* Labels each state with the value of one variable, less its least, and shifted down to fewer than `most` values.
 * Returns their number. */
uint32_t cells_label_by_variable(Workspace *work, Space *space, const VariableRange *ranges, size_t variable,
                                 uint64_t most, Vector *labels);

static inline Partition partition_of_labels(Vector *labels, uint32_t count) {
    unsigned bits = 1;
    while ((uint64_t)(count - 1) >> bits)
        bits++;
    return (Partition){labels, 0, bits, count};
}

#endif
