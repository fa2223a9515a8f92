#include "common/linalg/refinement.h"

#include "common/base/progress.h"
#include "common/linalg/adaptation.h"
#include "common/linalg/graph.h"

/* Added to the scaled solution at each jump, and in each unit of time, so that no entry or residual underflows. */
#define FLOOR 1e-270
/* The exponent that the greatest b or b / E is raised to. The rest of the range is left for the solution and the rates.
 */
enum { TOP_EXPONENT = 300, EXPONENT_BIAS = 4096 };
/* Where u / x is at most J, the chance of going on falls by e in each e J jumps, from at most the ratio of two doubles,
 * which is below e^1500. So the mean number of jumps, whatever they earn, is at most this times J. */
#define ALL_JUMPS 4100
/* How closely A u must match E x. */
#define JUMPS_MISFIT 0.25
#define NOISY_MISFIT 4        /* roundings, below which a correction that gains little is the last */
#define SLOW_MISFIT 256       /* roundings, near which corrections gain little, and polishing is faster */
#define HOPELESS_ERROR 1e-2   /* from rounding alone */
#define QUICK_POLISH 1e-4     /* with a larger error from rounding alone, regeneration is the faster cure */
#define LARGEST_REMAINDER 0.1 /* relative to x; beyond, the sum is only a better start */
enum { OCCUPANCY_PASSES = 600, MOST_POLISHINGS = 4 };

static double floored_rhs(const StateView *state) {
    return state->b == 0 ? ldexp(state->a, (int)state->parameter) + FLOOR * (1 + state->exit_rate) : 0;
}

static double biased_exponent(const StateView *state) {
    return state->a > 0 && state->exit_rate > 0 ? EXPONENT_BIAS + logb(state->a) - fmin(logb(state->exit_rate), 0) : 0;
}

Refinement refinement_start(Workspace *work, Side side, Vector *fixed, Vector *rhs) {
    Refinement refinement = {
        .system = {work, side}, .source = rhs, .delay_end = adaptation_delay_end(work), .unjudged = INFINITY};
    refinement.x = work_constant(work, 0);
    refinement.rhs = work_make(work, (Elementwise){rule_outside, .a = rhs, .b = fixed});
    Vector *zeros = refinement.system.fixed = graph_closure(work, side, refinement.rhs, fixed);
    work_apply(work, zeros, (Elementwise){rule_is_zero, .a = zeros});
    double top =
        work_apply(work, NULL, (Elementwise){biased_exponent, .a = refinement.rhs, .gather = refinement.x}).largest;
    refinement.shift = top > 0 ? (int)fmax(TOP_EXPONENT + EXPONENT_BIAS - top, 0) : TOP_EXPONENT;
    work_apply(work, refinement.rhs,
               (Elementwise){floored_rhs, .a = rhs, .b = zeros, .parameter = refinement.shift, .gather = refinement.x});
    return refinement;
}

static double unscaled(const StateView *state) {
    return state->a > 0 ? fmax(ldexp(state->a, -(int)state->parameter), DBL_MIN) : 0;
}

Vector *refinement_solution(const Refinement *refinement) {
    return work_make(refinement->system.work,
                     (Elementwise){unscaled, .a = refinement->x, .parameter = refinement->shift});
}

void refinement_free(Refinement *refinement) {
    adaptation_end(refinement);
    WORK_FREE(refinement->system.work, refinement->rhs, refinement->x, refinement->jumps, refinement->occupancy,
              refinement->saved);
}

typedef struct {
    double rounding;
    bool has_unit; /* else it is x itself */
} ResidualPass;

/* Finds the largest residual, less what rounding explains, over E times the unit. */
static void residual_block(const Visit *visit, void *context) {
    const ResidualPass *pass = context;
    const double *gathered = visit_gathered(visit), *exit_rates = visit_exit_rates(visit);
    const double *rhs = visit->values[1], *fixed = visit->values[2];
    const double *unit = pass->has_unit ? visit->values[3] : visit->x;
    double *residual = visit->values[0], misfit = visit->maxima[0];
    for (uint32_t k = 0; k < visit->size; k++) {
        double outflow = exit_rates[k] * visit->x[k];
        residual[k] = fixed[k] == 0 ? rhs[k] + gathered[k] - outflow : 0;
        double unexplained = fabs(residual[k]) - pass->rounding * fabs(outflow);
        if (fixed[k] == 0 && !(unexplained <= misfit * exit_rates[k] * unit[k]))
            misfit = unexplained < INFINITY && unit[k] > 0 ? unexplained / (exit_rates[k] * unit[k]) : INFINITY;
    }
    visit->maxima[0] = misfit;
}

