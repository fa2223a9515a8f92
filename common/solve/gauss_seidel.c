/* The methods gs, block-gs and sor. None needs a vector besides x. */
#include "common/solve/methods.h"
#include "common/solve/narrowing.h"

/* Longer trials and shorter strides find a better omega, and spend more sweeps on the way. */
enum { DEFAULT_INNER = 4, TRIAL_SWEEPS = 12, NARROW_SWEEPS_A_LOOK = 4 };
static const double FIRST_STRIDE = 0.12, LAST_STRIDE = 0.02;

static bool run_plain(Monitor *monitor, unsigned inner, Error *error) {
    Sweeper sweeper;
    sweeper_start(&sweeper, monitor, fmin(monitor->tuning.omega, 1), inner);
    bool ok = narrowing_begin(monitor, 0, error);
    for (bool is_spent = !monitor->is_rough; ok && !is_spent;)
        is_spent = (ok = sweeper_run(&sweeper, NARROW_SWEEPS_A_LOOK, true, error)) && narrowing_is_spent(&sweeper);
    return narrowing_end(monitor, error) && ok && sweeper_run(&sweeper, UINT64_MAX, true, error);
}

static bool run_gs(Monitor *monitor, Error *error) {
    return run_plain(monitor, 1, error);
}

static bool run_block_gs(Monitor *monitor, Error *error) {
    return run_plain(monitor, monitor->settings->inner ? (unsigned)monitor->settings->inner : DEFAULT_INNER, error);
}

/* Sweeps for a while, and gives the logarithm of the factor by which each shrank the change. The first few only show
 * the jolt of a new omega. Slower chains need longer trials. */
static bool try_omega(Sweeper *sweeper, double omega, uint64_t sweeps, double *score, Error *error) {
    sweeper_set_omega(sweeper, omega);
    if (!sweeper_run(sweeper, sweeps / 3, false, error))
        return false;
    double before = fmax(sweeper->trend.last, sweeper->trend.before_last);
    uint64_t scored = sweeps - sweeps / 3;
    bool ok = sweeper_run(sweeper, scored, false, error);
    *score = log(fmax(sweeper->trend.last, sweeper->trend.before_last) / before) / (double)scored;
    return ok;
}

/* Raises omega for as long as that does no harm. Convergence slows by itself as the fast modes die, so a trial that
 * looks worse is judged against a fresh one of the omega before it. */
static bool run_adaptive(Sweeper *sweeper, Error *error) {
    const Monitor *monitor = sweeper->monitor;
    double kept = sweeper->omega, kept_score = 0, stride = FIRST_STRIDE;
    uint64_t sweeps = TRIAL_SWEEPS;
    bool ok = try_omega(sweeper, kept, sweeps, &kept_score, error);
    while (ok && !monitor->done && stride >= LAST_STRIDE) {
        double tried = kept + stride * (2 - kept), score = 0;
        ok = try_omega(sweeper, tried, sweeps, &score, error);
        if (ok && !(score < kept_score))
            ok = try_omega(sweeper, kept, sweeps, &kept_score, error);
        if (score < fmin(kept_score, 0) && tried < 1.98) {
            kept = tried;
            kept_score = score;
        } else {
            stride /= 3;
        }
        sweeps += sweeps / 6;
    }
    /* An omega that did well on the modes of the day may yet feed another. */
    while (ok && !monitor->done && kept > 1) {
        if (sweeper->omega != kept)
            sweeper_set_omega(sweeper, kept);
        ok = sweeper_run(sweeper, 4 * sweeps, false, error);
        if (!(trend_factor(&sweeper->trend) < 1) || trend_stalled(&sweeper->trend))
            kept = kept < 1.02 ? 1 : (1 + 2 * kept) / 3;
    }
    if (ok && !monitor->done)
        sweeper_set_omega(sweeper, kept);
    return ok && sweeper_run(sweeper, UINT64_MAX, true, error);
}

static bool run_sor(Monitor *monitor, Error *error) {
    Sweeper sweeper;
    sweeper_start(&sweeper, monitor, monitor->settings->omega, 1);
    return monitor->settings->omega != 0 ? sweeper_run(&sweeper, UINT64_MAX, false, error)
                                         : run_adaptive(&sweeper, error);
}

const Method gs_method = {.name = "gs", .run = run_gs};
const Method block_gs_method = {.name = "block-gs", .run = run_block_gs, .takes_inner = true};
const Method sor_method = {.name = "sor", .run = run_sor, .takes_omega = true};
