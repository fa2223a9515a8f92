#include "common/linalg/resolvent.h"

#include <float.h>

#include "common/linalg/direct.h"
#include "common/linalg/exact_balance.h"
#include "common/linalg/linear.h"

/* What all the solves of one exponential take by iteration. An elimination may take as long. */
enum { USUAL_PASSES = 2000 };
enum { MOST_ROUNDS = 24, PASSES_A_ROUND = 150, WARMING_SWEEPS = 8, MOST_RESHAPINGS = 4 };
static const double LEAST_REDUCTION = 1e-7, LEAST_EXIT_SHARE = 1e-18, MOST_AMPLIFICATION = 1e4;
/* A second correction above MISSHAPEN shows that the levels have the wrong weights. They get new ones once a correction
 * is below SHAPED. */
static const double MISSHAPEN = 1e-3, SHAPED = 0.1;
static const double STEEP = 1e3;     /* one above this shows that even corrections will not find the shape */
static const double CANCELLED = 0.9; /* and one above this, that a shape is wrong by a large factor */
static const double BALANCED = 0.05;

static double jumps_in_a_step(const System *system) {
    return engine_facts(system->work->engine)->largest_exit_rate / system->shift;
}

/* A distribution has no differences to go by, so its rounding grows with the jumps in a step. */
double resolvent_rounding(const Resolvent *resolvent) {
    const System *system = &resolvent->system;
    double share = 4 * DBL_EPSILON * jumps_in_a_step(system);
    if (system->side == SIDE_OUTFLOW || resolvent->factors)
        return 0;
    return resolvent->remainders ? 64 * DBL_EPSILON * share : share;
}

static bool eliminate(Resolvent *resolvent, uint64_t passes) {
    const System *system = &resolvent->system;
    Workspace *work = system->work;
    return work_ok(work) && direct_factor(work->engine, system->fixed, system->shift, linear_direct_work(work, passes),
                                          &resolvent->factors, work->error);
}

bool resolvent_start(Resolvent *resolvent, Workspace *work, Side side, Vector *fixed, double shift, double goal) {
    *resolvent =
        (Resolvent){{work, side, fixed, .shift = shift}, .last_pass = work_last_pass(work), .amplification = 1};
    if (eliminate(resolvent, USUAL_PASSES) && resolvent_rounding(resolvent) > goal)
        resolvent->remainders = exact_balance_remainders(work);
    return work_ok(work);
}

void resolvent_free(Resolvent *resolvent) {
    if (resolvent->remainders)
        WORK_FREE(resolvent->system.work, resolvent->remainders);
    elimination_free(resolvent->factors);
    preconditioner_free(resolvent->system.preconditioner, resolvent->system.work);
    *resolvent = (Resolvent){0};
}

static double scaled_outside(const StateView *state) {
    return state->b == 0 ? state->a * state->parameter : 0;
}

static void find_residual(const Resolvent *resolvent, Vector *x, Vector *rhs, Vector *residual) {
    const System *system = &resolvent->system;
    if (resolvent->remainders)
        exact_balance_residual(system, resolvent->remainders, x, rhs, residual);
    else
        system_residual(system, x, rhs, residual);
}

static void shape_occupancy(const Resolvent *resolvent, Vector *x, Vector *rhs) {
    const System *system = &resolvent->system;
    PreconditionerSetup setup = {SIDE_INFLOW, system->fixed, x, LEAST_EXIT_SHARE, .shift = system->shift};
    preconditioner_shape(system->work, setup, rhs, resolvent->last_pass);
}

static void drop_levels(System *system) {
    preconditioner_free(system->preconditioner, system->work);
    system->preconditioner = NULL;
}

/* A new vector. On SIDE_INFLOW it has the shape of the solution, and gets there from an even one: sweeps from a few
 * states leave every slow jump looking like a strong link, and the groups would reach across it. */
static Vector *rough_solution(const Resolvent *resolvent, Side side, Vector *rhs) {
    const System *system = &resolvent->system;
    Workspace *work = system->work;
    double states = (double)engine_facts(work->engine)->state_count;
    double even = side == SIDE_INFLOW ? work_norms(work, rhs).sum / system->shift / states : 0;
    Vector *x = work_make(work, (Elementwise){rule_raised_outside, .b = system->fixed, .parameter = even});
    for (int i = 0; i < WARMING_SWEEPS; i++)
        work_sweep(work, (Sweep){x, rhs, system->fixed, side, i % 2, .shift = system->shift});
    if (side == SIDE_INFLOW)
        shape_occupancy(resolvent, x, rhs);
    return x;
}

