/* Events with their factors multiplied out: a move is one choice, made of one from each factor. */
#ifndef STEADY_REDUCE_MOVES_H
#define STEADY_REDUCE_MOVES_H

#include "common/model/model.h"

/* Fills an empty factor with the event's moves. False where they are too many, or two parts write one variable. */
bool moves_of_event(ExprPool *pool, const Event *event, Factor *moves);
void moves_free(Factor *moves);

#endif
