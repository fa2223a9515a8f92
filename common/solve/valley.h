/* Looks for a valley in the distribution of any one variable: likely values on both sides of very unlikely ones.
 * Probability crosses it so slowly that sweeps look converged while the two sides are still out of proportion. */
#ifndef STEADY_SOLVE_VALLEY_H
#define STEADY_SOLVE_VALLEY_H

#include "common/solve/long_run.h"

typedef enum {
    VALLEY_NONE,
    VALLEY_DEEP,
    VALLEY_BOTTOMLESS /* its floor is too small for a double, so no vector can carry the flow across */
} Valley;

/* One pass over x, which `scale` normalises. The space must be a diagram. */
bool valley_find(const LongRunProblem *problem, double scale, Valley *valley, Error *error);

#endif
