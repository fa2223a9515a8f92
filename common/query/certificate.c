#include "common/query/certificate.h"

#include "common/base/progress.h"
#include "common/classical/direct.h"
#include "common/query/anchors.h"
#include "common/query/class_means.h"
#include "common/query/linear.h"
#include "common/query/proof.h"

/* What a correction that uses all its passes should do to the range. */
#define FAIR_GAIN 0.01
enum { FIRST_PASSES = 60, MOST_PASSES = 60 << 8, MOST_ROUNDS = 12 };

typedef struct {
    Inquiry *inquiry;
    Workspace *work;
    Vector *classes;
    size_t count;
    double *lows, *highs;               /* proved */
    double *means, *leasts, *greatests; /* of the vector last looked at */
    System system;
    Elimination *factors;
    bool tried_hierarchy;

    uint64_t passes, last_pass; /* for the next correction, and for all */
} Prover;

static void range_block(const Visit *visit, void *context) {
    (void)context;
    const double *values = visit->values[0], *classes = visit->values[1];
    for (uint32_t k = 0; k < visit->size;) {
        double class = classes[k], least = INFINITY, greatest = -INFINITY, poison = 0;
        for (; k < visit->size && classes[k] == class; k++) {
            least = LESSER(least, values[k]);
            greatest = GREATER(greatest, values[k]);
            poison += values[k] * 0;
        }
        signed_maximum_raise(visit->maxima + 4 * (size_t) class, isnan(poison) ? INFINITY : greatest);
        signed_maximum_raise(visit->maxima + 4 * (size_t) class + 2, isnan(poison) ? INFINITY : -least);
    }
}

void certificate_start(Inquiry *inquiry, Vector *reward, Vector *classes, double *lows, double *highs) {
    size_t count = inquiry->space->larger_class_count + 2;
    double *pairs = memory_alloc(count, 4 * sizeof *pairs);
    work_visit(inquiry->work, (Pass){.visit = range_block,
                                     .operands = {{reward, ACCESS_READ}, {classes, ACCESS_READ}},
                                     .maxima = pairs,
                                     .maximum_count = 4 * count,
                                     .serial = count > 1024});
    for (size_t i = 0; i < count; i++) {
        lows[i] = 0 - signed_maximum(pairs + 4 * i + 2);
        highs[i] = signed_maximum(pairs + 4 * i);
    }
    memory_free(pairs);
}

/* The largest relative half-width. Bounds about 0 have none. */
static double spread(const Prover *prover, const double *lows, const double *highs) {
    double largest = 0;
    for (size_t i = 2; i < prover->count; i++) {
        double width = highs[i] - lows[i];
        double size = prover->means[i] != 0 ? fabs(prover->means[i]) : fmax(fabs(lows[i]), fabs(highs[i]));
        if (width > NEGLIGIBLE)
            largest = fmax(largest, width < INFINITY ? width / (2 * size) : INFINITY);
    }
    return largest;
}

/* Finds the means and ranges of `values`, and returns how far it is from constant. */
static double look_at(Prover *prover, Vector *values) {
    class_estimates(prover->inquiry, values, prover->classes, prover->means, NULL);
    certificate_start(prover->inquiry, values, prover->classes, prover->leasts, prover->greatests);
    return spread(prover, prover->leasts, prover->greatests);
}

static void try_elimination(Prover *prover, uint64_t most_work) {
    Workspace *work = prover->work;
    if (prover->factors || !direct_may_fit(work->engine, most_work))
        return;
    Vector *fixed = anchors_of_classes(prover->inquiry, prover->inquiry->job->long_run, prover->classes);
    work_apply(work, fixed, (Formula){rule_lies_outside_classes, .a = prover->classes, .b = fixed});
    if (work_ok(work))
        direct_factor(work->engine, fixed, most_work, &prover->factors, work->error);
    if (prover->factors && elimination_closed_classes(prover->factors) > 0) {
        elimination_free(prover->factors);
        prover->factors = NULL;
    }
    WORK_FREE(work, prover->factors ? prover->system.fixed : fixed);
    if (prover->factors)
        prover->system.fixed = fixed;
}

