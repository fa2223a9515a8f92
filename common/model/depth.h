/* Searches of a diagram recurse once for each variable. */
#ifndef STEADY_MODEL_DEPTH_H
#define STEADY_MODEL_DEPTH_H

#include "common/model/model.h"

enum { MOST_MODEL_VARIABLES = 100000 };

/* Lets the stack grow as far as the model needs, and counts that against the budget. Fails for too many variables. */
bool model_reserve_depth(const Model *model, Error *error);

#endif
