#include "common/query/certificate.h"

#include <float.h>

#include "common/base/progress.h"
#include "common/linalg/direct.h"
#include "common/linalg/linear.h"
#include "common/linalg/narrow_correction.h"
#include "common/linalg/regeneration.h"
#include "common/query/prover.h"

/* What a correction that uses all its passes should do to the range. */
#define FAIR_GAIN 0.01
/* Bounds on a mean below this share of the terms that cancel in it count as narrow if they are for that share. */
#define CANCELLED_SHARE 1e-3
/* The most that one correction is asked to do; less at first, while the means are rough. */
#define LEAST_REDUCTION 1e-8
#define FIRST_REDUCTION 1e-4
/* For preconditioner_create. A lower share levels more weakly joined groups, but magnifies more noise. */
#define LEAST_EXIT_SHARE 1e-10
#define PATIENT_EXIT_SHARE 1e-20
enum { MOST_ROUNDS = 12 };
/* Without patience, so many corrections may use all their passes and go uphill, before cycles are tried. */
enum { FOLLOW_UPS = 2, MOST_SETBACKS = 2 };
enum { FIRST_RENEWAL_PASSES = 1600 };
enum { LOWER, UPPER };

/* A new vector that marks one state of each class, and the states outside the classes. */
static Vector *pinned_states(const Prover *prover) {
    const Checker *checker = prover->checker;
    Vector *fixed = regeneration_of_classes(checker->work, checker->space, checker->job->long_run, prover->classes);
    work_apply(prover->work, fixed, (Elementwise){rule_lies_outside_classes, .a = prover->classes, .b = fixed});
    return fixed;
}

static void try_elimination(Prover *prover, uint64_t most_work) {
    Workspace *work = prover->work;
    if (prover->factors || !direct_may_fit(work->engine, most_work))
        return;
    Vector *fixed = pinned_states(prover);
    if (work_ok(work))
        direct_factor(work->engine, fixed, 0, most_work, &prover->factors, work->error);
    if (prover->factors && elimination_closed_classes(prover->factors) > 0) {
        elimination_free(prover->factors);
        prover->factors = NULL;
    }
    WORK_FREE(work, prover->factors ? prover->system.fixed : fixed);
    if (prover->factors)
        prover->system.fixed = fixed;
}

static bool build_levels(Prover *prover, Vector *weights) {
    System *system = &prover->system;
    system->preconditioner = preconditioner_create(
        prover->work,
        (PreconditionerSetup){SIDE_OUTFLOW, system->fixed, weights,
                              .least_exit_share = prover->is_patient ? PATIENT_EXIT_SHARE : LEAST_EXIT_SHARE});
    return (prover->work->needs_levels = system->preconditioner != NULL);
}

/* Where the long run is steep, levels that it weighs neglect the rare states, and a proof needs them all. */
static bool build_levels_by_occupancy(Prover *prover) {
    Workspace *work = prover->work;
    System *system = &prover->system;
    prover->tried_occupancy = true;
    preconditioner_free(system->preconditioner, work);
    WORK_FREE(work, system->fixed);
    system->fixed = pinned_states(prover);
    Vector *occupancy = refinement_occupancy(work, system->fixed, prover->last_pass, NULL);
    system->direction = direction_of_flow(work, SIDE_OUTFLOW, occupancy, system->fixed);
    bool is_built = build_levels(prover, occupancy);
    WORK_FREE(work, occupancy);
    return is_built;
}

static double lies_below_in_class(const StateView *state) {
    return state->b >= 2 && state->a < state->parameter;
}

/* Whether a state of a class is less likely than this in the long run. */
static bool has_state_below(const Prover *prover, double probability) {
    Elementwise below = {lies_below_in_class, prover->checker->job->long_run, prover->classes,
                         .parameter = probability};
    return below.a && work_apply(prover->work, NULL, below).largest > 0;
}

/* Where sweeps sufficed for the long run, the first correction gets about as many. */
static uint64_t first_passes(const QueryJob *job) {
    enum { MOST = 4 * FIRST_PROOF_PASSES };
    return job->needed_levels ? FIRST_PROOF_PASSES : LESSER(GREATER(job->long_run_passes, FIRST_PROOF_PASSES), MOST);
}

