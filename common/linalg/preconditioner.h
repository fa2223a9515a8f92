/* The multilevel hierarchy as a preconditioner, for linear systems that sweeps solve too slowly: diffusion, or clusters
 * that are weakly joined. */
#ifndef STEADY_LINALG_PRECONDITIONER_H
#define STEADY_LINALG_PRECONDITIONER_H

#include "common/linalg/workspace.h"

typedef struct Preconditioner Preconditioner;

/* For the states where `fixed`, which may be NULL, is 0. `occupancy` says about how the chain spends its time there; on
 * SIDE_OUTFLOW it may be NULL. A set of states that is left at less than `least_exit_share` of their own exit rates
 * gets no full correction, since that would magnify the rounding of its residual. NULL where there is no room. */
Preconditioner *preconditioner_create(Workspace *work, Side side, Vector *fixed, Vector *occupancy,
                                      double least_exit_share);
void preconditioner_free(Preconditioner *preconditioner, Workspace *work); /* accepts NULL */

/* Corrects x, which is 0 in the fixed states, towards E x - gathered = rhs, linearly in both. `rhs` may be NULL. Costs
 * a pass over the matrix. */
void preconditioner_correct(Preconditioner *preconditioner, Workspace *work, Vector *x, Vector *rhs);

#endif
