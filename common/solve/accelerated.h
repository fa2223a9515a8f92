/* The iterative stages of the auto method. Each returns when the iteration is done, when it proves too slow, or at
 * once where it does not apply. */
#ifndef STEADY_SOLVE_ACCELERATED_H
#define STEADY_SOLVE_ACCELERATED_H

#include "common/solve/driver.h"
#include "common/solve/grouping.h"
#include "common/solve/pace.h"

/* Sweeps, with an extrapolation after every few, on as many vectors as there is room for. */
bool accelerated_sweeps(Driver *driver, Pace *pace, Error *error);
/* Cycles of a correction by each partition and a few sweeps, with an extrapolation after each. */
bool accelerated_aggregation(Driver *driver, GroupingMaker *make, const char *description, Pace *pace, Error *error);

#endif