/* The largest. */
static double share_of_x(const Refinement *refinement, Vector *values) {
    return work_apply(refinement->system.work, NULL, (Elementwise){rule_share_of_unit, values, .b = refinement->x})
        .largest;
}

/* Sweeps from 0 rise towards the solution. Once they no longer double an entry, x can serve as its own unit. */
static void warm_up(Refinement *refinement, uint64_t last_pass) {
    System *system = &refinement->system;
    Sweep sweep = {refinement->x, refinement->rhs, system->fixed, .side = system->side};
    if (refinement->warm)
        return;
    while (!refinement->warm && work_passes(system->work) < last_pass) {
        sweep.direction = DIRECTION_FORWARD;
        double change = work_sweep(system->work, sweep).relative_change;
        sweep.direction = DIRECTION_BACKWARD;
        refinement->warm = fmax(change, work_sweep(system->work, sweep).relative_change) < 0.5;
    }
    if (refinement->warm)
        system->direction = direction_of_flow(system->work, system->side, NULL, system->fixed);
}

/* Improves x until its misfit is at most `goal`, and returns the misfit. Only the remainder may be negative. */
static double refine(Refinement *refinement, Vector *rhs, Vector *x, double goal, uint64_t last_pass) {
    const System *system = &refinement->system;
    Workspace *work = system->work;
    Vector *unit = refinement->x, *residual = work_vector(work);
    ResidualPass context = {refinement->system.work->rounding, unit != x};
    Progress progress = {.task = "solving", .unit = "passes"};
    double misfit = unit == x ? refinement->unjudged : INFINITY, caution = 1;
    Pass finding = {.visit = residual_block,
                    .context = &context,
                    .operands = {{residual, ACCESS_WRITE},
                                 {rhs, ACCESS_READ},
                                 {system->fixed, ACCESS_READ},
                                 {unit != x ? unit : NULL, ACCESS_READ}},
                    .maxima = &misfit,
                    .maximum_count = 1};
    uint64_t allowed = 0;
    for (bool was_cut_short = misfit < INFINITY || !refinement->warm ||
                              (refinement->builds == 0 && (work->needs_levels || refinement->is_waiting));
         ;) {
        double before = misfit;
        work_gather(work, system->side, x, finding);
        if (adaptation_takes_back(refinement, misfit)) {
            misfit = before;
            was_cut_short = false;
            continue;
        }
        uint64_t passes = work_passes(work);
        refinement->unjudged =
            unit == x && misfit > goal && was_cut_short && allowed > LEVEL_PASSES / 2 ? before : INFINITY;
        if (misfit <= goal || passes >= last_pass)
            break;
        if (misfit > before / 2 &&
            misfit < NOISY_MISFIT * work->rounding * (x == refinement->remainder ? share_of_x(refinement, x) : 1))
            break;
        if (engine_facts(work->engine)->is_first_rank)
            progress_update(&progress, (double)passes, 0, NULL);
        /* The Krylov method goes by another norm, which may be the more hopeful one. */
        caution *= !was_cut_short && before < INFINITY && !(misfit < before / 10) ? 0.01 : 1;
        double reduction = fmax(fmin(goal / misfit / 8, 0.01) * caution, 1e-8);
        adaptation_judge(refinement, x, was_cut_short, misfit / before, last_pass);
        if (!refinement->saved && !refinement->is_put_off && !refinement->warm) {
            warm_up(refinement, last_pass);
            was_cut_short = false;
            misfit = INFINITY;
            continue;
        }
        if (refinement->is_put_off || (refinement->is_waiting && work->max_passes == 0))
            break;
        if (refinement->is_reshaped)
            work_gather(work, system->side, x, finding);
        refinement->is_reshaped = false;
        passes = LESSER(work_passes(work), last_pass - 1);
        allowed = LESSER(last_pass - passes, adaptation_passes(refinement));
        Vector *correction = system_correction(system, residual, unit, reduction, allowed);
        was_cut_short = work_passes(work) - passes >= allowed;
        if (x == refinement->remainder)
            WORK_SET(work, x, {1, x}, {1, correction});
        else
            work_apply(work, x, (Elementwise){rule_corrected, .a = x, .b = correction});
        WORK_FREE(work, correction);
        work_sweep(work, (Sweep){x, rhs, system->fixed, system->side, .direction = system->direction});
    }
    progress_clear();
    WORK_FREE(work, residual);
    return misfit;
}