/* From sweeps to levels, if they fit; and from there to elimination, other weights and more passes. */
static void try_harder(Prover *prover, bool gained) {
    if (!prover->tried_preconditioner) {
        prover->tried_preconditioner = true;
        if (!prover->is_patient && has_state_below(prover, LEAST_WEIGHT)
                ? build_levels_by_occupancy(prover)
                : build_levels(prover, prover->checker->job->long_run))
            return;
    }
    prover->has_stalled |= !gained && !prover->is_patient && prover->passes > first_passes(prover->checker->job);
    if (prover->has_stalled)
        return;
    try_elimination(prover, linear_direct_work(prover->checker->work, prover->passes));
    if (!gained && !prover->factors && prover->system.preconditioner && !prover->is_patient &&
        !prover->tried_occupancy && has_state_below(prover, DBL_EPSILON))
        build_levels_by_occupancy(prover);
    prover->passes *= 4;
}

/* Takes what one end proves: its least entry if it is the lower, and else its greatest. Returns how far it is from
 * constant. */
static double take_bound(Prover *prover, Vector *values, int end) {
    double range = prover_look_at(prover, values);
    for (size_t i = 2; i < prover->count && work_ok(prover->work); i++)
        if (end == LOWER)
            prover->lows[i] = fmax(prover->lows[i], prover->leasts[i]);
        else
            prover->highs[i] = fmin(prover->highs[i], prover->greatests[i]);
    return range;
}

/* A reward whose mean lies on one side of the true one. */
typedef struct {
    int end;
    Vector *values;
    Vector *potential; /* about the h that has been added to it; may be NULL */
    double range;
} Bound;

typedef struct {
    Vector *h; /* about solves -Q h = values - means */
    const char *method;
    bool is_cut_short; /* it has used all its passes */
} ProofStep;

/* The means must be those of the bound. */
static ProofStep find_step(Prover *prover, const Bound *bound, double goal, double least_reduction, bool by_sweeps) {
    Workspace *work = prover->work;
    uint64_t first_pass = work_passes(work), passes = LESSER(prover->passes, prover->last_pass - first_pass);
    double reduction = fmin(fmax(goal / bound->range / 4, least_reduction), 0.1);
    Vector *deviations = work_copy(work, bound->values);
    prover_subtract_means(prover, deviations);
    System system = prover->system;
    system.preconditioner = by_sweeps ? NULL : system.preconditioner;
    ProofStep step = {0};
    if (prover->factors) {
        step = (ProofStep){work_make(work, (Elementwise){rule_outside, .a = deviations, .b = system.fixed}),
                           .method = "elimination"};
        direct_substitute(work, prover->factors, SIDE_OUTFLOW, step.h);
    } else if (prover->is_narrow) {
        step =
            (ProofStep){narrow_correction(&system, deviations, prover->checker->job->long_run_omega, reduction, passes),
                        .method = "sweeps in floats"};
    } else {
        step = (ProofStep){system_correction(&system, deviations, NULL, reduction, passes),
                           .method = by_sweeps ? "sweeps" : "aggregation"};
    }
    WORK_FREE(work, deviations);
    step.is_cut_short = work_passes(work) - first_pass >= prover->passes;
    return step;
}

/* Each correction goes into the reward by itself, since the magnitude of the last one might swallow it. Frees h. */
static void take_step(Prover *prover, Bound *bound, ProofStep step) {
    Workspace *work = prover->work;
    if (!step.h)
        return;
    proof_add(work, step.h, prover->checker->rate_error, bound->end == LOWER ? bound->values : NULL,
              bound->end == LOWER ? NULL : bound->values);
    if (bound->potential)
        WORK_SET(work, bound->potential, {1, bound->potential}, {1, step.h});
    WORK_FREE(work, step.h);
    bound->range = take_bound(prover, bound->values, bound->end);
    prover_tell_range(work, step.method, bound->range);
}

/* Keeps a correction only if it narrows the range. One that levels weakly joined parts of a chain is large, and at
 * first leaves a far wider range within them; so it is judged after sweeps, and else more like it, have removed that.
 */
