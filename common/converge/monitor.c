#include "common/converge/monitor.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

/* Steps with no gain before a method counts as stalled, or as stopped by rounding. More would wait out a longer
 * plateau. */
enum { PATIENCE = 5000, ROUNDING_PATIENCE = 200 };
enum { MILESTONE_MARGIN = 4 };
static const double MOVING = 1e-8; /* a relative change of an entry that is no rounding */

/* The bits: direction chosen (1), direction (1), stage (6), omega in 128ths (8), amplification in eighths of a
 * doubling (16), has probed (1). */
static uint64_t pack_tuning(const Monitor *monitor) {
    const Tuning *tuning = &monitor->tuning;
    uint64_t eighths = tuning->amplification > 1 ? (uint64_t)ceil(8 * log2(fmin(tuning->amplification, 1e30))) : 0;
    return (uint64_t)tuning->direction_chosen | (uint64_t)monitor->direction << 1 | (uint64_t)tuning->stage << 2 |
           (uint64_t)lround(tuning->omega * 128) << 8 | eighths << 16 | (uint64_t)tuning->has_probed << 32;
}

static void unpack_tuning(Monitor *monitor, uint64_t tuning) {
    uint64_t eighths = tuning >> 16 & UINT16_MAX;
    monitor->tuning = (Tuning){tuning & 1, tuning >> 32 & 1, tuning >> 2 & 63, (double)(tuning >> 8 & UINT8_MAX) / 128,
                               eighths ? exp2((double)eighths / 8) : 0};
    monitor->direction = tuning & 2 ? DIRECTION_BACKWARD : DIRECTION_FORWARD;
}

bool monitor_open(Monitor *monitor, const LongRunProblem *problem, Iterate iterate, LongRunResult *result,
                  Error *error) {
    const SolveSettings *settings = problem->settings;
    uint64_t passes = iterate.facts->passes;
    BlockIndex block_count = iterate.facts->blocks->count;
    *monitor = (Monitor){
        .problem = problem,
        .result = result,
        .iterate = iterate,
        .settings = settings,
        .depth = 1,
        .tolerance = settings->stop == STOP_ERROR ? fmin(settings->epsilon, LOOSEST_TOLERANCE) : settings->epsilon,
        .last_pass = settings->max_sweeps ? passes + LESSER(settings->max_sweeps, UINT64_MAX - passes) : UINT64_MAX,
        .measures = {problem, .iterate = &monitor->iterate}};
    unpack_tuning(monitor, problem->tuning);
    if (settings->direction == SWEEP_FORWARD || settings->direction == SWEEP_BACKWARD)
        monitor->direction = settings->direction == SWEEP_FORWARD ? DIRECTION_FORWARD : DIRECTION_BACKWARD;
    *result = (LongRunResult){.scale = 1, .errors = memory_alloc(block_count, sizeof *result->errors)};
    monitor_begin(monitor);
    return convergence_log_open(&monitor->log, iterate.facts, settings, error);
}

void monitor_close(Monitor *monitor) {
    convergence_log_close(&monitor->log);
    measure_errors_free(&monitor->measures);
    memory_free(monitor->jacobi_changes);
}

void monitor_begin(Monitor *monitor) {
    monitor->milestones = (Milestones){0};
    monitor->trend = monitor->measure_trend = (Trend){0};
    monitor->steps = monitor->best_step = monitor->rounding_steps = 0;
    monitor->goal = monitor->tolerance;
    monitor->entry_ratio = 0;
    monitor->best_change = monitor->distance = INFINITY;
    monitor->reason = STILL_RUNNING;
    monitor->checked = monitor->weights_final = monitor->done = monitor->result->converged = false;
    monitor_set_errors(monitor, (BlockError){2, NOTHING_KNOWN});
    if (monitor_passes_left(monitor) == 0)
        monitor_end(monitor, STOPPED_OUT_OF_SWEEPS);
}

