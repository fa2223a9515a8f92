#include "common/query/potential.h"

#include <string.h>

#include "common/base/progress.h"
#include "common/base/text.h"
#include "common/linalg/direct.h"
#include "common/linalg/linear.h"
#include "common/linalg/narrow_correction.h"
#include "common/linalg/occupancy.h"
#include "common/linalg/regeneration.h"
#include "common/measure/sensitivity.h"
#include "common/query/certificate.h"

/* The most that one correction is asked to do: the weights that centre its residual are not exact. */
#define LEAST_REDUCTION 1e-4
/* What a correction that uses all its passes should do to the residual. */
#define FAIR_REDUCTION 0.01
/* The residual that is left may move h this many times more than any that was seen. */
#define GAIN_MARGIN 10
/* A transient state with more visits than this is pinned. */
#define MANY_VISITS 100
#define LEAST_EXIT_SHARE 1e-14 /* for preconditioner_create */
enum { FIRST_PASSES = 100, MOST_PASSES = 100 << 8, MOST_ROUNDS = 48, MOST_SETBACKS = 3 };

typedef struct {
    Checker *checker;
    Workspace *work;
    const PotentialProblem *problem;
    Potential found;
    Vector *residual;
    /* Where the chain is seldom left, h is nearly one large constant. That is taken from the fixed states instead:
     * `balance`, the time spent in each state after the pinned one, says how large it is. */
    Vector *leaks, *balance;
    Vector *pinned; /* the fixed states, and a busy one of each class; for elimination */
    System system;
    Elimination *factors;
    bool is_narrow, tried_levels;
    uint64_t passes, last_pass; /* for the next correction, and for all */
    double rounding;            /* that the residual has taken in, weighted */
    double gain; /* the largest ratio of a correction's traffic to its residual; 0 until one has worked */
} PotentialSolve;

static void add_differences(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    double *changes = context, traffic = 0;
    const double *weights = visit->values[1];
    for (size_t i = 0; i < count; i++) {
        uint32_t k = entries[i].row;
        double term = entries[i].rate * (entries[i].x - visit->x[k]);
        changes[k] += term;
        traffic += weights[k] * fabs(term);
    }
    visit->sums[0] += traffic;
}

/* residual += Q x, and high + low += x, by Knuth's TwoSum. */
static void absorb_block(const Visit *visit, void *context) {
    (void)context;
    double *changes = memset(visit_gathered(visit), 0, visit->size * sizeof *changes);
    visit_entries(visit, add_differences, changes);
    double *residual = visit->values[0], *high = visit->values[2], *low = visit->values[3];
    for (uint32_t k = 0; k < visit->size; k++) {
        double sum = high[k] + visit->x[k], taken = sum - high[k];
        double rest = low[k] + ((high[k] - (sum - taken)) + (visit->x[k] - taken));
        high[k] = sum + rest;
        low[k] = rest - (high[k] - sum);
        residual[k] += changes[k];
    }
}

/* Returns the correction's traffic. */
static double absorb(PotentialSolve *solve, Vector *correction) {
    double traffic = 0;
    work_gather(solve->work, SIDE_OUTFLOW, correction,
                (Pass){absorb_block,
                       .operands = {{solve->residual, ACCESS_UPDATE},
                                    {solve->problem->weights, ACCESS_READ},
                                    {solve->found.high, ACCESS_UPDATE},
                                    {solve->found.low, ACCESS_UPDATE}},
                       .sums = &traffic, .sum_count = 1});
    traffic *= solve->problem->scale;
    solve->rounding += DBL_EPSILON * (solve->found.residual + traffic);
    return traffic;
}

/* The second operand is MARK_CLASS where there are means, and else the fixed states. */
static void centre_block(const Visit *visit, void *context) {
    const double *means = context, *marks = visit->values[1], *weights = visit->values[2];
    double *residual = visit->values[0], sum = 0;
    for (uint32_t k = 0; k < visit->size; k++) {
        if (means)
            residual[k] = marks[k] >= 2 ? residual[k] - means[(size_t)marks[k]] : 0;
        else if (marks[k] != 0)
            residual[k] = 0;
        sum += weights[k] * fabs(residual[k]);
    }
    visit->sums[0] += sum;
}

/* Clears the residual in the fixed states, takes the mean of each class from it, and finds its size. */
static void centre(PotentialSolve *solve) {
    const PotentialProblem *problem = solve->problem;
    size_t count = solve->checker->space->larger_class_count + 2;
    double *means = problem->classes ? memory_alloc(count, sizeof *means) : NULL, sum = 0;
    if (means)
        class_estimates(solve->checker, solve->residual, problem->classes, means, NULL);
    for (size_t i = 0; means && i < count; i++)
        problem->means[i] += means[i];
    work_visit(solve->work, (Pass){centre_block, means,
                                   .operands = {{solve->residual, ACCESS_UPDATE},
                                                {means ? problem->classes : problem->fixed, ACCESS_READ},
                                                {problem->weights, ACCESS_READ}},
                                   .sums = &sum, .sum_count = 1});
    solve->found.residual = isnan(sum) ? INFINITY : sum * problem->scale;
    memory_free(means);
}

