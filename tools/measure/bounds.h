/* What a solution says of the bounds on its variables: those of a truncation, and the user's own. */
#ifndef STEADY_MEASURE_BOUNDS_H
#define STEADY_MEASURE_BOUNDS_H

#include "tools/measure/solution.h"

/* After an evaluation. Where wider bounds would help, writes them to `wider_path` as lines of VARIABLE=N and sets
 * `is_deferred`; with no path, warns. Fails where they cannot grow and the answers still depend on them. */
bool bounds_judge(const SolvedChain *solution, const char *wider_path, bool *is_deferred, Error *error);

/* Names the counts that are often at the top of their declared range. */
bool bounds_tell_of_declared(SolvedChain *solution, Error *error);

#endif
