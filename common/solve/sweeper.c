#include "common/solve/sweeper.h"

static const double NEARLY_DONE = 4; /* the distance from stopping at which a sweep checks x as it goes */
enum { POLLED_SWEEP = 1, FIRST_MARK = 16, MARK_SWEEPS = 12, SHORT_RUN = 40 };

void sweeper_start(Sweeper *sweeper, Monitor *monitor, double omega, unsigned inner) {
    if (omega == 0)
        omega = monitor->tuning.omega != 0 ? monitor->tuning.omega : 1;
    bool polls = monitor->settings->direction == SWEEP_AUTO && !monitor->tuning.direction_chosen;
    *sweeper = (Sweeper){
        .monitor = monitor, .omega = omega, .inner = inner, .inherited = monitor->tuning.amplification, .polls = polls};
}

void sweeper_set_omega(Sweeper *sweeper, double omega) {
    sweeper->omega = sweeper->monitor->tuning.omega = omega;
    sweeper->trend = (Trend){0};
    sweeper->least_change = 0;
}

static void take_direction(Sweeper *sweeper, double forward_share) {
    Monitor *monitor = sweeper->monitor;
    Direction better = forward_share >= 0.5 ? DIRECTION_FORWARD : DIRECTION_BACKWARD;
    if (sweeper->monitor->settings->direction == SWEEP_AUTO) {
        if (better != sweeper->monitor->direction)
            sweeper->trend = (Trend){0};
        sweeper->monitor->direction = better;
        monitor->tuning.direction_chosen = true;
    }
    bool forward = sweeper->monitor->direction == DIRECTION_FORWARD;
    sweeper->polls = false;
    sweeper->against = forward ? 1 - forward_share : forward_share;
    monitor_say(monitor, progress_detail, "sweeping %s, as %.0f%% of the flow does", forward ? "forward" : "backward",
                100 * (1 - sweeper->against));
}

static bool sweep_with(Sweeper *sweeper, const Pass *after, PassNeeds after_needs, Error *error) {
    const Iterate *iterate = &sweeper->monitor->iterate;
    double forward_share = 0;
    bool polling = !after && sweeper->polls && sweeper->sweeps >= POLLED_SWEEP;
    SweepRequest request = {sweeper->monitor->direction,     sweeper->omega, sweeper->inner, after,
                            polling ? &forward_share : NULL, after_needs};
    sweeper->monitor->checked = false;
    if (!iterate->operations->sweep(iterate, &request, &sweeper->total, error))
        return false;
    sweeper->sweeps++;
    trend_add(&sweeper->trend, sweeper->total.change / sweeper->total.mass);
    sweeper->path_length += sweeper->trend.last;
    if (polling)
        take_direction(sweeper, forward_share);
    if (sweeper->monitor->settings->direction == SWEEP_ALTERNATE)
        sweeper->monitor->direction =
            sweeper->monitor->direction == DIRECTION_FORWARD ? DIRECTION_BACKWARD : DIRECTION_FORWARD;
    return true;
}

bool sweeper_smooth(Sweeper *sweeper, Sketch *sketch, Error *error) {
    if (!sketch)
        return sweep_with(sweeper, NULL, NEEDS_NOTHING, error);
    Pass sketching = sketch_pass(sketch);
    bool ok = sweep_with(sweeper, &sketching, NEEDS_X, error);
    sketch_finish(sketch);
    return ok;
}

static double estimate_error(Sweeper *sweeper) {
    Tuning *tuning = &sweeper->monitor->tuning;
    double change = fmax(sweeper->total.change / sweeper->total.mass, TREND_ROUNDING / 8);
    double estimate = sweeper->amplification > 0 ? sweeper->amplification * change : trend_error(&sweeper->trend);
    /* Steps that are down to rounding have lost sight of the slowest modes, and a short run has not met them yet. */
    if (change <= 100 * TREND_ROUNDING && tuning->amplification > 0)
        return tuning->amplification * change;
    if ((double)sweeper->sweeps < fmin(sweeper->inherited, SHORT_RUN))
        estimate = fmax(estimate, sweeper->inherited * change);
    if (estimate < 1)
        tuning->amplification = estimate / change;
    return estimate;
}

