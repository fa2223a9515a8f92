/* Elimination without subtraction (Grassmann, Taksar and Heyman) for a chain whose states reach only their near
 * neighbours, such as one long queue. Only a window of states is in memory, and the factors go to a scratch file. */
#ifndef STEADY_LINALG_BAND_H
#define STEADY_LINALG_BAND_H

#include "common/linalg/workspace.h"

/* Sets x to the long-run distribution of the one recurrent class on which it is not 0, and returns a bound on the
 * relative error of each entry. That is infinite, with x as it was, where the band is too wide, the numbers leave their
 * range, or there are several ranks. Takes two passes. */
double band_long_run(Workspace *work, Vector *x);

#endif
