/* Cycles over the levels in memory. Each makes the coarser levels where they are missing, and its outcome depends on
 * its arguments alone. */
#ifndef STEADY_LINALG_MULTILEVEL_H
#define STEADY_LINALG_MULTILEVEL_H

#include "common/linalg/level.h"

/* Multilevel aggregation, for a level on SIDE_INFLOW: takes u most of the way to where the flows balance
 * and, unless it is fed, the masses sum to 1. It subtracts nothing, so it suits any stiffness. An elimination may take
 * `bytes`. */
void multilevel_balance(Level *top, uint64_t bytes);

/* Readies the levels below for linear cycles, from the flows of this one as they stand. Each node leaks at least the
 * given share of its traffic. Returns the stiffness: about how many jumps of the chain the slowest part needs to be
 * left, and so by how much a cycle magnifies rounding in b. */
double multilevel_freeze(Level *top, double least_exit_share);
/* Makes them dearer and surer: they no longer lengthen their corrections, which overshoots where time scales part. */
void multilevel_restrain(Level *top);
/* Linear cycles: sets u to an approximate solution for the level's b, as a linear function of it. With no leaks, the
 * part of b that has no solution is dropped. */
void multilevel_solve(const Level *top);
bool multilevel_explodes(const Level *top); /* whether its cycles magnify an error, even when restrained */

#endif
