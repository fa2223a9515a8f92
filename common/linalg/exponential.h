/* exp(-t A) v, or its integral up to t, where A x = E x - gathered, with x = 0 in the fixed states. It is the
 * shift-and-invert Krylov method (van den Eshof and Hochbruck; Moret and Novati): Arnoldi's process on implicit Euler
 * steps. Those damp all that is faster than t, so the work depends neither on t nor on the fastest rate. */
#ifndef STEADY_LINALG_EXPONENTIAL_H
#define STEADY_LINALG_EXPONENTIAL_H

#include "common/linalg/workspace.h"

typedef struct Exponential Exponential;

/* Borrows the vectors. `first`, which is v, is not negative. Entries below `negligible` need no relative accuracy. NULL
 * where there is no room. */
Exponential *exponential_create(Workspace *work, Side side, Vector *fixed, Vector *first, bool cumulative,
                                double negligible);
void exponential_free(Exponential *self); /* accepts NULL */

typedef struct {
    unsigned steps; /* into which the time is cut; more are dearer, and suit values that fall steeply or swing */
    /* Unless 0, only the sum of the errors need be small, below this. That is for a distribution, and converges while
     * its tails are still on the move. */
    double total_error;
    bool is_hasty; /* it gives up as soon as it meets such a drift, unless its solves are cheap */
} StepPlan;

/* Sets new vectors: the values, and an estimate of the error of each. With one step, nearby times share their work.
 * False where it does not converge. */
bool exponential_at(Exponential *self, double time, StepPlan plan, Vector **values, Vector **errors);
/* Where the errors of the last call came mostly from its solves, makes the later ones TIGHTENING times as accurate,
 * once. Returns whether it has. */
enum { TIGHTENING = 256 };
bool exponential_tighten(Exponential *self);
bool exponential_iterates(const Exponential *self); /* in its last solves, which had no elimination */

#endif