static bool try_correction(Prover *prover, Bound *bound, double goal, double least_reduction, bool by_sweeps) {
    Workspace *work = prover->work;
    ProofStep step = find_step(prover, bound, goal, least_reduction, by_sweeps);
    Bound trial = {bound->end, work_copy(work, bound->values),
                   bound->potential ? work_copy(work, bound->potential) : NULL, bound->range};
    take_step(prover, &trial, step);
    bool went_uphill = (prover->factors || !by_sweeps) && trial.range >= bound->range / 2 && trial.range < INFINITY;
    for (int turn = 0; went_uphill && turn < FOLLOW_UPS && trial.range >= bound->range / 2; turn++)
        for (double before = INFINITY; trial.range > goal && trial.range < before / 10 && prover_may_go_on(prover);) {
            before = trial.range;
            take_step(prover, &trial, find_step(prover, &trial, goal, LEAST_REDUCTION, turn % 2 == 0));
        }
    prover->has_stalled |=
        went_uphill && step.is_cut_short && !prover->is_patient && ++prover->setbacks > MOST_SETBACKS;
    bool is_better = trial.range < bound->range;
    Bound spare = is_better ? *bound : trial;
    *bound = is_better ? trial : *bound;
    WORK_FREE(work, spare.values, spare.potential);
    if (!is_better)
        prover_look_at(prover, bound->values);
    return step.is_cut_short;
}

/* Iterative refinement. The means are found anew for each correction, since their error shrinks with the range. Where
 * aggregation gains nothing, sweeps have a turn. */
static void flatten(Prover *prover, Bound *bound, double goal) {
    bound->range = take_bound(prover, bound->values, bound->end);
    bool has_gained = false, levels_failed = false;
    while (bound->range > goal && prover_may_go_on(prover)) {
        double before = bound->range;
        bool by_sweeps = levels_failed || !prover->system.preconditioner;
        bool cut_short = try_correction(prover, bound, goal, has_gained ? LEAST_REDUCTION : FIRST_REDUCTION, by_sweeps);
        double gain = bound->range / before;
        has_gained |= gain < 1;
        bool is_slow = bound->range > goal && !prover->factors && (!has_gained || (cut_short && !(gain < FAIR_GAIN)));
        if (prover->is_narrow) {
            prover->is_narrow = gain < LEAST_NARROW_GAIN;
        } else if (!by_sweeps && !prover->factors && !(gain < 0.5)) {
            levels_failed = true;
        } else if (is_slow) {
            try_harder(prover, gain < 0.5);
            levels_failed = false;
        } else if (!(gain < 0.5)) {
            break;
        }
    }
}

static double moved_outwards(const StateView *state) {
    return state->a + state->parameter * fabs(state->a);
}

/* Sets the ends that are not NULL to the reward plus Q h, and takes what they prove. `h` may be NULL. */
static void start_bounds(Prover *prover, Vector *lower, Vector *upper, Vector *reward, Vector *h) {
    double rate_error = prover->checker->rate_error;
    Vector *ends[] = {[LOWER] = lower, [UPPER] = upper};
    for (int end = LOWER; end <= UPPER; end++)
        if (ends[end])
            work_apply(prover->work, ends[end],
                       (Elementwise){moved_outwards, reward, .parameter = (end == LOWER ? -2 : 2) * rate_error});
    if (h)
        proof_add(prover->work, h, rate_error, lower, upper);
    for (int end = LOWER; end <= UPPER; end++)
        if (ends[end])
            take_bound(prover, ends[end], end);
}

/* Takes over h, which may be NULL. The h of the upper end serves the lower one too. But rounding is large in the states
 * that are far from the mean, and those are rare; so once it fills the bounds, each end is flattened on its own, its
 * rounding included. If that is not enough, the upper end starts afresh from h, without the rounding of the way there.
 */
static void refine_bounds(Prover *prover, Vector *reward, Vector *h, double goal) {
    Workspace *work = prover->work;
    Bound upper = {UPPER, work_vector(work), .potential = h ? h : work_constant(work, 0)};
    start_bounds(prover, NULL, upper.values, reward, h);
    flatten(prover, &upper, goal * 0.9);
    h = upper.potential;
    upper.potential = NULL;
    Bound lower = {LOWER, .values = work_vector(work)};
    start_bounds(prover, lower.values, NULL, reward, h);
    double now = prover_spread(prover, prover->lows, prover->highs), before = INFINITY;
    for (int round = 0;
         round < MOST_ROUNDS && now > goal && (round < 2 || now < before / 2) && prover_may_go_on(prover); round++) {
        if (round == 1)
            start_bounds(prover, NULL, upper.values, reward, h);
        flatten(prover, &lower, goal * 0.4);
        flatten(prover, &upper, goal * 0.4);
        before = now;
        now = prover_spread(prover, prover->lows, prover->highs);
    }
    WORK_FREE(work, lower.values, upper.values, h);
}

