/* The multilevel hierarchy as a preconditioner, for linear systems that sweeps solve too slowly: diffusion, or clusters
 * that are weakly joined. */
#ifndef STEADY_LINALG_PRECONDITIONER_H
#define STEADY_LINALG_PRECONDITIONER_H

#include "common/linalg/workspace.h"

#define LEAST_WEIGHT 1e-200      /* of the greatest, so that a weighted residual stays in range */
#define MOST_BALANCED_JUMPS 1e11 /* beyond, the rounding of sums would swamp what leaks from the levels */

typedef struct Preconditioner Preconditioner;

typedef struct {
    Side side;
    Vector *fixed;     /* the system is that of the states where this is 0; may be NULL */
    Vector *occupancy; /* about how the chain spends its time there; may be NULL on SIDE_OUTFLOW */
    /* A set of states that is left at less than this share of their own exit rates gets no full correction, since that
     * would magnify the rounding of its residual. */
    double least_exit_share;
    double shift; /* is added to each E(k) */
    /* On SIDE_OUTFLOW, a positive solution to which corrections are to be in proportion; else they are even on each
     * group, which swamps the small entries of a steep one. May be NULL. */
    Vector *profile;
    /* The occupancy is so accurate that no state gets more flow than it gives. The levels then add up their totals by
     * columns, with no negative leak whatever the profile; else that must be close to a solution. */
    bool is_balanced;
} PreconditionerSetup;

bool preconditioner_has_room(const Workspace *work, unsigned more); /* for its vectors, the solve's, and so many more */
/* Keeps none of the vectors. NULL where there is no room. */
Preconditioner *preconditioner_create(Workspace *work, PreconditionerSetup setup);
void preconditioner_free(Preconditioner *preconditioner, Workspace *work); /* accepts NULL */
void preconditioner_restrain(Preconditioner *preconditioner);              /* as multilevel_restrain */
bool preconditioner_explodes(const Preconditioner *preconditioner);        /* as multilevel_explodes */

/* Aggregation for a system: scales the groups of a vector, and sweeps, until it has the shape of the solution. That is
 * the occupancy on SIDE_INFLOW, and the profile on SIDE_OUTFLOW, where the setup must be balanced. It is above 0 but in
 * the fixed states, and may start off by any factor in any place; a profile had better be too high than too low. */
void preconditioner_shape(Workspace *work, PreconditionerSetup setup, Vector *rhs, uint64_t last_pass);
void preconditioner_flatten(Workspace *work, Vector *profile, Vector *fixed); /* raises it all to its top */

/* Corrects x, which is 0 in the fixed states, towards E x - gathered = rhs, linearly in both. `rhs` may be NULL. Costs
 * a pass over the matrix. */
void preconditioner_correct(Preconditioner *preconditioner, Workspace *work, Vector *x, Vector *rhs);

/* In a pass over the matrix: gathered(k) - E(k) x[k], in the buffer of the exit rates. On SIDE_OUTFLOW it may be found
 * by differences, which is slower, but a large constant on a cluster of states then leaves no noise. */
const double *visit_imbalances(const Visit *visit, bool by_differences);

#endif
