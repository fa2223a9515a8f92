/* What the settings come to. The options themselves are declared in long_run.h. */
#ifndef STEADY_SOLVE_SETTINGS_H
#define STEADY_SOLVE_SETTINGS_H

#include "common/solve/method.h"

extern const Method auto_method, gs_method, sor_method, block_gs_method;

const Method *method_named(const char *name); /* or NULL */

#endif
