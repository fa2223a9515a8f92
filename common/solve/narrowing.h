/* Mixed precision: the first sweeps run on a narrow copy of x, and the last ones, which are judged, on x itself. */
#ifndef STEADY_SOLVE_NARROWING_H
#define STEADY_SOLVE_NARROWING_H

#include "common/solve/stored.h"
#include "common/solve/sweeper.h"

/* Below this change of a sweep, the rounding of floats may hold up a stiff chain. */
#define STIFF_NARROW_FLOOR 2e-5

bool narrowing_is_allowed(const Monitor *monitor, unsigned vectors);
/* Puts a narrow copy in the place of x, if that is far from the solution, and there is room for `more` like it. */
bool narrowing_begin(Monitor *monitor, unsigned more, Error *error);
/* Whether floats have done what they can. Call it after every few sweeps, while x is narrow. */
bool narrowing_is_spent(Sweeper *sweeper);
/* Returns to doubles, if x is narrow, even after a stop. A narrow x that has overflowed is dropped. */
bool narrowing_end(Monitor *monitor, Error *error);

#endif
