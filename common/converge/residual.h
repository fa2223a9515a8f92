/* The last look at a vector: its sum, its negative entries, its residual, its least settled entry, and its busiest
 * state. */
#ifndef STEADY_CONVERGE_RESIDUAL_H
#define STEADY_CONVERGE_RESIDUAL_H

#include "common/converge/iterate.h"

typedef enum {
    CHECK_POSITIVE, /* the sum of the entries above 0 */
    CHECK_NEGATIVE, /* minus the sum of the others */
    CHECK_RESIDUAL, /* the L1 norm of x Q */
    CHECK_FLOW,     /* the sum of |x| E */
    CHECK_SUMS
} CheckSum;

typedef enum {
    CHECK_ENTRY_CHANGE, /* that a step makes to the flow out of a state, relative to that flow */
    CHECK_BUSIEST,      /* a key: the leading bits of a state's flow, and then that state */
    CHECK_MAXIMA
} CheckMaximum;

typedef struct {
    double floor; /* set by the caller: a flow that is added to each state's own, for CHECK_ENTRY_CHANGE */
    double sums[CHECK_SUMS];
    double maxima[CHECK_MAXIMA];
    double omega;
} Residual;

/* One pass over the matrix. `blocks` may be NULL; it gets the change that a Jacobi step would make to each block. */
bool residual_find(const Iterate *iterate, Residual *check, BlockChange *blocks, Error *error);
/* For SweepRequest.after, with NEEDS_EXIT_RATES and one inner pass. It costs no pass, and bounds the residual by what
 * the sweep changed. */
Pass residual_after_sweep(Residual *check, double omega);

StateIndex residual_busiest_state(const Residual *check); /* by its flow, to within a factor of 1.25 */

/* Sets the entries whose sign is not that of the sum to 0, and makes the others positive. Returns their sum in `mass`.
 */
bool residual_drop_negatives(const Iterate *iterate, const Residual *check, double *mass, Error *error);

#endif
