/* What a model's \reportstyle asks of a later tool. */
#ifndef STEADY_DNAMACA_REPORT_STYLE_H
#define STEADY_DNAMACA_REPORT_STYLE_H

#include "common/model/model.h"

#define GENERATION_STYLE "reach-progress"
#define SOLUTION_STYLE "gsoc-progress"

/* Sets the verbosity from the model's default of this name, unless -q or -v has set it. */
void report_style_apply(const Model *model, const char *name);

#endif
