/* The auto method climbs a ladder of stages, each dearer than the last and able to solve more. */
#ifndef STEADY_SOLVE_AUTO_H
#define STEADY_SOLVE_AUTO_H

#include "common/solve/driver.h"

/* Whether the last run ended on sweeps that followed aggregation. They start from an error that is all slow modes, and
 * may end before they have seen one. */
bool auto_ended_blind(const Driver *driver);
/* Makes the next run start above the stage that the last one ended on, or with `to_direct` at the last direct one.
 * False where there is none. */
bool auto_distrust_stage(Driver *driver, bool to_direct);

#endif
