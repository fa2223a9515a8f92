#include "common/linalg/resolvent.h"

#include "common/linalg/direct.h"
#include "common/linalg/linear.h"

/* What all the solves of one exponential take by iteration. An elimination may take as long. */
enum { USUAL_PASSES = 2000 };
enum { MOST_ROUNDS = 24, PASSES_A_ROUND = 150, WARMING_SWEEPS = 8 };
static const double LEAST_REDUCTION = 1e-7, LEAST_EXIT_SHARE = 1e-18;

bool resolvent_start(Resolvent *resolvent, Workspace *work, Side side, Vector *fixed, double shift) {
    *resolvent = (Resolvent){{work, side, fixed, .shift = shift}, .last_pass = work_last_pass(work)};
    if (!work_ok(work) || !direct_factor(work->engine, fixed, shift, linear_direct_work(work, USUAL_PASSES),
                                         &resolvent->factors, work->error))
        return false;
    if (!resolvent->factors)
        resolvent->system.direction = direction_of_flow(work, side, NULL, fixed);
    return work_ok(work);
}

void resolvent_free(Resolvent *resolvent) {
    elimination_free(resolvent->factors);
    preconditioner_free(resolvent->system.preconditioner, resolvent->system.work);
    *resolvent = (Resolvent){0};
}

/* Values are compared by differences, so that rounding does not grow with the number of jumps in a step. */
static void residual_block(const Visit *visit, void *context) {
    const System *system = context;
    const double *rhs = visit->values[1], *fixed = visit->values[2];
    const double *imbalances = visit_imbalances(visit, system->side == SIDE_OUTFLOW);
    for (uint32_t k = 0; k < visit->size; k++)
        visit->values[0][k] = fixed[k] == 0 ? (rhs[k] - system->shift * visit->x[k]) + imbalances[k] : 0;
}

static double scaled_outside(const StateView *state) {
    return state->b == 0 ? state->a * state->parameter : 0;
}

static void warm_up(const System *system, Vector *x, Vector *rhs) {
    for (int i = 0; i < WARMING_SWEEPS; i++)
        work_sweep(system->work, (Sweep){x, rhs, system->fixed, system->side, i % 2, .shift = system->shift});
}

/* On SIDE_INFLOW the levels take their shape from the first solution, and are built again as that improves. */
static bool prepare_levels(Resolvent *resolvent, Vector *shape, bool is_first) {
    System *system = &resolvent->system;
    bool inflow = system->side == SIDE_INFLOW;
    if (system->preconditioner && !(inflow && is_first))
        return true;
    preconditioner_free(system->preconditioner, system->work);
    system->preconditioner =
        preconditioner_create(system->work, (PreconditionerSetup){system->side, system->fixed, inflow ? shape : NULL,
                                                                  LEAST_EXIT_SHARE, system->shift});
    return system->preconditioner != NULL;
}

/* Iterative refinement. A correction is about the error before it, and the next one is taken to shrink as it did. */
static bool refine(Resolvent *resolvent, Vector *x, Vector *rhs, Vector *unit, double floor, double goal) {
    const System *system = &resolvent->system;
    Workspace *work = system->work;
    Vector *residual = work_vector(work), *own_unit = unit ? NULL : work_vector(work);
    double size = INFINITY, error = INFINITY;
    for (int round = 0; round < MOST_ROUNDS && error > goal && work_passes(work) < resolvent->last_pass; round++) {
        work_gather(work, system->side, x,
                    (Pass){residual_block, (void *)system,
                           .operands = {{residual, ACCESS_WRITE}, {rhs, ACCESS_READ}, {system->fixed, ACCESS_READ}}});
        if (!unit)
            work_apply(work, own_unit, (Elementwise){rule_raised_outside, x, system->fixed, .parameter = floor});
        if (!prepare_levels(resolvent, own_unit, !unit && size > 0.1))
            break;
        double reduction = fmin(fmax(goal / fmin(error, 1) / 16, LEAST_REDUCTION), 1e-2), before = size;
        uint64_t first_pass = work_passes(work);
        Vector *correction = system_correction(system, residual, unit ? unit : own_unit, reduction, PASSES_A_ROUND);
        bool was_cut_short = work_passes(work) - first_pass >= PASSES_A_ROUND;
        size =
            work_apply(work, NULL, (Elementwise){rule_share_of_unit, correction, .b = unit ? unit : own_unit}).largest;
        if (unit)
            WORK_SET(work, x, {1, x}, {1, correction});
        else
            work_apply(work, x, (Elementwise){rule_corrected, x, .b = correction});
        WORK_FREE(work, correction);
        error = round == 0 || was_cut_short ? size : size * fmin(fmax(size / before, 16 * reduction), 1);
        if (round > 2 && size > before / 2 && size < 1e-3)
            break;
    }
    WORK_FREE(work, residual, own_unit);
    return error <= goal && work_ok(work);
}

Vector *resolvent_apply(Resolvent *resolvent, Vector *b, Vector *unit, double floor, double goal) {
    const System *system = &resolvent->system;
    Workspace *work = system->work;
    Vector *rhs = work_make(work, (Elementwise){scaled_outside, b, system->fixed, .parameter = system->shift});
    if (resolvent->factors) {
        direct_substitute(work, resolvent->factors, system->side, rhs);
        return rhs;
    }
    Vector *x = work_constant(work, 0);
    if (!unit)
        warm_up(system, x, rhs);
    bool solved = refine(resolvent, x, rhs, unit, floor, goal);
    WORK_FREE(work, rhs, solved ? NULL : x);
    return solved ? x : NULL;
}
