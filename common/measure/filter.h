/* Reduces a function of the state to one value, over the states that meet a condition. */
#ifndef STEADY_MEASURE_FILTER_H
#define STEADY_MEASURE_FILTER_H

#include "common/measure/answer.h"
#include "common/space/space.h"

/* Neither expression holds a query, and `filter` is one that gives one value. A range whose ends meet is a value. */
bool filter_states(Space *space, FilterKind filter, ExprId value, ExprId condition, Answer *answer, Error *error);

#endif
