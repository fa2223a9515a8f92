#include "common/solve/long_run.h"

#include "common/base/text.h"
#include "common/query/classes.h"
#include "common/solve/auto.h"
#include "common/solve/settings.h"
#include "common/solve/sketch.h"
#include "common/solve/start.h"
#include "common/solve/valley.h"

static const double WEAK_RATE = 1e-5; /* as a share of the largest exit rate */
static const double DISTURBANCE = 0.9;
/* Random factors leave a cluster that exchanges nothing with the rest about 1 / sqrt(states) away from where it was. */
static const double RESOLUTION = 1e-3;
enum { TRIAL_PASSES = 2000 };
enum { ALWAYS_CONFIRMED = 50000 }; /* states */

static bool has_room(const LongRunProblem *problem, const Method *method, Error *error) {
    unsigned room = engine_room(problem->engine);
    uint64_t each = engine_facts(problem->engine)->state_count * sizeof(double);
    return method->vectors <= room ||
           error_set(error, STATUS_NO_RESOURCE,
                     "--method %s needs %u more vectors of %s each, and memory and disk have room for %u; raise -m, "
                     "free some disk, or use --method auto",
                     method->name, method->vectors, text_size(each).text, room);
}

static bool run(Driver *driver, const Method *method, Error *error) {
    driver_begin(driver);
    return driver->iteration.done || method->run(&driver->iteration, error);
}

static bool has_weak_rates(const EngineFacts *facts) {
    return facts->smallest_rate < WEAK_RATE * facts->largest_exit_rate;
}

/* Whether the chain alone gives reason to fear a slow mode, or no cheap way to rule one out. */
static bool is_suspect(const LongRunProblem *problem) {
    const EngineFacts *facts = engine_facts(problem->engine);
    return facts->state_count <= ALWAYS_CONFIRMED || problem->space->kind != SPACE_DIAGRAM || has_weak_rates(facts);
}

/* How far x is from the first solution, or 0 if their errors account for that. */
static bool measure_gap(Driver *driver, const FirstSolution *first, double *gap, Error *error) {
    Sketch second;
    if (!sketch_take(driver->iteration.engine, driver->iteration.x, &second, error))
        return false;
    *gap = sketch_distance(&first->sketch, &second);
    if (*gap <= 2 * (first->error + driver->chi_square_error) + 1e-12)
        *gap = 0;
    return true;
}

/* Multiplies each entry of the solution by a random factor, and solves again. `gap` is how far from the first solution
 * that ends, or 0 if their errors account for it. */
static bool start_again(Driver *driver, const Method *method, uint64_t seed, double *gap, Error *error) {
    Iteration *iteration = &driver->iteration;
    FirstSolution own = {0}, *kept = driver->problem->first ? driver->problem->first : &own;
    if (sketch_mass(&kept->sketch) > 0) { /* this run began as a second start */
        if (!measure_gap(driver, kept, gap, error))
            return false;
        *kept = (FirstSolution){0};
        if (*gap == 0)
            return true;
    }
    FirstSolution first = {.error = driver->chi_square_error};
    driver_say(driver, progress_detail, "confirming the solution from a second start");
    if (!sketch_take(iteration->engine, iteration->x, &first.sketch, error) ||
        !start_disturb(iteration->engine, iteration->x, 1 / sketch_mass(&first.sketch), DISTURBANCE, seed, error))
        return false;
    *kept = first;
    if (!run(driver, method, error) || !measure_gap(driver, &first, gap, error))
        return false;
    if (driver->ending != ENDING_OUT_OF_SWEEPS)
        *kept = (FirstSolution){0};
    return true;
}

static bool find_valley(const Driver *driver, Valley *valley, Error *error) {
    *valley = VALLEY_NONE;
    return driver->problem->space->kind != SPACE_DIAGRAM ||
           valley_find(driver->problem, driver->result->scale, valley, error);
}

/* Steps that shrink fast say nothing of a mode too slow to show in them. Where there may be one, a solution counts only
 * if a second start comes back to it. */
