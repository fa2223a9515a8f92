/* The course of a solve: weigh the classes, sweep until the error looks small, and confirm that from a second start. */
#include <math.h>

#include "common/onthefly/solver.h"

enum {
    USUAL_INNER = 4,
    FIRST_DIRECTION_CHECK = 3, /* after this many sweeps, and again after each multiple below */
    DIRECTION_CHECK_GROWTH = 8,
    MOST_SWEEPS_AT_ROUNDING = 100,
    MOST_SWEEPS_STALLED = 5000
};

#define SAFE_OMEGA 0.9
#define PUSH_PER_EPSILON 1e4 /* how far the second start lies from the first solution */
#define LARGEST_PUSH 0.5
#define LEAST_TOLERANCE 1e-14

typedef struct {
    Solver solver;
    Judge judge;
    LongRunResult *result;
    uint64_t sweeps, next_direction_check;
} Run;

static void turn_to(Run *run, Direction direction) {
    if (direction == run->solver.direction)
        return;
    run->solver.direction = direction;
    run->solver.primed = false;
    judge_restart(&run->judge, &run->solver);
}

/* Sweeps do best in the direction that most of the probability flows in. */
static bool follow_flow(Run *run) {
    Balance balance;
    if (!sweep_balance(&run->solver, &balance))
        return false;
    run->next_direction_check = GREATER(run->sweeps * DIRECTION_CHECK_GROWTH, FIRST_DIRECTION_CHECK);
    if (fabs(balance.rising - balance.falling) > 0.01 * (balance.rising + balance.falling))
        turn_to(run, balance.rising > balance.falling ? DIRECTION_FORWARD : DIRECTION_BACKWARD);
    return true;
}

static bool step(Run *run) {
    Solver *solver = &run->solver;
    const SolveSettings *settings = solver->problem->settings;
    if (!sweep_once(solver))
        return false;
    if (settings->direction == SWEEP_ALTERNATE) {
        solver->direction = solver->direction == DIRECTION_FORWARD ? DIRECTION_BACKWARD : DIRECTION_FORWARD;
        solver->primed = false;
    }
    run->sweeps++;
    if (!weights_apply(solver) || !judge_sweep(&run->judge, solver, run->result->errors))
        return false;
    solver->facts.passes = *solver->problem->passes;
    return journal_step(&solver->journal, run->result->method, run->judge.total,
                        run->judge.shortfall < 2 ? run->judge.shortfall : INFINITY, settings->epsilon, solver->error);
}

/* Returns false where going on is of no use. */
static bool mend_stall(Run *run) {
    Solver *solver = &run->solver;
    const SolveSettings *settings = solver->problem->settings;
    if (run->judge.sweeps_at_rounding > MOST_SWEEPS_AT_ROUNDING) {
        progress_warn("the sweeps are down to rounding errors, short of the accuracy asked for");
        return false;
    }
    if (!trend_stalled(&run->judge.courses->trend) || run->judge.sweeps_at_rounding > 0)
        return true;
    if (solver->omega > SAFE_OMEGA && settings->omega == 0) {
        progress_note("the sweeps have stalled; going on with omega = %g", SAFE_OMEGA);
        solver->omega = SAFE_OMEGA;
        judge_restart(&run->judge, solver);
    } else if (settings->max_sweeps == 0 && run->judge.courses->trend.steps > MOST_SWEEPS_STALLED) {
        progress_warn("the sweeps make no progress; this chain needs the methods that work on a stored matrix");
        return false;
    }
    return true;
}

static bool sweep_until(Run *run, double tolerance, bool *reached) {
    Solver *solver = &run->solver;
    const SolveSettings *settings = solver->problem->settings;
    for (*reached = false; !*reached && solver_may_pass(solver) && mend_stall(run);) {
        if (settings->direction == SWEEP_AUTO && run->sweeps >= run->next_direction_check) {
            if (!follow_flow(run))
                return false;
        } else if (solver->scheme != BY_ROWS && !solver->primed) {
            if (!sweep_prime(solver))
                return false;
        } else {
            if (!step(run))
                return false;
            *reached = settings->stop == STOP_CHANGE ? run->judge.total.relative_change < tolerance
                                                     : run->judge.shortfall <= tolerance;
        }
    }
    return true;
}

/* Pushes x aside and sweeps again. `distance` is how far from the first solution that ends, relative as epsilon is. */
static bool solve_again(Run *run, double tolerance, bool *reached, double *distance) {
    Solver *solver = &run->solver;
    size_t size = fingerprint_size(solver), measure_count = solver->problem->measure_count;
    double *before = memory_alloc(2 * size, sizeof *before), *after = before + size;
    double *means = memory_copy(run->judge.means, measure_count, sizeof *means);
    double push = fmin(PUSH_PER_EPSILON * solver->problem->settings->epsilon, LARGEST_PUSH);
    judge_restart(&run->judge, solver);
    bool ok = fingerprint_take(solver, before) && second_start_push(solver, push, run->sweeps) &&
              sweep_until(run, tolerance, reached) && fingerprint_take(solver, after);
    *distance = 0;
    for (size_t i = 0; i < size; i++)
        *distance = fmax(*distance, fabs(after[i] - before[i]));
    for (size_t m = 0; m < measure_count; m++)
        if (run->judge.mean_sizes[m] > 0)
            *distance = fmax(*distance, fabs(run->judge.means[m] - means[m]) / run->judge.mean_sizes[m]);
    memory_free(before);
    memory_free(means);
    return ok;
}

static void doubt_everything(Run *run) {
    run->judge.error = 2;
    for (BlockIndex block = 0; block < run->solver.problem->blocks->count; block++)
        run->result->errors[block] = (BlockError){2, INFINITY};
}

