/* The course of a solve: weigh the classes, and then sweep under the same monitor as on a stored matrix. */
#include "common/converge/monitor.h"
#include "common/solve/onthefly/solver.h"
#include "common/solve/sweeper.h"

enum { USUAL_INNER = 4 };

static bool run_backwards(FlySolver *solver) {
    memory_free(solver->inflow);
    solver->inflow = NULL;
    windows_free(solver);
    solver->predecessors = predecessors_create(&solver->runner);
    windows_start(solver);
    solver->spare_bytes += predecessors_spare_bytes(solver->predecessors);
    for (size_t number = 0; predecessors_need_learning(solver->predecessors) && number < solver->window_count;
         number++) {
        RowWindow window = window_range(solver, number);
        if (!solver_poll(solver) ||
            !predecessors_learn(solver->predecessors, window.first, window.first + window.size, solver->error))
            return false;
    }
    return true;
}

static bool start(FlySolver *solver) {
    const OnTheFlyProblem *problem = solver->problem;
    Space *space = problem->common.space;
    if (solver->scheme != BY_ROWS || has_several_classes(space))
        solver->inflow = memory_alloc(solver->state_count, sizeof *solver->inflow);
    if (solver->scheme >= ADAPTIVE)
        solver->queue = memory_alloc(solver->state_count, sizeof *solver->queue + 1);
    solver->changes = memory_alloc(problem->blocks->count, sizeof *solver->changes);
    solver->weights = memory_alloc(space->larger_class_count + 1, sizeof *solver->weights);
    solver->masses = memory_alloc(space->larger_class_count + 1, sizeof *solver->masses);
    if (!runner_init(&solver->runner, space, solver->error))
        return false;
    windows_start(solver);
    return weights_find(solver) && (solver->scheme != BY_ROWS || run_backwards(solver));
}

/* The adaptive schemes take over once the first sweeps have found the direction. */
static bool run_sweeps(Monitor *monitor, Error *error) {
    FlySolver *solver = monitor->iterate.owner;
    double omega = monitor->settings->omega;
    Sweeper sweeper;
    sweeper_start(&sweeper, monitor, omega != 0 ? omega : fmin(monitor->tuning.omega, 1), 1);
    bool ok = weights_apply(solver);
    if (solver->scheme >= ADAPTIVE) {
        while (ok && sweeper.polls && !monitor->done)
            ok = sweeper_sweep(&sweeper, NULL, error);
        solver->direction = monitor->direction;
        solver->omega = sweeper.omega;
        ok = ok && (monitor->done || adaptive_iterate(solver));
        sweeper.trend = (Trend){0};
        if (!monitor->done)
            monitor_begin(monitor);
    }
    return ok && sweeper_run(&sweeper, UINT64_MAX, omega == 0, error);
}

/* What the classes' weights lack, relative to the least of them. */
static double error_of_weights(const FlySolver *solver) {
    return solver->unplaced / solver->least_weight + (has_several_classes(solver->problem->common.space) ? 1e-14 : 0);
}

static bool iterate(FlySolver *solver) {
    Monitor *monitor = &solver->monitor;
    double unplaced = error_of_weights(solver);
    if (solver->problem->common.space->larger_class_count == 0) { /* the weights are the answer */
        monitor_solved(monitor, unplaced);
        monitor->result->converged = monitor->reason == STOPPED_SOLVED;
        return true;
    }
    if (!solve_with_slow_mode_check(monitor, &(Method){.run = run_sweeps}, solver->error))
        return false;
    monitor_explain(monitor, monitor->result->method, "use the methods that work on a stored matrix");
    /* The classes have been scaled since the last check. These passes only report, and are not counted. */
    PageStamp stamp = *solver->problem->stamp;
    monitor->checked = false;
    bool ok = monitor_finish(monitor, solver->error);
    *solver->problem->stamp = stamp;
    for (BlockIndex block = 0; block < solver->facts.blocks->count; block++) {
        monitor->result->errors[block].absolute +=
            unplaced * solver->changes[block].mass + solver->unplaced / solver->facts.blocks->count;
        monitor->result->errors[block].relative += unplaced;
    }
    monitor->result->error_estimate = fmin(monitor->result->error_estimate + unplaced, 2);
    monitor->result->converged &= unplaced <= solver->problem->common.settings->epsilon;
    return ok;
}

bool onthefly_solve(const OnTheFlyProblem *problem, LongRunResult *result, Error *error) {
    const SolveSettings *settings = problem->common.settings;
    StateIndex state_count = problem->common.space->state_count;
    FlySolver solver = {.problem = problem,
                        .error = error,
                        .scheme = scheme_of(settings),
                        .state_count = state_count,
                        .x = problem->x,
                        .inner = settings->inner ? (unsigned)settings->inner : USUAL_INNER,
                        .facts = {.blocks = problem->blocks,
                                  .state_count = state_count,
                                  .threads = 1,
                                  .is_first_rank = true,
                                  .passes = problem->stamp->passes}};
    bool ok = monitor_open(&solver.monitor, &problem->common, solver_iterate(&solver), result, error);
    result->method = scheme_method_name(settings);
    ok = ok && start(&solver) && iterate(&solver);
    if (!ok) /* it may have stopped within a sweep */
        monitor_begin(&solver.monitor);
    monitor_close(&solver.monitor);
    windows_free(&solver);
    predecessors_free(solver.predecessors);
    runner_free(&solver.runner);
    memory_free(solver.inflow);
    memory_free(solver.queue);
    memory_free(solver.changes);
    memory_free(solver.weights);
    memory_free(solver.masses);
    return ok;
}
