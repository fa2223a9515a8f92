/* Levels take their shape from the iterate. From one state, sweeps leave that far too steep where the chain diffuses,
 * so there the iteration starts from the occupancy of an even start. */
#include "common/linalg/occupancy.h"

#include "common/linalg/linear.h"
#include "common/linalg/refinement.h"

/* Smaller chains are left to elimination. */
enum { LEAST_STATES = 1 << 14, TRIAL_PASSES = 150, WARM_PASSES = 1600 };

static double flow_into_fixed(const StateView *state) {
    return state->a != 0 ? state->gathered : 0;
}

/* As much leaves as starts. */
static void start_evenly(Refinement *refinement, uint64_t last_pass) {
    Workspace *work = refinement->system.work;
    Vector *fixed = refinement->system.fixed, *shape = refinement_occupancy(work, fixed, last_pass, NULL);
    double leaving = work_apply(work, NULL, (Elementwise){flow_into_fixed, fixed, .gather = shape}).sum;
    double scale = work_norms(work, refinement->rhs).sum / leaving;
    if (scale > 0 && isfinite(scale)) {
        WORK_SET(work, refinement->x, {scale, shape});
        refinement->warm = true;
        refinement->system.direction = direction_of_flow(work, SIDE_INFLOW, shape, fixed);
    }
    WORK_FREE(work, shape);
}

static Vector *iterate(Workspace *work, Vector *fixed, Vector *start, bool evenly, double *relative_error) {
    uint64_t last_pass = work_last_pass(work);
    Refinement refinement = refinement_start(work, SIDE_INFLOW, fixed, start);
    if (evenly)
        start_evenly(&refinement, last_pass);
    uint64_t passes = LESSER(evenly ? WARM_PASSES : TRIAL_PASSES, work_passes_until(work, last_pass));
    *relative_error = refinement_run(&refinement, refinement_goal(work), passes);
    Vector *x = *relative_error <= work->asked ? refinement_solution(&refinement) : NULL;
    refinement_free(&refinement);
    return x;
}

Vector *occupancy_solve(Workspace *work, Vector *fixed, Vector *start, double *relative_error) {
    bool is_large = engine_facts(work->engine)->state_count >= LEAST_STATES;
    Vector *x = is_large && !work->needs_levels ? iterate(work, fixed, start, false, relative_error) : NULL;
    x = x || !is_large ? x : iterate(work, fixed, start, true, relative_error);
    return x ? x : linear_solve(work, SIDE_INFLOW, fixed, start, relative_error);
}