static bool converge(Run *run) {
    const SolveSettings *settings = run->solver.problem->settings;
    double tolerance = settings->epsilon, distance = 0;
    bool reached = false;
    if (!sweep_until(run, tolerance, &reached))
        return false;
    while (reached && settings->stop == STOP_ERROR) {
        double claimed = run->judge.shortfall;
        if (!solve_again(run, tolerance, &reached, &distance))
            return false;
        if (reached && distance <= claimed + run->judge.shortfall)
            break;
        /* Something moves too slowly to be seen at this tolerance. */
        tolerance /= 100;
        bool closer = reached && tolerance >= LEAST_TOLERANCE;
        if (closer && !sweep_until(run, tolerance, &closer))
            return false;
        if (reached && !closer) {
            progress_warn("two starts lead to different answers, so parts of this chain are only weakly joined; it "
                          "needs the methods that work on a stored matrix");
        }
        reached = closer;
        if (!reached)
            doubt_everything(run);
    }
    run->result->converged = reached;
    return true;
}

static bool run_backwards(Solver *solver) {
    memory_free(solver->inflow);
    solver->inflow = NULL;
    windows_free(solver);
    solver->predecessors = predecessors_create(&solver->runner);
    windows_start(solver);
    solver->spare_bytes += predecessors_spare_bytes(solver->predecessors);
    for (size_t number = 0; predecessors_need_learning(solver->predecessors) && number < solver->window_count;
         number++) {
        Window window = window_range(solver, number);
        if (!solver_poll(solver) ||
            !predecessors_learn(solver->predecessors, window.first, window.first + window.size, solver->error))
            return false;
    }
    return true;
}

static bool start(Run *run) {
    Solver *solver = &run->solver;
    const OnTheFlyProblem *problem = solver->problem;
    if (solver->scheme != BY_ROWS || has_several_classes(problem->space))
        solver->inflow = memory_alloc(solver->state_count, sizeof *solver->inflow);
    if (solver->scheme >= ADAPTIVE)
        solver->queue = memory_alloc(solver->state_count, sizeof *solver->queue + 1);
    solver->changes = memory_alloc(problem->blocks->count, sizeof *solver->changes);
    solver->weights = memory_alloc(problem->space->larger_class_count + 1, sizeof *solver->weights);
    solver->masses = memory_alloc(problem->space->larger_class_count + 1, sizeof *solver->masses);
    judge_init(&run->judge, solver);
    doubt_everything(run);
    if (!journal_open(&solver->journal, &solver->facts, problem->settings, solver->error) ||
        !runner_init(&solver->runner, problem->space, solver->error))
        return false;
    windows_start(solver);
    if (!weights_find(solver))
        return false;
    solver->direction = problem->settings->direction == SWEEP_BACKWARD ? DIRECTION_BACKWARD : DIRECTION_FORWARD;
    return solver->scheme != BY_ROWS || run_backwards(solver);
}

/* With absorbing states alone, the weights are the answer. */
static void accept_weights(Run *run) {
    const Solver *solver = &run->solver;
    double relative =
        solver->unplaced / solver->least_weight + (has_several_classes(solver->problem->space) ? 1e-14 : 0);
    for (BlockIndex block = 0; block < solver->problem->blocks->count; block++)
        run->result->errors[block] = (BlockError){solver->unplaced + relative, relative};
    run->judge.error = fmin(relative, 2);
    run->result->converged = relative <= solver->problem->settings->epsilon;
}

static bool iterate(Run *run) {
    Solver *solver = &run->solver;
    if (solver->problem->space->larger_class_count == 0) {
        accept_weights(run);
        return true;
    }
    if (solver->scheme >= ADAPTIVE && solver_may_pass(solver) &&
        ((solver->problem->settings->direction == SWEEP_AUTO && !follow_flow(run)) || !adaptive_iterate(solver)))
        return false;
    if (!converge(run))
        return false;
    /* This pass only reports, and is not counted against the limit. */
    uint64_t passes = *solver->problem->passes;
    Balance balance;
    bool ok = sweep_balance(solver, &balance);
    *solver->problem->passes = passes;
    run->result->residual = balance.residual > 0 ? balance.residual / (balance.rising + balance.falling) : 0;
    return ok;
}

bool onthefly_solve(const OnTheFlyProblem *problem, LongRunResult *result, Error *error) {
    const SolveSettings *settings = problem->settings;
    *result = (LongRunResult){.method = scheme_method_name(settings),
                              .scale = 1,
                              .errors = memory_alloc(problem->blocks->count, sizeof *result->errors)};
    Run run = {.solver = {.problem = problem,
                          .error = error,
                          .scheme = scheme_of(settings),
                          .state_count = problem->space->state_count,
                          .x = problem->x,
                          .omega = settings->omega != 0 ? settings->omega : 1,
                          .inner = settings->inner ? (unsigned)settings->inner : USUAL_INNER,
                          .facts = {.speaks = true, .passes = *problem->passes}},
               .result = result,
               .next_direction_check = problem->started ? 0 : FIRST_DIRECTION_CHECK};
    Solver *solver = &run.solver;
    bool ok = start(&run) && iterate(&run);
    journal_close(&solver->journal);
    if (!ok) {
        result->converged = false;
        doubt_everything(&run);
    }
    result->error_estimate = fmin(run.judge.error, 2);
    judge_free(&run.judge);
    windows_free(solver);
    predecessors_free(solver->predecessors);
    runner_free(&solver->runner);
    memory_free(solver->inflow);
    memory_free(solver->queue);
    memory_free(solver->changes);
    memory_free(solver->weights);
    memory_free(solver->masses);
    return ok;
}
