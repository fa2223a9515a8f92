/* Two ways to deal the slabs of a chain to the ranks. Private to this folder. */
#ifndef STEADY_RANKS_DEALING_H
#define STEADY_RANKS_DEALING_H

#include "common/ranks/division.h"

/* A slab ends where one of the variables up to `depth` changes, and after `length` pages. */
typedef struct {
    const PageGraph *graph;
    const uint32_t *prefixes; /* for each page, the first variable in which it starts unlike the page before */
    int64_t depth;
    PageIndex length;
} Slabs;

/* Both set only the owners. The first cuts each slab into pieces of equal work, for a group of so many ranks, and the
 * groups take the slabs in turn. That suits slabs that are alike. */
void deal_in_turn(Division *division, Slabs slabs, unsigned pieces);
/* Gives each slab whole to the rank that would finish it first, by the forecast's costs. */
void deal_to_earliest(Division *division, Slabs slabs);

#endif
