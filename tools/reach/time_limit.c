#include "tools/reach/time_limit.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/text.h"

/* Whoever sets it first, the timer or the task, decides how the task ends. */
static atomic_flag decided = ATOMIC_FLAG_INIT;

static void expire(union sigval value) {
    if (atomic_flag_test_and_set(&decided))
        return;
    Error error = {0};
    error_set(&error, STATUS_NO_RESOURCE, "the states were not all found in %s of processor time; raise --max-cpu-time",
              text_duration(((const TimeLimit *)value.sival_ptr)->seconds).text);
    exit(error_report(&error));
}

bool time_limit_start(TimeLimit *limit, double seconds, Error *error) {
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_value.sival_ptr = limit};
    event.sigev_notify_function = expire;
    if (timer_create(CLOCK_PROCESS_CPUTIME_ID, &event, &limit->timer) != 0)
        return error_system(error, errno, "cannot set a time limit");
    limit->seconds = seconds;
    double whole, fraction = modf(fmin(fmax(seconds, 1e-6), INT32_MAX), &whole);
    struct itimerspec when = {.it_value = {(time_t)whole, (long)(fraction * 1e9)}};
    return timer_settime(limit->timer, 0, &when, NULL) == 0 || error_system(error, errno, "cannot set a time limit");
}

void time_limit_stop(TimeLimit *limit) {
    if (limit->seconds == 0)
        return;
    while (atomic_flag_test_and_set(&decided))
        pause(); /* the timer's thread is ending the process */
    timer_delete(limit->timer);
    limit->seconds = 0;
}