static bool solve_and_confirm(Driver *driver, const Method *method, Error *error) {
    const LongRunProblem *problem = driver->problem;
    double resolution = RESOLUTION / sqrt((double)engine_facts(problem->engine)->state_count);
    bool confirming = problem->settings->stop == STOP_ERROR, suspect = confirming && is_suspect(problem);
    driver->chi_square_goal = suspect ? resolution : INFINITY;
    bool ok = run(driver, method, error);
    for (uint64_t seed = 1; ok && confirming && driver->ending == ENDING_CONVERGED; seed++) {
        Valley valley = VALLEY_NONE;
        if (!find_valley(driver, &valley, error))
            return false;
        if (!suspect && valley == VALLEY_NONE && !auto_ended_blind(driver))
            break;
        if (!suspect) {
            suspect = true;
            driver->chi_square_goal = resolution;
            ok = run(driver, method, error);
            continue;
        }
        uint8_t stage = driver->lessons.stage;
        double gap = INFINITY;
        if (valley != VALLEY_BOTTOMLESS && !start_again(driver, method, seed, &gap, error))
            return false;
        if (driver->lessons.stage != stage) /* the stage that it ended on has had only one start */
            continue;
        if (gap == 0 || driver->ending != ENDING_CONVERGED)
            break;
        if (method != &auto_method || !auto_distrust_stage(driver, valley == VALLEY_BOTTOMLESS)) {
            driver_end(driver, ENDING_AMBIGUOUS);
            driver_doubt(driver, INFINITY);
            break;
        }
        driver_say(driver, progress_note, "the solution depends on where it starts; trying a stronger method");
        ok = run(driver, method, error);
    }
    return ok;
}

static void explain(const Driver *driver, const Method *method) {
    const char *advice = method == &auto_method ? "with a larger -m a direct method may fit" : "try --method auto";
    if (driver->ending == ENDING_ROUNDING)
        driver_say(driver, progress_warn, "rounding keeps %s from reaching -e %g; ask for less%s", method->name,
                   driver->problem->settings->epsilon, method == &auto_method ? "" : ", or try --method auto");
    else if (driver->ending == ENDING_STALLED || driver->ending == ENDING_DIVERGED)
        driver_say(driver, progress_warn, "%s has %s; %s", method->name,
                   driver->ending == ENDING_STALLED ? "stopped making progress" : "diverged", advice);
    else if (driver->ending == ENDING_AMBIGUOUS)
        driver_say(driver, progress_warn,
                   "parts of the chain exchange probability too slowly for %s to find their shares; %s", method->name,
                   advice);
}

static bool start_afresh(const LongRunProblem *problem, Error *error) {
    LongRunProblem afresh = *problem;
    StateIndex class_size = 0;
    afresh.started = false;
    if (problem->first)
        *problem->first = (FirstSolution){0};
    return start_vector(&afresh, &class_size, error);
}

/* Tools write a method into every model that they export, so it gets a fair trial and no more. */
static bool try_then_replace(Driver *driver, const Method **method, Error *error) {
    uint64_t left = driver_passes_left(driver), kept_back = left - LESSER((left + 1) / 2, TRIAL_PASSES);
    driver->last_pass -= kept_back;
    bool ok = solve_and_confirm(driver, *method, error);
    driver->last_pass += kept_back;
    if (!ok || driver->ending == ENDING_CONVERGED || driver->ending == ENDING_SOLVED)
        return ok;
    driver_say(driver, progress_note, "%s, which the model asks for, has not converged; changing to auto",
               (*method)->name);
    *method = &auto_method;
    driver->lessons = (Lessons){0};
    return start_afresh(driver->problem, error) && solve_and_confirm(driver, *method, error);
}

static bool solve(Driver *driver, const Method *method, Error *error) {
    const LongRunProblem *problem = driver->problem;
    StateIndex class_size = 0;
    if (!has_room(problem, method, error) || !start_vector(problem, &class_size, error))
        return false;
    if (class_size == 1) {
        iteration_solved(&driver->iteration, 0);
        driver->result->converged = true;
        return true;
    }
    bool on_trial = problem->settings->method_from_model && method != &auto_method;
    if (!(on_trial ? try_then_replace(driver, &method, error) : solve_and_confirm(driver, method, error)))
        return false;
    explain(driver, method);
    if (driver->ending == ENDING_STALLED ||
        (driver->ending == ENDING_OUT_OF_SWEEPS && has_weak_rates(engine_facts(problem->engine))))
        driver_doubt(driver, INFINITY);
    /* What a diverged method leaves is worse to resume from than nothing. */
    return (driver->ending != ENDING_DIVERGED || start_afresh(problem, error)) && driver_finish(driver, error);
}

/* Solves within one recurrent class; every other state gets 0. */
static bool solve_class(const LongRunProblem *problem, LongRunResult *result, Error *error) {
    const Method *method = method_named(problem->settings->method);
    Driver driver;
    bool ok = driver_open(&driver, problem, result, error);
    result->method = method->name;
    ok = ok && solve(&driver, method, error);
    driver_close(&driver);
    return ok;
}

bool long_run_solve(const LongRunProblem *problem, LongRunResult *result, Error *error) {
    bool several = problem->space->absorbing_count + problem->space->larger_class_count > 1;
    return several ? classes_solve(problem, solve_class, result, error) : solve_class(problem, result, error);
}
