/* One level of a multilevel hierarchy: a weighted graph in memory, and the next one, made by merging its nodes.
 *
 * Row k stands for total[k] u[k] - sum_j flow(k,j) u[j] = b[k]. The unknown u is a factor on the vector that gave the
 * flows, so u = 1 where that vector is right, and merging nodes only adds flows. A total is a sum of flows and a leak,
 * with nothing subtracted: those of the node's column on SIDE_INFLOW, and of its row on SIDE_OUTFLOW. */
#ifndef STEADY_LINALG_LEVEL_H
#define STEADY_LINALG_LEVEL_H

#include "common/linalg/elimination.h"

#define FLOW_SCALE 1e150 /* keeps the flow out of the least likely state in range */
/* No probability falls below this, so that every state keeps a flow by which its group's rates can be known. */
#define LEAST_PROBABILITY 1e-300
#define NO_ENTRY UINT32_MAX

typedef struct Slices Slices;

typedef struct Level {
    Side side;
    uint32_t size;
    uint32_t *starts, *sources; /* row k has the entries starts[k] up to starts[k + 1] */
    double *flows;
    /* By node. The first three add up when nodes merge. A node with no mass stands for no state, and has no flows. */
    double *masses, *leaks;
    double *traffic; /* the totals of the states that it stands for */
    double *feeds; /* what flows in from outside, for multilevel_balance; they add up too, but u does not scale them */
    double *totals, *inverses;
    double *u, *b, *spare;
    uint32_t *groups;       /* each node's in the coarser level */
    uint32_t *coarse_entry; /* each entry's in the coarser level; NO_ENTRY for one inside a group */
    struct Level *coarser;
    Slices *slices;         /* of a frozen level */
    Elimination *factors;   /* of the coarsest level, for linear cycles */
    bool is_fed;            /* it has feeds and leaks, and so no sum to keep */
    bool is_closed;         /* of a frozen top level: it had no leaks, so any constant may be added to u */
    double over_correction; /* of a frozen first level: the factor on coarse corrections */
    unsigned rounds;        /* of a frozen first level: how many times it makes its corrections */
    uint32_t pinned;        /* the node that the factors hold at 0, or NO_ENTRY */
} Level;

enum { LEVEL_SUMS = 3 }; /* the arrays that add up, which lie one after another */

static inline uint32_t level_entries(const Level *level) {
    return level->starts[level->size];
}

Level *level_allocate(Side side, uint32_t size, size_t entry_count);
/* Row `to` gets a flow from `from`. Rows are sorted by source, and repeats are added. */
Level *level_create(Side side, uint32_t size, const Rate *flows, size_t count);
void level_forget_coarser(Level *level);
void level_free(Level *level); /* and all below it; accepts NULL */

/* Call once the flows and leaks are set. Sets u to 1. */
void level_sum_totals(const Level *level);
/* The same, after making each node leak at least this share of its traffic. */
void level_raise_leaks(const Level *level, double least_share);
/* Sets the coarser level from this one's flows, times u. */
void level_restrict(const Level *level);
/* Takes u into the flows and the masses. */
void level_absorb(const Level *level);

/* Merges nodes along their strongest flows, times u, in rounds of pairing, until `factor` times fewer entries remain
 * or no strong flow is left. Makes the coarser level, unless too few would merge. Its numbers are not set. */
void level_coarsen(Level *level, double factor);

#endif
