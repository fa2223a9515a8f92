/* Finds the long-run distribution: chooses and runs a method, and decides when to stop. */
#ifndef STEADY_SOLVE_LONG_RUN_H
#define STEADY_SOLVE_LONG_RUN_H

#include "common/base/options.h"
#include "common/converge/problem.h"
#include "common/engine/engine.h"

extern const Option solve_options[];
/* Checks the settings, and fills those not given from the model's defaults and then from our own. */
bool solve_settings_complete(SolveSettings *settings, const Model *model, Error *error);
/* Whether the engine must be started with SIDE_OUTFLOW. */
bool long_run_needs_outflow(const SolveSettings *settings);
bool long_run_has_inner_passes(const SolveSettings *settings);

/* Running out of sweeps is no error: the result says so. After a stop (STATUS_NOT_CONVERGED), x and the result hold
 * the best that is known. */
bool long_run_solve(const LongRunProblem *problem, Engine *engine, Vector *x, LongRunResult *result, Error *error);

#endif