/* From sweeps to levels, if they fit; and from there to elimination and more passes. */
static void try_harder(Prover *prover, bool gained) {
    System *system = &prover->system;

    if (!prover->tried_hierarchy) {
        prover->tried_hierarchy = true;
        if ((system->hierarchy = hierarchy_create(prover->work, system->fixed, prover->inquiry->job->long_run)))
            return;
    }
    if (!gained) {
        hierarchy_free(system->hierarchy);
        system->hierarchy = NULL;
    }
    try_elimination(prover, linear_direct_work(prover->inquiry, prover->passes));
    prover->passes *= 4;
}

static void deviation_block(const Visit *visit, void *context) {
    const Prover *prover = context;
    double *values = visit->values[0];
    const double *classes = visit->values[1];
    for (uint32_t k = 0; k < visit->size; k++)
        values[k] = classes[k] >= 2 ? values[k] - prover->means[(size_t)classes[k]] : 0;
}

/* A new h that about solves -Q h = values - means. Spoils `values`. */
static Vector *potential(Prover *prover, Vector *values, double reduction) {
    Workspace *work = prover->work;
    work_visit(work,
               (Pass){deviation_block, prover, .operands = {{values, ACCESS_UPDATE}, {prover->classes, ACCESS_READ}}});
    if (!prover->factors)
        return system_correction(&prover->system, values, NULL, reduction,
                                 LESSER(prover->passes, prover->last_pass - work_passes(work)));
    Vector *h = work_make(work, (Formula){rule_outside, .a = values, .b = prover->system.fixed});
    double *array = memory_alloc(engine_facts(work->engine)->state_count, sizeof *array);
    if (work_ok(work) && direct_fetch(work->engine, h, array, work->error)) {
        elimination_solve(prover->factors, SIDE_OUTFLOW, array);
        direct_store(work->engine, array, h, work->error);
    }
    memory_free(array);
    return h;
}

static void flattened_block(const Visit *visit, void *context) {
    (void)context;
    const double *gathered = visit_gathered(visit), *exit_rates = visit_exit_rates(visit);
    for (uint32_t k = 0; k < visit->size; k++)
        visit->values[0][k] = visit->values[1][k] + (gathered[k] - exit_rates[k] * visit->x[k]);
}

/* Sets `values` to reward + Q h, by quick arithmetic that proves nothing, and looks at them. `h` may be NULL. */
static double look_with(Prover *prover, Vector *reward, Vector *h, Vector *values) {
    if (h)
        work_gather(prover->work, SIDE_OUTFLOW, h,
                    (Pass){flattened_block, .operands = {{values, ACCESS_WRITE}, {reward, ACCESS_READ}}});
    else
        WORK_SET(prover->work, values, {1, reward});
    return look_at(prover, values);
}

/* A new h for which reward + Q h is flatter than `reward`; or NULL. The means are found anew for each correction,
 * since their error shrinks with the range. */
static Vector *flatten(Prover *prover, Vector *reward, double goal) {
    Workspace *work = prover->work;
    Vector *h = NULL, *values = work_vector(work);
    double best = look_with(prover, reward, NULL, values);
    while (best > goal && prover->passes <= MOST_PASSES && work_passes(work) < prover->last_pass && work_ok(work)) {
        uint64_t first_pass = work_passes(work);
        Vector *trial = potential(prover, values, fmin(fmax(goal / best / 4, h ? 1e-8 : 1e-4), 0.1));
        bool cut_short = work_passes(work) - first_pass >= prover->passes;
        if (h)
            WORK_SET(work, trial, {1, trial}, {1, h});
        double now = look_with(prover, reward, trial, values), gain = now / best;
        WORK_FREE(work, gain < 1 ? h : trial);
        h = gain < 1 ? trial : h;
        bool is_slow = now > goal && (!h || (cut_short && !(gain < FAIR_GAIN)));
        if (prover->factors || (!is_slow && !(gain < 0.5)))
            break;
        if (is_slow)
            try_harder(prover, gain < 0.5);
        best = gain < 1 ? now : look_with(prover, reward, h, values);
    }
    WORK_FREE(work, values);
    return h;
}

