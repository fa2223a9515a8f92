/* The first try at the Poisson equation, which is enough where a chain mixes well. */
#include "common/linalg/narrow_correction.h"
#include "common/query/prover.h"

static void balance_block(const Visit *visit, void *context) {
    (void)context;
    const double *imbalances = visit_imbalances(visit, false);
    for (uint32_t k = 0; k < visit->size; k++)
        visit->values[0][k] = visit->values[1][k] + imbalances[k];
}

Vector *prover_quick_potential(Prover *prover, Vector *reward, double goal, bool *is_near) {
    Workspace *work = prover->work;
    const QueryJob *job = prover->checker->job;
    if (prover->factors || work->needs_levels || !job->may_narrow || !narrow_correction_suits(work))
        return NULL;
    Vector *h = NULL, *values = work_copy(work, reward);
    for (double range = prover_look_at(prover, values), gain = 0;
         range > goal && gain < LEAST_NARROW_GAIN && prover_may_go_on(prover);) {
        prover_subtract_means(prover, values);
        uint64_t first_pass = work_passes(work);
        Vector *next = narrow_correction(&prover->system, values, job->long_run_omega, goal / range / 4,
                                         LESSER(prover->passes, prover->last_pass - first_pass));
        prover->is_narrow = next && work_passes(work) - first_pass < prover->passes;
        if (!next)
            break;
        WORK_SET(work, next, {1, next}, {1, h});
        work_gather(work, SIDE_OUTFLOW, next,
                    (Pass){balance_block, .operands = {{values, ACCESS_WRITE}, {reward, ACCESS_READ}}});
        gain = prover_look_at(prover, values) / range;
        range *= gain;
        WORK_FREE(work, gain < 1 ? h : next);
        h = gain < 1 ? next : h;
        *is_near = range <= goal;
        prover_tell_range(work, "sweeps in floats", range);
    }
    WORK_FREE(work, values);
    return h;
}
