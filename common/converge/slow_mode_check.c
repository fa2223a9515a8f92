/* The slow-mode check: see solve_with_slow_mode_check. */
#include <inttypes.h>

#include "common/converge/monitor.h"
#include "common/converge/restart.h"

/* Solutions this many times too far apart have still come most of the way back, so the method works and only its
 * estimate is too hopeful. Beyond it, a stronger method is cheaper than more steps. */
static const double NEAR_MISS = 30;
static const double MOST_TIGHTENING = 100; /* of the tolerance, in one round */
enum { MOST_TIGHTENINGS = 2 };             /* before the method is given up */
/* The second solution is off by the gap plus the error of the first, which is not kept. A margin stands for that, as
 * far as epsilon has room: beyond, it would cost another round whenever the first solution is the worse one. */
static const double GAP_MARGIN = 1.5, ROOM = 0.99;

static bool run(Monitor *monitor, const Method *method, Error *error) {
    monitor_begin(monitor);
    return monitor->done || method->run(monitor, error);
}

/* The largest error that must be within epsilon. */
static bool largest_error(const Monitor *monitor, double *largest, Error *error) {
    bool ok = measure_errors_worst(&monitor->measures, monitor->result->errors, largest, error);
    *largest = fmax(*largest, monitor->result->error_estimate);
    return ok;
}

static void scale_errors(LongRunResult *result, BlockIndex count, double factor) {
    for (BlockError *block = result->errors; block < result->errors + count; block++)
        *block = (BlockError){factor * block->absolute, fmin(factor * block->relative, NOTHING_KNOWN)};
    result->error_estimate *= factor;
}

/* Raises the result's errors to those that the two solutions show. `excess` is by how many times they miss epsilon. */
static bool compare(Monitor *monitor, double *excess, Error *error) {
    const Iterate *iterate = &monitor->iterate;
    LongRunResult *result = monitor->result;
    double epsilon = fmin(monitor->settings->epsilon, LOOSEST_TOLERANCE), before = 0, after = 0;
    Gap gap = {0};
    bool ok = largest_error(monitor, &before, error) &&
              restart_compare(&(Restart){monitor->problem, iterate, monitor->depth * monitor->flow}, result->errors,
                              &gap, error);
    bool gap_decides = gap.l1 > result->error_estimate;
    result->error_estimate = fmin(fmax(result->error_estimate, gap.l1), 2);
    ok = ok && largest_error(monitor, &after, error);
    if (ok && (gap_decides || after > before) && after < ROOM * epsilon)
        scale_errors(result, iterate->facts->blocks->count, fmin(GAP_MARGIN, ROOM * epsilon / after));
    *excess = fmax(after / epsilon, gap.entry / SETTLED);
    if (ok)
        monitor_say(monitor, progress_detail, "the two solutions differ by %.1e, and by up to %.1e in an entry%s",
                    gap.l1, gap.entry, *excess > 1 ? ", which is too much" : "");
    return ok;
}

static void say_checking(const Monitor *monitor, const char *how) {
    monitor_say(monitor, progress_detail, "checking the solution after %" PRIu64 " sweeps, by %s",
                monitor->iterate.facts->passes, how);
}

static bool perturb(Monitor *monitor, Error *error) {
    const Iterate *iterate = &monitor->iterate;
    say_checking(monitor, "a perturbed start");
    monitor_begin(monitor); /* the errors are no longer those of x */
    if (monitor_passes_left(monitor) == 0)
        return true;
    double sum = 0;
    if (!restart_perturb(&(Restart){monitor->problem, iterate, monitor->depth * monitor->flow}, iterate->facts->passes,
                         error) ||
        !iterate_sum(iterate, &sum, error))
        return false;
    monitor->result->scale = 1 / sum;
    return monitor->problem->first->is_stored = true;
}

static bool probe(Monitor *monitor, const Method *method, bool *passed, Error *error) {
    if (!method->probe || monitor->tuning.has_probed || monitor->problem->first->is_stored)
        return true;
    monitor->tuning.has_probed = true;
    say_checking(monitor, "a probe");
    return monitor_checkpoint(monitor, error) && method->probe(monitor, passed, error);
}

/* Ends the solve where another round would do no better. */
static bool try_harder(Monitor *monitor, const Method *method, double excess, unsigned *tightenings, Error *error) {
    bool may_tighten = *tightenings < MOST_TIGHTENINGS, stronger = false;
    if ((excess > NEAR_MISS || !may_tighten) && method->strengthen && !method->strengthen(monitor, &stronger, error))
        return false;
    monitor->disagreed |= excess > NEAR_MISS;
    *tightenings = stronger ? 0 : *tightenings + 1;
    if (stronger)
        monitor_say(monitor, progress_note, "the solution depends on where it starts; trying a stronger method");
    else if (may_tighten)
        monitor->tolerance /= fmin(2 * excess, MOST_TIGHTENING);
    else
        monitor_end(monitor, STOPPED_AMBIGUOUS);
    return true;
}

bool solve_with_slow_mode_check(Monitor *monitor, const Method *method, Error *error) {
    FirstSolution *first = monitor->problem->first;
    if (monitor->settings->stop != STOP_ERROR)
        return run(monitor, method, error);
    if (!restart_has_room(monitor->problem, monitor->iterate.facts->state_count, error))
        return false;
    uint8_t stage = monitor->tuning.stage;
    for (unsigned tightenings = 0; run(monitor, method, error);) {
        if (monitor->reason == STOPPED_CONVERGED && monitor_passes_left(monitor) == 0)
            monitor_end(monitor, STOPPED_OUT_OF_SWEEPS);
        if (monitor->reason != STOPPED_CONVERGED) {
            first->is_stored &= monitor->reason == STOPPED_OUT_OF_SWEEPS;
            return true;
        }
        bool passed = false;
        if (!probe(monitor, method, &passed, error))
            return false;
        if (passed)
            return true;
        double excess = INFINITY;
        bool is_second = first->is_stored;
        if (is_second && !compare(monitor, &excess, error))
            return false;
        first->is_stored = false;
        if (excess <= 1)
            return true;
        /* A disagreement counts against a stage only if both solutions are its own. */
        bool has_failed = is_second && monitor->tuning.stage == stage;
        if (!(has_failed ? try_harder(monitor, method, excess, &tightenings, error) : perturb(monitor, error)))
            return false;
        if (monitor->reason == STOPPED_AMBIGUOUS)
            return true;
        stage = monitor->tuning.stage;
    }
    return false;
}