static double rank_if_busiest(const StateView *state) {
    return rule_outflow(state) == state->parameter ? (double)(state->index + 1) : 0;
}

static double has_rank(const StateView *state) {
    return (double)(state->index + 1) == state->parameter;
}

static void pin_transient_state(PotentialSolve *solve) {
    Workspace *work = solve->work;
    const PotentialProblem *problem = solve->problem;
    Vector *fixed = work_copy(work, problem->fixed);
    solve->leaks = work_make(
        work, (Elementwise){rule_gathered_outside, .b = problem->fixed, .gather = fixed, .side = SIDE_OUTFLOW});
    solve->pinned = fixed;
    double most = work_apply(work, NULL, (Elementwise){rule_outflow, .gather = problem->weights}).largest;
    if (!(most > MANY_VISITS))
        return;
    double rank =
        work_apply(work, NULL, (Elementwise){rank_if_busiest, .parameter = most, .gather = problem->weights}).largest;
    Vector *busiest = work_make(work, (Elementwise){has_rank, .a = fixed, .parameter = rank});
    solve->balance = occupancy_solve(work, problem->fixed, busiest, &(double){0});
    work_apply(work, solve->pinned, (Elementwise){rule_either, .a = solve->pinned, .b = busiest});
    WORK_FREE(work, busiest);
}

static void try_elimination(PotentialSolve *solve, uint64_t most_work) {
    Workspace *work = solve->work;
    Vector *classes = solve->problem->classes;
    if (solve->factors || !direct_may_fit(work->engine, most_work))
        return;
    if (!solve->pinned) {
        solve->pinned = regeneration_of_classes(work, solve->checker->space, solve->problem->weights, classes);
        work_apply(work, solve->pinned, (Elementwise){rule_lies_outside_classes, .a = classes, .b = solve->pinned});
    }
    if (work_ok(work))
        direct_factor(work->engine, solve->pinned, 0, most_work, &solve->factors, work->error);
    if (solve->factors && elimination_closed_classes(solve->factors) > 0) {
        elimination_free(solve->factors);
        solve->factors = NULL;
    }
}

/* From sweeps to elimination or levels, if they fit; and from there to more of both. */
static void try_harder(PotentialSolve *solve) {
    solve->is_narrow = false;
    if (!solve->tried_levels) {
        solve->tried_levels = true;
        try_elimination(solve, linear_direct_work(solve->work, solve->passes));
        if (!solve->factors)
            solve->system.preconditioner = preconditioner_create(
                solve->work, (PreconditionerSetup){SIDE_OUTFLOW, solve->problem->fixed, solve->problem->weights,
                                                   .least_exit_share = LEAST_EXIT_SHARE});
        if (solve->factors || solve->system.preconditioner)
            return;
    }
    solve->passes *= 4;
    try_elimination(solve, linear_direct_work(solve->work, 4 * solve->passes));
}

static double given_in_fixed(const StateView *state) {
    return state->b != 0 ? state->parameter : state->a;
}

/* A new vector that about solves -Q x = residual. */
static Vector *correction(PotentialSolve *solve, double reduction, bool by_sweeps) {
    Workspace *work = solve->work;
    Vector *rhs = solve->residual, *x = NULL;
    double level = 0;
    if (solve->leaks) {
        Vector *balance = solve->balance ? solve->balance : solve->problem->weights;
        level = work_dot(work, balance, rhs, NULL) / work_dot(work, balance, solve->leaks, NULL);
        level = isfinite(level) ? level : 0;
        rhs = work_vector(work);
        WORK_SET(work, rhs, {1, solve->residual}, {-level, solve->leaks});
    }
    if (solve->factors) {
        x = work_make(work, (Elementwise){rule_outside, .a = rhs, .b = solve->pinned});
        direct_substitute(work, solve->factors, SIDE_OUTFLOW, x);
    } else {
        System system = solve->system;
        system.preconditioner = by_sweeps ? NULL : system.preconditioner;
        uint64_t passes = LESSER(solve->passes, solve->last_pass - work_passes(work));
        if (solve->is_narrow)
            x = narrow_correction(&system, rhs, solve->checker->job->long_run_omega, reduction, passes);
        solve->is_narrow = x != NULL;
        x = x ? x : system_correction(&system, rhs, NULL, reduction, passes);
    }
    if (solve->leaks) {
        work_apply(work, x, (Elementwise){given_in_fixed, x, solve->problem->fixed, .parameter = -level});
        WORK_FREE(work, rhs);
    }
    return x;
}

/* How much larger than |q'| / q the ratio |w'| / w may be. By the Markov chain tree theorem, at most twice the number
 * of states. */
static double magnification(const PotentialSolve *solve) {
    double proved = 2 * (double)engine_facts(solve->work->engine)->state_count;
    return solve->gain > 0 ? fmin(proved, GAIN_MARGIN * solve->gain) : proved;
}

