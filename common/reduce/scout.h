/* Simulates a chain to see how far its unbounded variables go. What it finds is only a first guess at their bounds. */
#ifndef STEADY_REDUCE_SCOUT_H
#define STEADY_REDUCE_SCOUT_H

#include "common/model/model.h"

/* Raises `extents` to how far from 0 each variable has been. For the long run, it also looks for a further mode of
 * each variable that `grows`, and fails where one drifts off. */
bool scout_extents(Model *model, const QuestionSurvey *survey, const bool *grows, double *extents, Error *error);

#endif