void monitor_end(Monitor *monitor, StopReason reason) {
    monitor->reason = reason;
    monitor->done = true;
}

uint64_t monitor_passes_left(const Monitor *monitor) {
    uint64_t passes = monitor->iterate.facts->passes;
    return monitor->last_pass > passes ? monitor->last_pass - passes : 0;
}

void monitor_say(const Monitor *monitor, void (*say)(const char *, ...), const char *format, ...) {
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (monitor->iterate.facts->is_first_rank)
        say("%s", text);
}

void monitor_set_method(Monitor *monitor, const char *name, const char *description) {
    if (monitor->method_description && strcmp(monitor->method_description, description) != 0)
        monitor_say(monitor, progress_note, "changing from %s to %s after %" PRIu64 " sweeps",
                    monitor->method_description, description, monitor->iterate.facts->passes);
    monitor->method_description = description;
    monitor->result->method = name;
}

static StopReason find_reason(Monitor *monitor, const StepStatistics *statistics) {
    double change = statistics->total.change / statistics->total.mass;
    /* Once the large entries have settled, progress shows in the small ones alone. */
    double left = change > TREND_ROUNDING ? change : TREND_ROUNDING * fmin(monitor->distance * 1e-30, 1);
    monitor->steps++;
    if (left < 0.99 * monitor->best_change) {
        monitor->best_change = left;
        monitor->best_step = monitor->steps;
    }
    uint64_t idle = monitor->steps - monitor->best_step;
    if (monitor->distance < 1 && !monitor->is_rough)
        return STOPPED_CONVERGED;
    if (monitor_passes_left(monitor) <= (statistics->blocks || monitor->checked ? 0 : 1))
        return STOPPED_OUT_OF_SWEEPS;
    monitor->rounding_steps =
        statistics->total.relative_change <= 64 * TREND_ROUNDING ? monitor->rounding_steps + 1 : 0;
    if (change <= 16 * TREND_ROUNDING && statistics->total.relative_change < MOVING &&
        idle > (monitor->rounding_steps > 8 ? 8 : ROUNDING_PATIENCE + monitor->steps / 2))
        return STOPPED_ROUNDING;
    return idle > PATIENCE + monitor->steps / 2 ? STOPPED_STALLED : STILL_RUNNING;
}

bool monitor_checkpoint(const Monitor *monitor, Error *error) {
    return monitor->iterate.operations->checkpoint(&monitor->iterate, pack_tuning(monitor), error);
}

bool monitor_judge(Monitor *monitor, StepStatistics statistics, Error *error) {
    if (monitor->judge)
        return monitor->judge(monitor, statistics, error);
    monitor->checked = statistics.checked;
    monitor->change = statistics.total.change / statistics.total.mass;
    if (!(statistics.total.mass > 1e-200 && statistics.total.mass < 1e200 && isfinite(statistics.total.change))) {
        monitor_begin(monitor);
        monitor_end(monitor, STOPPED_DIVERGED);
        return true;
    }
    monitor->result->scale = 1 / statistics.total.mass;
    monitor->result->omega = monitor->tuning.omega;
    if (!monitor_judge_errors(monitor, statistics, error))
        return false;
    StopReason reason = find_reason(monitor, &statistics);
    /* A tolerance that has been tightened is only a means to epsilon. */
    if ((reason == STOPPED_ROUNDING || reason == STOPPED_STALLED) && !monitor->disagreed &&
        monitor->distance * monitor->tolerance < fmin(monitor->settings->epsilon, LOOSEST_TOLERANCE))
        reason = STOPPED_CONVERGED;
    if (reason != STILL_RUNNING)
        monitor_end(monitor, reason);
    return convergence_log_step(&monitor->log, monitor->result->method, statistics.total, statistics.error,
                                monitor->goal, error) &&
           monitor_checkpoint(monitor, error);
}

