#include "common/solve/long_run.h"

#include "common/base/text.h"
#include "common/converge/monitor.h"
#include "common/linalg/grouping.h"
#include "common/solve/methods.h"
#include "common/solve/stored.h"

enum { TRIAL_PASSES = 2000 };

static bool has_room(const StoredProblem *problem, const Method *method, Error *error) {
    unsigned room = engine_room(problem->engine);
    uint64_t each = engine_facts(problem->engine)->state_count * sizeof(double);
    return method->vectors <= room ||
           error_set(error, STATUS_NO_RESOURCE,
                     "--method %s needs %u more vectors of %s each, and memory and disk have room for %u; raise -m, "
                     "free some disk, or use --method auto",
                     method->name, method->vectors, text_size(each).text, room);
}

static bool start_afresh(const StoredProblem *problem, Error *error) {
    StoredProblem afresh = *problem;
    StateIndex class_size = 0;
    afresh.common.started = false;
    problem->common.first->is_stored = false;
    return start_vector(&afresh, &class_size, error);
}

/* Tools write a method into every model that they export, so it gets a fair trial and no more. */
static bool try_then_replace(Monitor *monitor, const Method **method, Error *error) {
    uint64_t left = monitor_passes_left(monitor), kept_back = left - LESSER((left + 1) / 2, TRIAL_PASSES);
    monitor->last_pass -= kept_back;
    bool ok = solve_with_slow_mode_check(monitor, *method, error);
    monitor->last_pass += kept_back;
    if (!ok || monitor->reason == STOPPED_CONVERGED || monitor->reason == STOPPED_SOLVED)
        return ok;
    monitor_say(monitor, progress_note, "%s, which the model asks for, has not converged; changing to auto",
                (*method)->name);
    *method = &auto_method;
    monitor->tuning = (Tuning){0};
    monitor->disagreed = false;
    monitor->tolerance = fmin(monitor->settings->epsilon, LOOSEST_TOLERANCE);
    return start_afresh(stored_of(monitor), error) && solve_with_slow_mode_check(monitor, *method, error);
}

static bool solve(Monitor *monitor, const Method *method, Error *error) {
    const StoredProblem *problem = stored_of(monitor);
    StateIndex class_size = 0;
    if (!has_room(problem, method, error) || !start_vector(problem, &class_size, error))
        return false;
    if (class_size == 1) {
        monitor_solved(monitor, 0);
        monitor->result->converged = true;
        return true;
    }
    bool on_trial = monitor->settings->method_from_model && method != &auto_method;
    if (!(on_trial ? try_then_replace(monitor, &method, error) : solve_with_slow_mode_check(monitor, method, error)))
        return false;
    monitor_explain(monitor, method->name,
                    method == &auto_method ? "try a larger -m, in which a direct method may fit" : "try --method auto");
    /* What a diverged method leaves is worse to resume from than nothing. */
    return (monitor->reason != STOPPED_DIVERGED || start_afresh(problem, error)) && monitor_finish(monitor, error);
}

/* Solves within one recurrent class; every other state gets 0. */
static bool solve_class(const StoredProblem *given, LongRunResult *result, Error *error) {
    StoredProblem problem = *given;
    problem.hierarchy = &(Aggregation){0};
    const Method *method = method_named(problem.common.settings->method);
    Monitor monitor;
    bool ok = monitor_open(&monitor, &problem.common, stored_iterate(&problem), result, error);
    result->method = method->name;
    ok = ok && solve(&monitor, method, error);
    engine_vector_free(problem.engine, problem.slow_modes.labels);
    Workspace work = work_start(problem.engine, error);
    grouping_free(problem.hierarchy, &work);
    monitor_close(&monitor);
    return ok;
}

bool long_run_solve(const LongRunProblem *problem, Engine *engine, Vector *x, LongRunResult *result, Error *error) {
    StoredProblem stored = {*problem, engine, .x = x};
    return problem->space->absorbing_count + problem->space->larger_class_count > 1
               ? classes_solve(&stored, solve_class, result, error)
               : solve_class(&stored, result, error);
}
