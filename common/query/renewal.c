/* Proved bounds on long-run means, by the renewal-reward theorem. */
#include "common/query/certificate.h"

#include "common/base/progress.h"
#include "common/linalg/regeneration.h"

enum { FIRST_PASSES = 400 };

typedef struct {
    Checker checker; /* on a copy of the workspace, since a solve that falls short here is not yet a failure */
    Vector *classes;
    Vector *renewals, *fixed; /* one state of each class; and with them, the states outside the classes */
    size_t count;
    /* What the last solve took: the passes for each of its systems, and the regeneration states besides the one of each
     * class. */
    uint64_t passes, most_passes;
    unsigned more_states;
} Cycles;

/* A new vector: the reward that is earned until a regeneration state is met. Elimination is left to the Poisson
 * equation. */
static Vector *solve_until_return(Cycles *cycles, Vector *reward, double *relative_error) {
    Workspace *work = cycles->checker.work;
    Refinement problem = refinement_start(work, SIDE_OUTFLOW, cycles->fixed, reward);
    uint64_t last_pass = work_last_pass(work);
    Vector *x = NULL;
    while (!x && cycles->passes <= cycles->most_passes && work_passes(work) < last_pass && work_ok(work)) {
        uint64_t share = (last_pass - work_passes(work)) / (cycles->more_states + 3);
        x = regeneration_solve(&problem, cycles->more_states, LESSER(cycles->passes, share + 1), relative_error);
        if (x && engine_facts(work->engine)->is_first_rank)
            progress_detail("cycles through %u states solved, to a relative error of %.1e", cycles->more_states + 1,
                            *relative_error);
        if (!x && cycles->more_states < MOST_REGENERATION_STATES)
            cycles->more_states *= 4;
        else if (!x)
            cycles->passes *= 4;
    }
    refinement_free(&problem);
    *relative_error = x ? *relative_error : INFINITY;
    return x ? x : work_constant(work, 0);
}

/* For each class, bounds on what one cycle earns of the positive part of sign * reward, times the exit rate of the
 * regeneration state. For memory_free. */
static Interval *earnings(Cycles *cycles, Vector *reward, double sign) {
    Checker *checker = &cycles->checker;
    Workspace *work = checker->work;
    Interval *bounds = memory_alloc(cycles->count, sizeof *bounds);
    Vector *part = work_vector(work);
    if (work_apply(work, part, (Elementwise){rule_signed_part, reward, .parameter = sign}).largest > 0) {
        double error = 0, *least = memory_alloc(cycles->count, 2 * sizeof *least), *most = least + cycles->count;
        Vector *until_return = solve_until_return(cycles, part, &error);
        work_apply(
            work, part,
            (Elementwise){rule_gathered_inside, part, cycles->renewals, .gather = until_return, .side = SIDE_OUTFLOW});
        certificate_start(checker, part, cycles->classes, least, most);
        error += checker->work->rounding + 2 * checker->rate_error;
        double unresolved = NEGLIGIBLE * fmax(engine_facts(work->engine)->largest_exit_rate, 1);
        for (size_t i = 2; i < cycles->count; i++)
            bounds[i] =
                error < 1 ? (Interval){fmax(most[i] * (1 - error) - unresolved, 0), most[i] / (1 - error) + unresolved}
                          : (Interval){0, INFINITY};
        WORK_FREE(work, until_return);
        memory_free(least);
    }
    WORK_FREE(work, part);
    return bounds;
}

void renewal_tighten(Checker *checker, Vector *reward, Vector *classes, uint64_t most_passes, double *lows,
                     double *highs) {
    Workspace own = *checker->work, *work = &own;
    Cycles cycles = {*checker,
                     classes,
                     regeneration_of_classes(checker->work, checker->space, checker->job->long_run, classes),
                     .count = checker->space->larger_class_count + 2,
                     .passes = FIRST_PASSES,
                     .most_passes = most_passes,
                     .more_states = 1};
    cycles.checker.work = work;
    cycles.fixed = work_make(work, (Elementwise){rule_lies_outside_classes, .a = classes, .b = cycles.renewals});
    if (!checker->certify)
        work_count_rows(work, checker->rate_error);
    Vector *ones = work_constant(work, 1);
    Interval *times = earnings(&cycles, ones, 1);
    WORK_FREE(work, ones);
    if (times[2].low > 0) {
        Interval *gains = earnings(&cycles, reward, 1), *losses = earnings(&cycles, reward, -1);
        for (size_t i = 2; i < cycles.count && work_ok(work); i++) {
            Interval net = interval_apply(OP_SUBTRACT, gains[i], losses[i], losses[i]);
            Interval mean = interval_apply(OP_DIVIDE, net, times[i], times[i]);
            lows[i] = fmax(lows[i], fmin(mean.low, highs[i]));
            highs[i] = fmin(highs[i], fmax(mean.high, lows[i]));
        }
        memory_free(gains);
        memory_free(losses);
    }
    memory_free(times);
    WORK_FREE(work, cycles.renewals, cycles.fixed);
}