/* A new vector: about where the chain spends its time, if it starts from every state alike. */
static Vector *rough_occupancy(const Resolvent *resolvent) {
    Workspace *work = resolvent->system.work;
    Vector *starts = work_constant(work, 1), *occupancy = rough_solution(resolvent, SIDE_INFLOW, starts);
    WORK_FREE(work, starts);
    return occupancy;
}

/* The levels are weighted by an occupancy. On SIDE_INFLOW a positive solution x is one. On SIDE_OUTFLOW x is the
 * profile, and the occupancy may be a `balanced` one; both may be NULL. */
static void build_levels(Resolvent *resolvent, Vector *x, Vector *balanced) {
    System *system = &resolvent->system;
    Workspace *work = system->work;
    drop_levels(system);
    Vector *own = system->side == SIDE_INFLOW || balanced ? NULL : rough_occupancy(resolvent);
    Vector *occupancy = own ? own : balanced ? balanced : x;
    PreconditionerSetup setup = {system->side,
                                 system->fixed,
                                 occupancy,
                                 LEAST_EXIT_SHARE,
                                 system->shift,
                                 .profile = x,
                                 .is_balanced = balanced != NULL};
    system->direction = direction_of_flow(work, system->side, setup.occupancy, system->fixed);
    system->preconditioner = preconditioner_create(work, setup);
    resolvent->explodes = system->preconditioner && preconditioner_explodes(system->preconditioner);
    WORK_FREE(work, own);
}

static bool refine(Resolvent *resolvent, Vector *x, Vector *rhs, Vector *unit, double floor, double goal);

static double start_again(const StateView *state) {
    return state->b == 0 ? 1 + state->parameter * state->a : 0;
}

static bool is_balanced(const Resolvent *inflow, Vector *occupancy, Vector *rhs) {
    Workspace *work = inflow->system.work;
    Vector *residual = work_vector(work);
    find_residual(inflow, occupancy, rhs, residual);
    double share = work_apply(work, NULL, (Elementwise){rule_share_of_unit, residual, .b = rhs}).largest;
    WORK_FREE(work, residual);
    return share < 1 && work_ok(work);
}

/* A new vector, or NULL. The chain starts once more from a rough occupancy, so that every state leaks a like share of
 * its flow, and an error below that share leaves the result balanced. Over very many jumps rounding leaves a larger
 * error, but in a slow mode, which hardly shows in the balance. */
static Vector *balanced_occupancy(const Resolvent *resolvent) {
    const System *system = &resolvent->system;
    Workspace *work = system->work;
    Resolvent inflow = {{work, SIDE_INFLOW, system->fixed, .shift = system->shift},
                        .last_pass = resolvent->last_pass,
                        .amplification = 1};
    Vector *occupancy = rough_occupancy(resolvent);
    Vector *rhs = work_make(work, (Elementwise){start_again, occupancy, system->fixed, .parameter = system->shift});
    bool is_solved = refine(&inflow, occupancy, rhs, NULL, 0, BALANCED / jumps_in_a_step(system)) ||
                     is_balanced(&inflow, occupancy, rhs);
    resolvent_free(&inflow);
    WORK_FREE(work, rhs, is_solved ? NULL : occupancy);
    return is_solved ? occupancy : NULL;
}

/* On SIDE_OUTFLOW, for a solution so steep that even corrections swamp its small entries: x is shaped from its top
 * down, and the levels follow it. A part of the chain that is never left may hang on the groups that it shares with its
 * neighbours, until a correction has dropped it; then x is shaped again, in new groups. Sets `balanced` to the
 * occupancy of the levels; where there is none, there are no levels. */
static void follow_steep(Resolvent *resolvent, Vector *x, Vector *rhs, Vector **balanced) {
    System *system = &resolvent->system;
    Workspace *work = system->work;
    drop_levels(system);
    if (!*balanced) {
        if (!(*balanced = balanced_occupancy(resolvent)))
            return;
        preconditioner_flatten(work, x, system->fixed);
    }
    preconditioner_shape(
        work, (PreconditionerSetup){SIDE_OUTFLOW, system->fixed, *balanced, LEAST_EXIT_SHARE, system->shift, x, true},
        rhs, resolvent->last_pass);
    build_levels(resolvent, x, *balanced);
}

/* On SIDE_INFLOW, levels that explode show that x is still far from its shape, as where a class hangs on its
 * neighbours. */
static void follow_occupancy(Resolvent *resolvent, Vector *x, Vector *rhs) {
    build_levels(resolvent, x, NULL);
    for (int i = 0; i < MOST_RESHAPINGS && resolvent->explodes; i++) {
        drop_levels(&resolvent->system);
        shape_occupancy(resolvent, x, rhs);
        build_levels(resolvent, x, NULL);
    }
}

/* An entry that a correction has cancelled is known only to be below the error of that. */
static double corrected_from_above(const StateView *state) {
    double size = fabs(state->a + state->b);
    return size < INFINITY ? fmax(size, LEAST_REDUCTION * state->a) : state->a;
}