static void run(Prover *prover, Vector *reward, double goal) {
    Workspace *work = prover->work;
    try_elimination(prover, linear_direct_work(work, 0) / 8);
    if (!prover->factors)
        prover->system.direction = direction_of_flow(work, SIDE_OUTFLOW, prover->checker->job->long_run, NULL);
    bool is_near = false;
    Vector *h = prover_quick_potential(prover, reward, goal * 0.9, &is_near);
    if (is_near) {
        Vector *lower = work_vector(work), *upper = work_vector(work);
        start_bounds(prover, lower, upper, reward, h);
        WORK_FREE(work, lower, upper);
    }
    if (is_near && prover_spread(prover, prover->lows, prover->highs) <= goal) {
        WORK_FREE(work, h);
        return;
    }
    if (!prover->factors && work->needs_levels)
        try_harder(prover, true);
    refine_bounds(prover, reward, h, goal);
}

/* The largest half-width, relative to the mean; or, where that is small because gains and losses cancel, to those. It
 * is not told more exactly than that it meets the goal. */
static double width_reached(Prover *prover, Vector *reward) {
    double *parts[] = {prover->leasts, prover->greatests}, largest = 0;
    if (prover_spread(prover, prover->lows, prover->highs) <= prover->goal)
        return prover->goal;
    for (int i = 0; i < 2; i++) {
        Vector *part = work_make(prover->work, (Elementwise){rule_signed_part, reward, .parameter = 1 - 2 * i});
        class_estimates(prover->checker, part, prover->classes, parts[i], NULL);
        WORK_FREE(prover->work, part);
    }
    for (size_t i = 2; i < prover->count; i++) {
        double low = prover->lows[i], high = prover->highs[i], cancelled = 2 * fmin(parts[0][i], parts[1][i]);
        double size = fmax(fabs(low / 2 + high / 2), low <= 0 && high >= 0 ? cancelled : CANCELLED_SHARE * cancelled);
        if (high - low > 4 * NEGLIGIBLE)
            largest = fmax(largest, high - low < INFINITY ? (high - low) / (2 * size) : INFINITY);
    }
    return largest;
}

static void narrow(Prover *prover, Vector *reward, bool is_patient) {
    Workspace *work = prover->work;
    prover->system = (System){work, .side = SIDE_OUTFLOW};
    prover->is_patient = is_patient;
    prover->tried_preconditioner = prover->tried_occupancy = prover->has_stalled = prover->is_narrow = false;
    prover->last_pass = work_last_pass(prover->checker->work);
    if (prover->checker->space->transient_count > 0)
        prover->system.fixed = work_make(work, (Elementwise){rule_lies_outside_classes, .a = prover->classes});
    run(prover, reward, prover->goal);
    elimination_free(prover->factors);
    prover->factors = NULL;
    preconditioner_free(prover->system.preconditioner, prover->work);
    WORK_FREE(work, prover->system.fixed);
}

void certificate_tighten(Checker *checker, Vector *reward, Vector *classes, double *lows, double *highs) {
    Workspace *work = checker->work;
    const QueryJob *job = checker->job;
    size_t count = checker->space->larger_class_count + 2;
    double *numbers = memory_alloc(count, 3 * sizeof *numbers), allowed = fmax(job->epsilon, ROUNDING_ALLOWED);
    /* With --certify, the estimate may lie at one end and still be within epsilon of the other. */
    Prover prover = {checker,
                     work,
                     classes,
                     count,
                     lows,
                     highs,
                     numbers,
                     numbers + count,
                     numbers + 2 * count,
                     .goal = checker->certify ? job->epsilon / 2 : job->epsilon,
                     .passes = first_passes(job)};
    double reached = prover_spread(&prover, lows, highs);
    if (reached > prover.goal) {
        narrow(&prover, reward, false);
        reached = width_reached(&prover, reward);
    }
    if (reached > allowed) {
        renewal_tighten(checker, reward, classes, job->is_first_try ? FIRST_RENEWAL_PASSES : MOST_PROOF_PASSES, lows,
                        highs);
        reached = width_reached(&prover, reward);
    }
    if (reached > allowed && !job->is_first_try) {
        narrow(&prover, reward, true);
        reached = width_reached(&prover, reward);
    }
    if (reached > allowed && checker->certify)
        checker->work->fell_short = true;
    else if (reached > allowed && work_ok(work) && engine_facts(work->engine)->is_first_rank)
        progress_warn("the bounds on a long-run mean could be narrowed only to a relative %.1e", reached);
    memory_free(numbers);
}