/* `ends` are rewards whose means lie below and above the true one. Both are moved by the h of the upper, unless
 * `lone` picks one. */
static void prove(Prover *prover, Vector *ends[2], int lone, double goal) {
    Vector *h = flatten(prover, ends[lone >= 0], goal);
    if (!h)
        return;
    proof_add(prover->work, h, lone > 0 ? NULL : ends[0], lone < 0 ? NULL : ends[1]);
    WORK_FREE(prover->work, h);
    for (int end = 0; end < 2; end++) {
        certificate_start(prover->inquiry, ends[end], prover->classes, prover->leasts, prover->greatests);
        for (size_t i = 2; i < prover->count && work_ok(prover->work); i++)
            if (end == 0)
                prover->lows[i] = fmax(prover->lows[i], prover->leasts[i]);
            else
                prover->highs[i] = fmin(prover->highs[i], prover->greatests[i]);
    }
}

static double moved_outwards(const StateView *state) {
    return state->a + state->parameter * fabs(state->a);
}

/* Rounding is large in the states that are far from the mean, and those are rare. So once it fills the bounds, each
 * end is flattened on its own, its rounding included. */
static void run(Prover *prover, Vector *reward, double goal) {
    Workspace *work = prover->work;
    Vector *ends[2];
    for (int end = 0; end < 2; end++)
        ends[end] =
            work_make(work, (Formula){moved_outwards, .a = reward, .parameter = (2 * end - 1) * MODEL_ROUNDING});
    try_elimination(prover, linear_direct_work(prover->inquiry, 0) / 8);
    if (!prover->factors)
        system_choose_direction(&prover->system, prover->inquiry->job->long_run);
    double now = INFINITY;
    for (int round = 0; round < MOST_ROUNDS && work_ok(work); round++) {

        double before = now;
        if (round == 0)
            prove(prover, ends, 0, goal * 0.9);
        for (int lone = -1; round > 0 && lone <= 1; lone += 2)
            prove(prover, ends, lone, goal * 0.4);
        now = spread(prover, prover->lows, prover->highs);
        if (now <= goal || now > before / 2)
            break;
    }
    WORK_FREE(work, ends[0], ends[1]);
}

void certificate_tighten(Inquiry *inquiry, Vector *reward, Vector *classes, double *lows, double *highs) {
    Workspace *work = inquiry->work;
    size_t count = inquiry->space->larger_class_count + 2;
    double *numbers = memory_alloc(count, 3 * sizeof *numbers), goal = inquiry->job->epsilon;
    Prover prover = {inquiry,
                     work,
                     classes,
                     count,
                     lows,
                     highs,
                     numbers,
                     numbers + count,
                     numbers + 2 * count,
                     .system = {work, SIDE_OUTFLOW},
                     .passes = FIRST_PASSES,
                     .last_pass = inquiry_last_pass(inquiry)};
    if (spread(&prover, lows, highs) > goal) {
        if (inquiry->space->transient_count > 0)
            prover.system.fixed = work_make(work, (Formula){rule_lies_outside_classes, .a = classes});
        run(&prover, reward, goal);
    }
    double reached = spread(&prover, lows, highs);
    if (reached > fmax(goal, ROUNDING_ALLOWED) && work_ok(work) && engine_facts(work->engine)->speaks)
        progress_warn("the bounds on a long-run mean could be narrowed only to a relative %.1e", reached);
    elimination_free(prover.factors);
    hierarchy_free(prover.system.hierarchy);
    WORK_FREE(work, prover.system.fixed);
    memory_free(numbers);
}
