/* The part of the monitor that turns a step's statistics into an error for each block and measure. */
#include "common/converge/monitor.h"

#include <float.h>

#include "common/converge/restart.h"

static const double WEIGH_AT = 1e-4;     /* the L1 error at which the measures are first weighed */
static const double WEIGHTS_GOOD = 0.05; /* the error of a measure at which its weights are final */
static const double SMALL_MEASURE = 1e3; /* its error is this many times the vector's, and may fall more slowly */

static BlockIndex block_count(const Monitor *monitor) {
    return monitor->iterate.facts->blocks->count;
}

void monitor_set_errors(Monitor *monitor, BlockError each) {
    monitor->result->error_estimate = each.absolute;
    for (BlockIndex b = 0; b < block_count(monitor); b++)
        monitor->result->errors[b] = each;
}

/* Shares the error among the blocks as the change is shared. No block is taken to be better than the whole, since an
 * error anywhere reaches all of them through the sum. */
static void spread_error(Monitor *monitor, const StepStatistics *statistics, double least_factor) {
    const BlockChange *blocks = statistics->blocks;
    double mass = 0, change = 0, error = statistics->error;
    for (BlockIndex b = 0; b < block_count(monitor); b++) {
        mass += blocks[b].mass;
        change += blocks[b].change;
    }
    double factor = fmax(error / fmax(change / mass, DBL_EPSILON), least_factor);
    monitor->result->error_estimate = error;
    for (BlockIndex b = 0; b < block_count(monitor); b++) {
        double share = blocks[b].mass / mass, absolute = factor * blocks[b].change / mass;
        if (statistics->chi_square_error > 0) /* by the Cauchy-Schwarz inequality */
            absolute = fmin(absolute, statistics->chi_square_error * (sqrt(share) + statistics->chi_square_error));
        double relative = fmin(fmax(factor * blocks[b].relative_change, error), NOTHING_KNOWN);
        /* The slow-mode check vouches only for entries that are settled. */
        monitor->result->errors[b] =
            (BlockError){fmax(absolute, error * share), relative > SETTLED / 4 ? fmax(relative, 1) : relative};
    }
}

Residual *monitor_prepare_check(Monitor *monitor) {
    double mean_flow = monitor->flow / monitor->result->scale / (double)monitor->iterate.facts->state_count;
    monitor->check.floor = FLOW_FLOOR * monitor->depth * mean_flow;
    return &monitor->check;
}

static bool check_now(Monitor *monitor, BlockChange *blocks, Error *error) {
    monitor->checked = true;
    return residual_find(&monitor->iterate, monitor_prepare_check(monitor), blocks, error);
}

/* A small measure lives on entries that the L1 norm does not see, so it gets a trend of its own. */
static bool follow_small_measure(Monitor *monitor, const StepStatistics *statistics, double *worst, Error *error) {
    double moved = *worst * fmax(statistics->total.change / statistics->total.mass, DBL_EPSILON) / statistics->error;
    trend_add(&monitor->measure_trend, moved);
    double own = moved < 1e-13 ? 0 : trend_error(&monitor->measure_trend);
    if (own <= *worst)
        return true;
    spread_error(monitor, statistics, fmin(own / moved, NOTHING_KNOWN));
    return measure_errors_worst(&monitor->measures, monitor->result->errors, worst, error);
}

static bool weigh(Monitor *monitor, double *worst, Error *error) {
    bool ok = measure_errors_weigh(&monitor->measures, monitor->result->scale, error) &&
              measure_errors_worst(&monitor->measures, monitor->result->errors, worst, error);
    monitor->weights_final = *worst <= WEIGHTS_GOOD && !monitor->measures.has_zero;
    return ok;
}

/* The largest relative error of a measure; 0 until the vector is good enough to weigh them. */
static bool judge_measures(Monitor *monitor, const StepStatistics *statistics, bool each_step, double *worst,
                           Error *error) {
    double epsilon = monitor->tolerance;
    *worst = 0;
    if (!monitor->measures.weighed)
        return statistics->error > fmax(WEIGH_AT, epsilon) || weigh(monitor, worst, error);
    if (!measure_errors_worst(&monitor->measures, monitor->result->errors, worst, error))
        return false;
    if (!monitor->weights_final && fmax(*worst, statistics->error) <= epsilon) {
        monitor->measure_trend = (Trend){0};
        if (!weigh(monitor, worst, error))
            return false;
    }
    return !each_step || *worst < SMALL_MEASURE * statistics->error ||
           follow_small_measure(monitor, statistics, worst, error);
}