static bool may_be_last(const Sweeper *sweeper) {
    const Monitor *monitor = sweeper->monitor;
    const Trend *trend = &sweeper->trend;
    double factor = trend->steps >= 2 ? fmin(trend->last / trend->before_last, 1) : 1;
    /* The published rule is there to count sweeps by, so it errs towards a check that proves needless. */
    double near = sweeper->monitor->settings->stop == STOP_CHANGE ? NEARLY_DONE : sweeper->is_erratic ? 100 : 1;
    return monitor->distance * factor * factor < near || monitor_passes_left(monitor) == 1;
}

bool sweeper_sweep(Sweeper *sweeper, Sketch *sketch, Error *error) {
    Monitor *monitor = sweeper->monitor;
    bool checking = sweeper->inner <= 1 && !monitor->is_rough && may_be_last(sweeper);
    Pass check = residual_after_sweep(monitor_prepare_check(monitor), sweeper->omega);
    if (!(checking ? sweep_with(sweeper, &check, NEEDS_EXIT_RATES, error) : sweeper_smooth(sweeper, sketch, error)))
        return false;
    StepStatistics statistics = {.total = sweeper->total,
                                 .blocks = monitor->iterate.operations->block_changes(&monitor->iterate),
                                 .error = estimate_error(sweeper),
                                 .checked = checking};
    if (!monitor_judge(monitor, statistics, error))
        return false;
    if (sweeper->monitor->done)
        return true;
    /* A sweep keeps the flow against its direction, not the sum, which a stiff chain can take far from 1. */
    bool is_off_scale = fabs(log10(sweeper->total.mass)) > 4;
    if (is_off_scale && !iterate_scale(&monitor->iterate, 1 / sweeper->total.mass, error))
        return false;
    if (is_off_scale)
        monitor->result->scale = 1;
    return !sketch || !(checking || is_off_scale) || sketch_take(&monitor->iterate, sketch, error);
}

/* At each doubling of their number, slow sweeps are tested for a negative or complex dominant eigenvalue: over a few of
 * them, |x_m - x_0| is then far below sum |x_k - x_(k-1)|. */
static bool find_oscillation(Sweeper *sweeper, bool *found, Error *error) {
    const Iterate *iterate = &sweeper->monitor->iterate;
    uint64_t steps = sweeper->trend.steps, since = steps - MARK_SWEEPS;
    *found = false;
    if (steps >= FIRST_MARK && (steps & (steps - 1)) == 0 && trend_factor(&sweeper->trend) > 0.9) {
        sweeper->path_length = 0;
        sweeper->marked = true;
        return sketch_take(iterate, &sweeper->mark, error);
    }
    if (!sweeper->marked || (since & (since - 1)) != 0)
        return true;
    Sketch now;
    if (!sketch_take(iterate, &now, error))
        return false;
    *found = sweeper->trend.last > 100 * TREND_ROUNDING &&
             (sketch_distance(&sweeper->mark, &now) < 0.3 * sweeper->path_length ||
              (trend_stalled(&sweeper->trend) && sweeper->trend.last > 0.1));
    sweeper->marked = false;
    return true;
}

bool sweeper_run(Sweeper *sweeper, uint64_t count, bool may_damp, Error *error) {
    for (uint64_t i = 0; i < count && !sweeper->monitor->done; i++) {
        bool oscillating = false;
        if (!sweeper_sweep(sweeper, NULL, error) ||
            (may_damp && !sweeper->monitor->done && sweeper->omega > DAMPED_OMEGA + 0.01 &&
             !find_oscillation(sweeper, &oscillating, error)))
            return false;
        if (oscillating) {
            monitor_say(sweeper->monitor, progress_note, "the sweeps oscillate; under-relaxing them with omega %g",
                        DAMPED_OMEGA);
            sweeper_set_omega(sweeper, DAMPED_OMEGA);
        }
    }
    return true;
}
