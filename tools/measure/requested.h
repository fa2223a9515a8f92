/* The files that a model itself asks for, as DNAmaca's \outputoptions does. */
#ifndef STEADY_MEASURE_REQUESTED_H
#define STEADY_MEASURE_REQUESTED_H

#include "tools/measure/solution.h"

/* Writes them in the current directory. A model may come from anywhere, so it can replace only a file that was
 * written in this way; any other is left, with a warning. */
bool requested_files_write(Solution *solution, const Results *results, Error *error);

#endif
