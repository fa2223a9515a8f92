/* A limit on the processor time of a task that has nothing worth keeping until it is done. */
#ifndef STEADY_REACH_TIME_LIMIT_H
#define STEADY_REACH_TIME_LIMIT_H

#include <time.h>

#include "common/base/error.h"

/* Zeroed, it is safe to stop. */
typedef struct {
    timer_t timer;
    double seconds; /* 0 unless it is running */
} TimeLimit;

/* Past the limit, the process reports that and exits. `limit` must not move until it is stopped. */
bool time_limit_start(TimeLimit *limit, double seconds, Error *error);
void time_limit_stop(TimeLimit *limit);

#endif