static bool may_go_on(const PotentialSolve *solve) {
    return solve->found.residual > solve->rounding && solve->found.residual < INFINITY &&
           solve->passes <= MOST_PASSES && work_passes(solve->work) < solve->last_pass && work_ok(solve->work);
}

/* A correction that levels weakly joined parts is large, and its rounding may leave a larger residual within them. The
 * next one removes that. Elimination is cheap to repeat, so it goes on to the limit of rounding. */
static void refine(PotentialSolve *solve, double goal) {
    Workspace *work = solve->work;
    double least = solve->found.residual, gain = 1;
    bool by_sweeps = false;
    for (int round = 0, setbacks = 0; round < MOST_ROUNDS && setbacks < MOST_SETBACKS && may_go_on(solve); round++) {
        double before = solve->found.residual, excess = magnification(solve) * before / goal;
        if (excess <= 1 && round > 1 && !solve->factors)
            break;
        uint64_t first_pass = work_passes(work);
        Vector *x = correction(solve, fmin(fmax(0.3 / excess, LEAST_REDUCTION), 0.1), by_sweeps);
        bool cut_short = work_passes(work) - first_pass >= solve->passes;
        double traffic = absorb(solve, x);
        WORK_FREE(work, x);
        centre(solve);
        double now = solve->found.residual;
        solve->found.traffic += traffic;
        gain = fmax(gain, traffic / (now < before / 2 ? before - now : before));
        solve->gain = now < before / 2 || (solve->gain > 0 && now <= solve->rounding) ? gain : 0;
        if (work_ok(work) && engine_facts(work->engine)->is_first_rank)
            progress_detail("adjoint equation, by %s: a residual of %.1e, magnified %.0f times, after %s",
                            solve->factors                               ? "elimination"
                            : solve->system.preconditioner && !by_sweeps ? "aggregation"
                                                                         : "sweeps",
                            now, magnification(solve), text_counted(work_passes(work), "sweep").text);
        by_sweeps = solve->system.preconditioner && !by_sweeps && now > before;
        if (solve->factors)
            setbacks += !(now < least / 2);
        else if (!by_sweeps && (cut_short ? !(now < FAIR_REDUCTION * before) : !(now < before / 2)))
            try_harder(solve);
        least = fmin(least, now);
    }
}

static double weighted_flow(const StateView *state) {
    return state->a * (fabs(state->x) * state->exit_rate + fabs(state->gathered));
}

static double magnitude(const StateView *state) {
    return fabs(state->a);
}

/* Counts the lower vector as error instead, where that adds little. */
static void drop_low_part(PotentialSolve *solve, double allowed) {
    Workspace *work = solve->work;
    Vector *sizes = work_make(work, (Elementwise){magnitude, .a = solve->found.low});
    double traffic = solve->problem->scale * work_apply(work, NULL,
                                                        (Elementwise){weighted_flow, solve->problem->weights,
                                                                      .gather = sizes, .side = SIDE_OUTFLOW})
                                                 .sum;
    WORK_FREE(work, sizes);
    if (!(traffic <= allowed))
        return;
    solve->found.error += traffic;
    WORK_FREE(work, solve->found.low);
    solve->found.low = NULL;
}

Potential potential_find(Checker *checker, const PotentialProblem *problem) {
    Workspace *work = checker->work;
    PotentialSolve solve = {checker,
                            work,
                            problem,
                            .found = {work_constant(work, 0), .low = work_constant(work, 0)},
                            .residual = problem->reward ? work_copy(work, problem->reward) : work_constant(work, 0),
                            .system = {work, SIDE_OUTFLOW, .fixed = problem->fixed},
                            .passes = FIRST_PASSES,
                            .last_pass = work_last_pass(work)};
    if (problem->ends)
        solve.found.traffic = absorb(&solve, problem->ends);
    centre(&solve);
    double goal = DERIVATIVE_SLACK * checker->job->epsilon * solve.found.residual;
    if (may_go_on(&solve)) {
        if (!problem->classes)
            pin_transient_state(&solve);
        try_elimination(&solve, linear_direct_work(work, 0));
        if (!solve.factors)
            solve.system.direction = direction_of_flow(work, SIDE_OUTFLOW, problem->weights, problem->fixed);
        solve.is_narrow = problem->classes && checker->job->may_narrow && narrow_correction_suits(work);
        if (!solve.factors && work->needs_levels)
            try_harder(&solve);
        refine(&solve, goal);
    }
    solve.found.residual += solve.rounding;
    solve.found.error = magnification(&solve) * (solve.found.residual + problem->end_error);
    elimination_free(solve.factors);
    preconditioner_free(solve.system.preconditioner, work);
    WORK_FREE(work, solve.residual, solve.leaks, solve.balance, solve.pinned);
    drop_low_part(&solve, solve.found.error);
    return solve.found;
}

void potential_free(Checker *checker, Potential potential) {
    WORK_FREE(checker->work, potential.high, potential.low);
}