/* Iterative refinement. A correction is about the error before it, and the next one is taken to shrink as it did. */
static bool refine(Resolvent *resolvent, Vector *x, Vector *rhs, Vector *unit, double floor, double goal) {
    System *system = &resolvent->system;
    Workspace *work = system->work;
    Vector *residual = work_vector(work), *own_unit = unit ? NULL : work_vector(work);
    double size = INFINITY, error = INFINITY, reached = INFINITY, *amplification = &resolvent->amplification;
    Vector *balanced = NULL;
    bool was_misshapen = false, is_reshaped = false;
    int fresh_round = 0; /* the first with the levels as they are */
    for (int round = 0; round < MOST_ROUNDS && error > goal && work_passes(work) < resolvent->last_pass; round++) {
        if (!unit && system->side == SIDE_INFLOW && round == 0)
            follow_occupancy(resolvent, x, rhs);
        else if (!system->preconditioner)
            build_levels(resolvent, system->side == SIDE_INFLOW ? x : NULL, NULL);
        if (!system->preconditioner)
            break;
        if (resolvent->is_restrained)
            preconditioner_restrain(system->preconditioner);
        find_residual(resolvent, x, rhs, residual);
        if (!unit)
            work_apply(work, own_unit, (Elementwise){rule_raised_outside, x, system->fixed, .parameter = floor});
        double reduction = fmax(fmin(goal / fmin(error, 1) / 16, 1e-2) / *amplification, LEAST_REDUCTION);
        double before = size;
        uint64_t first_pass = work_passes(work);
        Vector *correction = system_correction(system, residual, unit ? unit : own_unit, reduction, PASSES_A_ROUND);
        bool was_cut_short = work_passes(work) - first_pass >= PASSES_A_ROUND;
        resolvent->is_restrained |= was_cut_short;
        size =
            work_apply(work, NULL, (Elementwise){rule_share_of_unit, correction, .b = unit ? unit : own_unit}).largest;
        if (unit)
            WORK_SET(work, x, {1, x}, {1, correction});
        else
            work_apply(work, x, (Elementwise){balanced ? corrected_from_above : rule_corrected, x, .b = correction});
        WORK_FREE(work, correction);
        was_misshapen |= round > 0 && (size > MISSHAPEN || resolvent->explodes);
        *amplification = fmax(*amplification, fmin(size / fmin(before, 1) / reached, MOST_AMPLIFICATION));
        reached = was_cut_short ? INFINITY : reduction;
        double next_share = fmin(fmax(size / before, 16 * *amplification * reduction), 1);
        error = resolvent->explodes ? INFINITY : round == fresh_round || was_cut_short ? size : size * next_share;
        bool is_steep = balanced ? size > CANCELLED
                                 : !unit && system->side == SIDE_OUTFLOW && round == 1 &&
                                       (size > STEEP || resolvent->explodes) &&
                                       jumps_in_a_step(system) < MOST_BALANCED_JUMPS;
        if (is_steep || (!unit && was_misshapen && !is_reshaped && size < SHAPED)) {
            if (is_steep)
                follow_steep(resolvent, x, rhs, &balanced);
            else
                build_levels(resolvent, x, balanced);
            is_reshaped = !is_steep;
            was_misshapen = !balanced;
            fresh_round = round + 1;
            *amplification = 1;
            resolvent->is_restrained = false;
            reached = INFINITY;
        } else if (round > fresh_round + 2 && size > before / 2 && size < MISSHAPEN) {
            break;
        }
    }
    WORK_FREE(work, residual, own_unit, balanced);
    resolvent->error = error;
    return error <= goal && work_ok(work);
}

Vector *resolvent_apply(Resolvent *resolvent, Vector *b, Vector *unit, double floor, double goal) {
    const System *system = &resolvent->system;
    Workspace *work = system->work;
    Vector *rhs = work_make(work, (Elementwise){scaled_outside, b, system->fixed, .parameter = system->shift});
    if (!resolvent->factors) {
        Vector *x = unit ? work_constant(work, 0) : rough_solution(resolvent, system->side, rhs);
        bool solved = refine(resolvent, x, rhs, unit, floor, goal);
        WORK_FREE(work, solved ? rhs : x);
        if (solved)
            return x;
        if (!resolvent->has_failed && work_passes(work) < resolvent->last_pass)
            eliminate(resolvent, UINT64_MAX);
        resolvent->has_failed = true;
    }
    if (!resolvent->factors) {
        WORK_FREE(work, rhs);
        return NULL;
    }
    direct_substitute(work, resolvent->factors, system->side, rhs);
    resolvent->error = 0;
    return rhs;
}
