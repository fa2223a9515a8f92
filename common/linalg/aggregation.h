/* The first coarse level of an engine's chain, in which each group of states is one node, and the passes between the
 * two. The first restriction finds which groups have flows between them, and later ones only refill those flows. Every
 * rank has the same levels. */
#ifndef STEADY_LINALG_AGGREGATION_H
#define STEADY_LINALG_AGGREGATION_H

#include "common/linalg/level.h"
#include "common/linalg/workspace.h"

/* A state's group is (label >> shift) % 2^bits, or without labels, index >> shift. Some groups may be empty. */
typedef struct {
    Vector *labels; /* a whole number for each state; borrowed; may be NULL */
    unsigned shift, bits;
    uint32_t group_count;
} Partition;

/* Start with the partition set. */
typedef struct {
    Partition partition;
    bool is_cohesive; /* strong flows hold each group together, so that it can hide no slow mode */
    Level *level;
    uint8_t *hints; /* where in its row a source is likely to be */
    uint64_t restrictions;
} Aggregation;

/* The flow of entry (k,j) is left[k] * rate * right[j]. */
typedef struct {
    Side side;
    Vector *right;    /* is made positive, and its last bits are changed */
    Vector *left;     /* NULL for 1 */
    bool keeps_zeros; /* a state with right = 0 is no part of the system */
    bool by_columns;  /* the level is one of SIDE_INFLOW, whatever the side of the matrix */
} FlowWeights;

/* As many as the engine's spare memory is likely to hold, and at least 2. */
uint64_t aggregation_most_groups(const Engine *engine);

/* Sets the level, with no leaks. Costs a pass over the matrix, entry by entry. False where the level is too large for
 * memory. */
bool aggregation_restrict(Aggregation *aggregation, Workspace *work, FlowWeights weights);

/* The sizes of the logarithms of some factors. */
typedef struct {
    double mean, largest;
} GroupMoves;

/* An aggregation-disaggregation step (Takahashi; Koury, McAllister and Stewart) towards x Q = 0, which must follow a
 * restriction of x: balances the level, and scales each group of x to its share. The solution is a fixed point, and x
 * stays positive. The level then has the flows of the new x. Where the level is fed, the step is towards its own
 * solution, and the result says how far the groups have moved. */
GroupMoves aggregation_rescale(Aggregation *aggregation, Workspace *work, Vector *x);

/* The same step, linearised about the flows that the frozen level has, for an x of any sum. Its pass over
 * the matrix runs in the kernels. Returns the largest factor by which a group has moved from its mass in the level,
 * among those with more than `least_flow` of the level's traffic. */
double aggregation_correct(const Aggregation *aggregation, Workspace *work, Vector *x, double least_flow);

void aggregation_free(Aggregation *aggregation); /* it may then start again */

#endif