bool monitor_step(Monitor *monitor, BlockChange change, Error *error) {
    double step = change.change / change.mass;
    trend_add(&monitor->trend, step);
    if (monitor->settings->direction == SWEEP_ALTERNATE)
        monitor->direction = monitor->direction == DIRECTION_FORWARD ? DIRECTION_BACKWARD : DIRECTION_FORWARD;
    if (milestones_is_due(&monitor->milestones, step)) {
        Sketch last = monitor->milestone;
        if (!sketch_take(&monitor->iterate, &monitor->milestone, error))
            return false;
        milestones_add(&monitor->milestones, step, sketch_distance(&last, &monitor->milestone));
    }
    double amplification = MILESTONE_MARGIN * monitor->milestones.amplification;
    double estimate =
        fmax(step <= TREND_ROUNDING ? TREND_ROUNDING : trend_error(&monitor->trend), amplification * step);
    return monitor_judge(monitor, (StepStatistics){.total = change, .error = estimate}, error);
}

void monitor_solved(Monitor *monitor, double relative_error) {
    monitor->checked = false;
    monitor->distance = relative_error / monitor->settings->epsilon;
    monitor->disagreed = false;
    monitor_set_errors(monitor, (BlockError){relative_error, relative_error});
    monitor_end(monitor, monitor->distance <= 1 ? STOPPED_SOLVED : STOPPED_ROUNDING);
}

void monitor_explain(Monitor *monitor, const char *method, const char *advice) {
    StopReason reason = monitor->reason;
    if (reason == STOPPED_CONVERGED || reason == STOPPED_SOLVED)
        return;
    monitor->result->is_stuck = reason != STOPPED_OUT_OF_SWEEPS;
    if (reason == STOPPED_AMBIGUOUS || (monitor->disagreed && reason != STOPPED_OUT_OF_SWEEPS))
        monitor_say(monitor, progress_warn,
                    "parts of the chain exchange probability too slowly for %s to find their shares; %s", method,
                    advice);
    else if (reason == STOPPED_ROUNDING)
        monitor_say(monitor, progress_warn, "rounding keeps %s from reaching -e %g; ask for less, or %s", method,
                    monitor->settings->epsilon, advice);
    else if (reason != STOPPED_OUT_OF_SWEEPS)
        monitor_say(monitor, progress_warn, "%s has %s; %s", method,
                    reason == STOPPED_STALLED ? "stopped making progress" : "diverged", advice);
    if (monitor->disagreed || reason == STOPPED_AMBIGUOUS || reason == STOPPED_STALLED)
        monitor_raise_errors(monitor, INFINITY, NULL);
}

bool monitor_finish(Monitor *monitor, Error *error) {
    const LongRunProblem *problem = monitor->problem;
    LongRunResult *result = monitor->result;
    const double *sums = monitor->check.sums;
    double mass = 0;
    if ((!monitor->checked && !residual_find(&monitor->iterate, monitor_prepare_check(monitor), NULL, error)) ||
        !residual_drop_negatives(&monitor->iterate, &monitor->check, &mass, error))
        return false;
    result->scale = 1 / mass;
    result->residual = sums[CHECK_FLOW] > 0 ? sums[CHECK_RESIDUAL] / sums[CHECK_FLOW] : 0;
    /* The error can be no less than the negative entries, nor than what it takes to leave this residual. */
    double proved = fmax(fmin(sums[CHECK_POSITIVE], sums[CHECK_NEGATIVE]),
                         sums[CHECK_RESIDUAL] / (4 * monitor->iterate.facts->largest_exit_rate)) /
                    mass;
    monitor_raise_errors(monitor, proved, NULL);
    result->converged = (monitor->reason == STOPPED_CONVERGED || monitor->reason == STOPPED_SOLVED) && isfinite(mass) &&
                        mass > 0 && proved <= problem->settings->epsilon;
    return monitor->reason == STOPPED_SOLVED
               ? convergence_log_step(&monitor->log, result->method, (BlockChange){.mass = 1}, result->error_estimate,
                                      monitor->goal, error)
               : true;
}
