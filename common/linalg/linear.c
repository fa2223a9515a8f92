#include "common/linalg/linear.h"

#include <float.h>
#include <math.h>

#include "common/base/progress.h"
#include "common/linalg/direct.h"
#include "common/linalg/regeneration.h"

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
    unsigned kept_states;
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

static bool is_over(const LinearSolve *solve) {
    return solve->error <= refinement_goal(solve->work) || !work_ok(solve->work);
}

static uint64_t passes_left(const LinearSolve *solve) {
    return work_passes_until(solve->work, solve->last_pass);
}

static void iterate(LinearSolve *solve, uint64_t passes) {
    Refinement *refinement = &solve->refinement;
    double error = refinement_run(refinement, refinement_goal(solve->work), LESSER(passes, passes_left(solve)));
    if (error < solve->error)
        offer(solve, refinement_solution(refinement), error, "iteration");
}

static void regenerate(LinearSolve *solve, uint64_t passes) {
    double error = INFINITY;
    Vector *x = regeneration_solve(&solve->refinement, solve->kept_states,
                                   LESSER(passes, passes_left(solve) / (solve->kept_states + 3)), &error);
    offer(solve, x, error, "iteration between regeneration states");
    solve->kept_states = LESSER(4 * solve->kept_states, MOST_REGENERATION_STATES);
}

/* Each round has four times the passes of the last, so the work lost is a bounded share of the whole. */
static void take_turns(LinearSolve *solve) {
    const Refinement *refinement = &solve->refinement;
    uint64_t most_passes = solve->last_pass == UINT64_MAX ? MOST_PASSES : UINT64_MAX / 4;
    for (uint64_t passes = FIRST_PASSES, extra_turns = 0; !is_over(solve) && passes_left(solve) > 0; passes *= 4) {
        if ((passes > MOST_PASSES && refinement->stiff) ||
            (solve->error <= ROUNDING_ALLOWED / 4 && extra_turns++ == EXTRA_TURNS))
            return;
        if (!refinement->stiff)
            iterate(solve, passes);
        if (!is_over(solve) && !solve->eliminated)
            eliminate(solve, passes >= MOST_PASSES ? LAST_DIRECT_WORK : linear_direct_work(solve->work, passes));
        /* Where the iteration has been put off, regeneration has its passes too. */
        if (!is_over(solve) && passes_left(solve) > 0 && (refinement->warm || refinement->is_put_off))
            regenerate(solve, refinement->is_put_off ? 4 * passes : passes);
        if (passes >= most_passes)
            return;
    }
}

static double positive_unless_fixed(const StateView *state) {
    return state->b != 0 ? 0 : fmax(state->a, DBL_MIN);
}

Vector *linear_solve(Workspace *work, Side side, Vector *fixed, Vector *rhs, double *relative_error) {
    LinearSolve solve = {work, refinement_start(work, side, fixed, rhs), .error = INFINITY, .kept_states = 1};
    solve.last_pass = work_last_pass(work);
    eliminate(&solve, linear_direct_work(work, 0));
    /* By the time that sweeps have proved slow, an elimination may be the cheaper way on. */
    if (!solve.eliminated && !work->needs_levels)
        iterate(&solve, TRIAL_PASSES);
    if (!solve.eliminated && solve.error > refinement_goal(work))
        eliminate(&solve, linear_direct_work(work, LEVEL_PASSES));
    take_turns(&solve);
    Vector *zeros = solve.refinement.system.fixed;
    Vector *x = solve.best ? solve.best : work_make(work, (Elementwise){rule_is_zero, .a = zeros});
    work_apply(work, x, (Elementwise){positive_unless_fixed, x, .b = zeros});
    refinement_free(&solve.refinement);
    work_note_error(work, solve.error);
    *relative_error = solve.error < 1 ? solve.error : INFINITY;
    return x;
}