/* The largest u / x for a u with A u >= E x; infinite where none is found. */
static double bound_jumps(Refinement *refinement, uint64_t last_pass) {
    Workspace *work = refinement->system.work;
    if (!refinement->jumps)
        refinement->jumps = work_copy(work, refinement->x);
    Vector *rhs = work_make(work, (Elementwise){rule_outflow, .gather = refinement->x});
    double misfit = INFINITY, most = 0;
    /* The first correction shows the size of u, and so whether a proof is in reach. */
    for (uint64_t end = LESSER(work_passes(work) + LEVEL_PASSES, last_pass);; end = last_pass) {
        misfit = refine(refinement, rhs, refinement->jumps, JUMPS_MISFIT, end);
        most = share_of_x(refinement, refinement->jumps);
        if (misfit <= JUMPS_MISFIT || refinement->is_put_off || end == last_pass ||
            work->rounding * most > HOPELESS_ERROR)
            break;
    }
    WORK_FREE(work, rhs);
    double noise = 5 * work->rounding * most; /* also for rates that are off by a rounding */
    refinement->stiff = noise > HOPELESS_ERROR;
    return misfit + noise < 1 ? most / (1 - misfit - noise) : INFINITY;
}

/* On SIDE_INFLOW, the u of a bound on the jumps gets less flow than it gives in every state. The flow of all starts
 * together shows their mean jumps. */
static bool balance(Refinement *occupancy, uint64_t last_pass) {
    Workspace *work = occupancy->system.work;
    double flow = work_apply(work, NULL, (Elementwise){rule_outflow, .gather = occupancy->x}).sum;
    double mean_jumps = flow / work_norms(work, occupancy->rhs).sum;
    if (!(mean_jumps < MOST_BALANCED_JUMPS))
        return false;
    work->needs_levels = true;
    if (!(bound_jumps(occupancy, last_pass) < INFINITY))
        return false;
    WORK_SET(work, occupancy->x, {1 / mean_jumps, occupancy->jumps});
    return true;
}

Vector *refinement_occupancy(Workspace *work, Vector *fixed, uint64_t last_pass, bool *is_balanced) {
    Vector *starts = work_constant(work, 1);
    Refinement refinement = refinement_start(work, SIDE_INFLOW, fixed, starts);
    last_pass = LESSER(last_pass, work_passes(work) + OCCUPANCY_PASSES);
    warm_up(&refinement, last_pass);
    if (refinement.warm)
        adaptation_shape(&refinement, last_pass);
    if (is_balanced)
        *is_balanced = refinement.warm && balance(&refinement, last_pass);
    Vector *occupancy = refinement_solution(&refinement);
    refinement_free(&refinement);
    WORK_FREE(work, starts);
    return occupancy;
}

static double stay_unless_fixed(const StateView *state) {
    return state->a == 0 ? 1 / state->exit_rate : 0;
}

static double reciprocal_unless_fixed(const StateView *state) {
    return state->b == 0 ? 1 / fmax(unscaled(state), NEGLIGIBLE) : 0;
}

/* What the floor adds to an entry, and what underflow may have taken from b: each once in every jump. On SIDE_INFLOW
 * the shares of all states may gather in one. Returns the relative error. */
static double floor_error(Refinement *refinement, double jumps) {
    Workspace *work = refinement->system.work;
    const ChainFacts *facts = engine_facts(work->engine);
    Vector *fixed = refinement->system.fixed;
    double stay = work_apply(work, NULL, (Elementwise){stay_unless_fixed, .a = fixed, .gather = refinement->x}).largest;
    double share =
        ldexp(FLOOR, -refinement->shift) * (1 + stay) + work_underflow(refinement->system.work) * stay + DBL_MIN;
    if (refinement->system.side == SIDE_INFLOW)
        share *= (double)facts->state_count * (1 + facts->largest_exit_rate);
    refinement->absolute = share * ALL_JUMPS * fmax(jumps, 1);
    Elementwise reciprocal = {reciprocal_unless_fixed, refinement->x, fixed, .parameter = refinement->shift};
    return refinement->absolute * work_apply(work, NULL, reciprocal).largest;
}