/* Two solutions can be compared entry by entry only when each entry that carries flow is settled. The blocks' errors do
 * not tell, since a block may have both large entries and small ones that are still draining. */
static bool judge_entries(Monitor *monitor, const StepStatistics *statistics, Error *error) {
    const double goal = SETTLED / 4;
    if (!monitor->checked && monitor->distance < 1 && monitor->entry_ratio * statistics->error < goal &&
        monitor_passes_left(monitor) > 0 && !check_now(monitor, NULL, error))
        return false;
    if (monitor->checked) {
        const Residual *check = &monitor->check;
        double amplification = statistics->error / fmax(statistics->total.change / statistics->total.mass, DBL_EPSILON);
        double entry_error =
            fmax(fmax(amplification, statistics->amplification), 1) * check->maxima[CHECK_ENTRY_CHANGE];
        monitor->flow = check->sums[CHECK_FLOW] / (check->sums[CHECK_POSITIVE] + check->sums[CHECK_NEGATIVE]);
        monitor->entry_ratio = check->floor > 0 ? entry_error / fmax(statistics->error, DBL_MIN) : 0;
        monitor->distance =
            fmax(monitor->distance, check->floor > 0 ? entry_error / goal : fmin(entry_error / goal, 1));
    } else {
        monitor->distance = fmax(fmax(monitor->distance, 1), monitor->entry_ratio * statistics->error / goal);
    }
    return true;
}

bool monitor_judge_errors(Monitor *monitor, StepStatistics statistics, Error *error) {
    const SolveSettings *settings = monitor->settings;
    bool each_step = statistics.blocks != NULL;
    if (!each_step && settings->stop == STOP_ERROR && statistics.error <= monitor->goal) {
        if (!monitor->jacobi_changes)
            monitor->jacobi_changes = memory_alloc(block_count(monitor), sizeof *monitor->jacobi_changes);
        if (!check_now(monitor, monitor->jacobi_changes, error))
            return false;
        statistics.blocks = monitor->jacobi_changes;
    }
    if (statistics.blocks && statistics.error < 2)
        spread_error(monitor, &statistics, fmax(statistics.amplification, 1));
    else
        monitor_set_errors(monitor, (BlockError){fmin(statistics.error, 2), NOTHING_KNOWN});
    if (settings->stop == STOP_CHANGE) {
        monitor->distance = statistics.total.relative_change / settings->epsilon;
        return true;
    }
    monitor->distance = statistics.error / monitor->goal;
    if (!statistics.blocks || statistics.error >= 2 || monitor->is_rough)
        return true;
    double worst = 0;
    if (!judge_measures(monitor, &statistics, each_step, &worst, error))
        return false;
    monitor->measure_ratio = worst / fmax(statistics.error, DBL_MIN);
    monitor->distance = fmax(worst, statistics.error) / monitor->tolerance;
    if (!judge_entries(monitor, &statistics, error))
        return false;
    if (isfinite(worst))
        monitor->goal = statistics.error / monitor->distance / (each_step ? 1 : 2);
    return true;
}

void monitor_raise_errors(Monitor *monitor, double relative_error, const BlockChange *blocks) {
    LongRunResult *result = monitor->result;
    double added = fmin(relative_error, 2) - result->error_estimate, mass = 0;
    if (added <= 0)
        return;
    for (BlockIndex b = 0; blocks && b < block_count(monitor); b++)
        mass += blocks[b].mass;
    for (BlockIndex b = 0; b < block_count(monitor); b++)
        result->errors[b] = (BlockError){result->errors[b].absolute + added * (blocks ? blocks[b].mass / mass : 1),
                                         fmin(fmax(result->errors[b].relative, relative_error), NOTHING_KNOWN)};
    result->error_estimate += added;
}
