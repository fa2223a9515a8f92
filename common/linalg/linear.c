#include "common/linalg/linear.h"

#include <float.h>
#include <math.h>

#include "common/base/progress.h"
#include "common/linalg/direct.h"
#include "common/linalg/fallback.h"
#include "common/linalg/regeneration.h"

enum { STAGE_ITERATION, STAGE_ELIMINATION, STAGE_REGENERATION, STAGE_COUNT };
enum { FIRST_PASSES = 1600, MOST_PASSES = 1600 << 6 };
/* The passes that sweeps get before elimination is considered, and the time that levels take, in passes. */
enum { TRIAL_PASSES = 150, LEVEL_PASSES = 600 };
/* Once the error is within ROUNDING_ALLOWED, only this many more turns are spent on a smaller epsilon. */
enum { EXTRA_TURNS = 2 };
#define LEAST_DIRECT_WORK 2e7
#define LAST_DIRECT_WORK ((uint64_t)1 << 37)

uint64_t linear_direct_work(const Workspace *work, uint64_t passes) {
    return (uint64_t)fmin(LEAST_DIRECT_WORK + (double)passes * (double)engine_facts(work->engine)->entry_count,
                          LAST_DIRECT_WORK);
}

typedef struct {
    Workspace *work;
    Refinement refinement;
    Vector *best;
    double error; /* of the best */
    uint64_t last_pass;
    bool eliminated; /* elimination has run to its end, so that trying again is of no use */
    unsigned kept_states, extra_turns;
} LinearSolve;

static void offer(LinearSolve *solve, Vector *x, double error, const char *method) {
    bool better = x && error < solve->error;
    WORK_FREE(solve->work, better ? solve->best : x);
    if (!better)
        return;
    solve->best = x;
    solve->error = error;
    if (engine_facts(solve->work->engine)->is_first_rank)
        progress_detail("linear system solved by %s, to a relative error of %.1e", method, error);
}

static void eliminate(LinearSolve *solve, uint64_t most_work) {
    Workspace *work = solve->work;
    const System *system = &solve->refinement.system;
    Vector *x = NULL;
    double error = INFINITY;
    solve->eliminated =
        direct_system_solve(work, system->side, system->fixed, solve->refinement.source, most_work, &x, &error);
    /* An error of e in each rate of a chain of n states moves its solution by at most 2 n e. */
    offer(solve, x, error + expm1(2 * (double)engine_facts(work->engine)->state_count * work->rate_error),
          "elimination");
}

static bool take_turn(void *context, const Fallback *fallback) {
    LinearSolve *solve = context;
    Workspace *work = solve->work;
    Refinement *refinement = &solve->refinement;
    uint64_t passes = fallback->passes, left = solve->last_pass - LESSER(work_passes(work), solve->last_pass);
    double error = INFINITY;
    if (solve->error <= refinement_goal(work) || !work_ok(work))
        return true;
    if (fallback->stage == STAGE_ITERATION) {
        if (left == 0 || (passes > MOST_PASSES && refinement->stiff) ||
            (solve->error <= ROUNDING_ALLOWED / 4 && solve->extra_turns++ == EXTRA_TURNS))
            return true;
        if (!refinement->stiff &&
            (error = refinement_run(refinement, refinement_goal(work), LESSER(passes, left))) < solve->error)
            offer(solve, refinement_solution(refinement), error, "iteration");
    } else if (fallback->stage == STAGE_ELIMINATION && !solve->eliminated) {
        eliminate(solve, passes >= MOST_PASSES ? LAST_DIRECT_WORK : linear_direct_work(work, passes));
    } else if (fallback->stage == STAGE_REGENERATION && left > 0 && refinement->warm) {
        Vector *x =
            regeneration_solve(refinement, solve->kept_states, LESSER(passes, left / (solve->kept_states + 3)), &error);
        offer(solve, x, error, "iteration between regeneration states");
        solve->kept_states = LESSER(4 * solve->kept_states, MOST_REGENERATION_STATES);
    }
    return false;
}

static double positive_unless_fixed(const StateView *state) {
    return state->b != 0 ? 0 : fmax(state->a, DBL_MIN);
}

Vector *linear_solve(Workspace *work, Side side, Vector *fixed, Vector *rhs, double *relative_error) {
    LinearSolve solve = {work, refinement_start(work, side, fixed, rhs), .error = INFINITY, .kept_states = 1};
    solve.last_pass = work_last_pass(work);
    eliminate(&solve, linear_direct_work(work, 0));
    /* By the time that sweeps have proved slow, an elimination may be the cheaper way on. */
    if (!solve.eliminated && !work->needs_levels) {
        double error = refinement_run(&solve.refinement, refinement_goal(work),
                                      LESSER(TRIAL_PASSES, solve.last_pass - work_passes(work)));
        if (error < solve.error)
            offer(&solve, refinement_solution(&solve.refinement), error, "iteration");
    }
    if (!solve.eliminated && solve.error > refinement_goal(work))
        eliminate(&solve, linear_direct_work(work, LEVEL_PASSES));
    fallback_run((Fallback){.stage_count = STAGE_COUNT,
                            .passes = FIRST_PASSES,
                            .most_passes = solve.last_pass == UINT64_MAX ? MOST_PASSES : UINT64_MAX / 4},
                 take_turn, &solve);
    Vector *zeros = solve.refinement.system.fixed;
    Vector *x = solve.best ? solve.best : work_make(work, (Elementwise){rule_is_zero, .a = zeros});
    work_apply(work, x, (Elementwise){positive_unless_fixed, x, .b = zeros});
    refinement_free(&solve.refinement);
    work_note_error(work, solve.error);
    *relative_error = solve.error < 1 ? solve.error : INFINITY;
    return x;
}