/* Refines x below its own rounding, as x plus a remainder, and returns the misfit of that sum, which x then is. The
 * residual of x is found from differences, so it is the exact one of a chain whose rates are off by a rounding. */
static double polish(Refinement *refinement, double goal, uint64_t last_pass) {
    Workspace *work = refinement->system.work;
    Vector *x = refinement->x, *residual = work_vector(work),
           *remainder = refinement->remainder = work_constant(work, 0);
    system_residual(&refinement->system, x, refinement->rhs, residual);
    double misfit = refine(refinement, residual, remainder, goal, last_pass);
    double share = share_of_x(refinement, remainder);
    work_apply(work, x, (Elementwise){rule_corrected, .a = x, .b = remainder});
    WORK_FREE(work, residual, remainder);
    refinement->remainder = NULL;
    return share < LARGEST_REMAINDER ? (misfit + 10 * work->rounding * share) / (1 - share) : INFINITY;
}

/* Rates that are off by e move the solution by at most 2 n e (O'Cinneide, 1993). */
static double error_of_rates(const Workspace *work) {
    return expm1(2 * ((double)engine_facts(work->engine)->state_count + 1) * work->rounding);
}

static bool may_polish(const Refinement *refinement, double epsilon) {
    return refinement->system.side == SIDE_OUTFLOW && 2 * error_of_rates(refinement->system.work) < epsilon;
}

double refinement_most_jumps(const Refinement *refinement) {
    const Workspace *work = refinement->system.work;
    return (may_polish(refinement, refinement->epsilon) ? QUICK_POLISH : work_allowed_error(work) / 3) / work->rounding;
}

static double outflow_over_rhs(const StateView *state) {
    return state->b == 0 ? rule_outflow(state) / state->a : 0;
}

/* Where b is at least E x / J in every state, as for a mean time, J x is as good as u, but for the misfit. */
static double find_jumps(Refinement *refinement, uint64_t last_pass) {
    Workspace *work = refinement->system.work;
    Elementwise ratios = {outflow_over_rhs, refinement->rhs, refinement->system.fixed, .gather = refinement->x};
    double ratio = work_apply(work, NULL, ratios).largest * (1 + 4 * work->rounding);
    double most = may_polish(refinement, refinement->epsilon) ? HOPELESS_ERROR : refinement->epsilon / 8;
    return work->rounding * ratio < most ? ratio : bound_jumps(refinement, last_pass);
}

double refinement_run(Refinement *refinement, double epsilon, uint64_t passes) {
    Workspace *work = refinement->system.work;
    uint64_t last_pass = work_passes(work) + passes;
    double rounding = work->rounding, goal = epsilon / 256, error = INFINITY;
    refinement->epsilon = epsilon;
    refinement->is_put_off = false;
    warm_up(refinement, adaptation_last_warming(refinement, last_pass));
    bool may_start = refinement->warm || work_passes(work) < last_pass;
    for (unsigned polishings = 0; may_start && work_ok(work);) {
        double misfit = polishings > 0 ? polish(refinement, goal, last_pass)
                                       : refine(refinement, refinement->rhs, refinement->x, goal, last_pass);
        if (polishings == 0 && misfit > epsilon / 256)
            return INFINITY;
        double jumps = find_jumps(refinement, last_pass);
        double share = (misfit + (polishings > 0 ? 0 : 3 * rounding)) * jumps;
        double underflow = jumps < INFINITY ? floor_error(refinement, 2 * jumps) : 0;
        double least = underflow + (polishings > 0 ? error_of_rates(work) : 0);
        error = share < 0.5 ? share / (1 - share) + least : INFINITY;
        if (error <= epsilon || jumps == INFINITY || rounding * jumps > HOPELESS_ERROR)
            break;
        bool is_noisy = 4 * rounding * jumps + underflow > epsilon;
        bool nears_noise = SLOW_MISFIT * rounding * jumps + underflow > epsilon;
        if (polishings > 0 || (nears_noise && 2 * underflow < epsilon && may_polish(refinement, epsilon)))
            refinement->stiff = ++polishings > MOST_POLISHINGS;
        else
            refinement->stiff |= is_noisy;
        bool is_spent = polishings > 0
                            ? refinement->stiff
                            : misfit <= rounding || 3 * rounding * jumps > fmax(work_allowed_error(work), epsilon);
        if (is_spent || work_passes(work) >= last_pass)
            break;
        goal = fmax(epsilon / (8 * jumps), polishings > 0 ? 0 : rounding / 2);
    }
    return error;
}
