#include "common/solve/driver.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "common/solve/driver_errors.h"
#include "common/solve/milestones.h"

enum { PATIENCE = 5000, ROUNDING_PATIENCE = 200 };

/* The hint's bits: direction chosen (1), direction (1), stage (6), omega in 128ths (8), amplification in eighths of a
 * doubling (16). */
static uint64_t pack_hint(const Driver *driver) {
    const Lessons *lessons = &driver->lessons;
    uint64_t eighths = lessons->amplification > 1 ? (uint64_t)ceil(8 * log2(fmin(lessons->amplification, 1e30))) : 0;
    return (uint64_t)lessons->direction_chosen | (uint64_t)driver->iteration.direction << 1 |
           (uint64_t)lessons->stage << 2 | (uint64_t)lround(lessons->omega * 128) << 8 | eighths << 16;
}

static void unpack_hint(Driver *driver, uint64_t hint) {
    uint64_t eighths = hint >> 16 & UINT16_MAX;
    driver->lessons = (Lessons){hint & 1, hint >> 2 & 63, (double)(hint >> 8 & UINT8_MAX) / 128,
                                eighths ? exp2((double)eighths / 8) : 0};
    driver->iteration.direction = hint & 2 ? DIRECTION_BACKWARD : DIRECTION_FORWARD;
}

bool driver_open(Driver *driver, const LongRunProblem *problem, LongRunResult *result, Error *error) {
    const SolveSettings *settings = problem->settings;
    uint64_t passes = engine_facts(problem->engine)->passes;
    BlockIndex block_count = engine_facts(problem->engine)->blocks->count;
    *driver = (Driver){
        .problem = problem,
        .result = result,
        .iteration = {.engine = problem->engine, .settings = settings, .x = problem->x, .driver = driver},
        .goal = settings->epsilon,
        .chi_square_goal = INFINITY,
        .last_pass = settings->max_sweeps ? passes + LESSER(settings->max_sweeps, UINT64_MAX - passes) : UINT64_MAX,
        .watch = {.problem = problem}};
    unpack_hint(driver, problem->hint);
    if (settings->direction == SWEEP_FORWARD || settings->direction == SWEEP_BACKWARD)
        driver->iteration.direction = settings->direction == SWEEP_FORWARD ? DIRECTION_FORWARD : DIRECTION_BACKWARD;
    *result = (LongRunResult){.scale = 1, .errors = memory_alloc(block_count, sizeof *result->errors)};
    driver_begin(driver);
    return journal_open(&driver->journal, engine_facts(problem->engine), settings, error);
}

void driver_close(Driver *driver) {
    journal_close(&driver->journal);
    watch_free(&driver->watch);
    memory_free(driver->milestones);
    memory_free(driver->jacobi_changes);
}

void driver_begin(Driver *driver) {
    memory_free(driver->milestones);
    driver->milestones = NULL;
    driver->trend = driver->measure_trend = (Trend){0};
    driver->steps = driver->best_step = driver->rounding_steps = driver->sketched_step = 0;
    driver->best_change = driver->distance = INFINITY;
    driver->ending = ENDING_NONE;
    driver->checked = driver->weights_final = driver->iteration.done = driver->result->converged = false;
    driver_set_errors(driver, (BlockError){2, NOTHING_KNOWN});
    if (driver_passes_left(driver) == 0)
        driver_end(driver, ENDING_OUT_OF_SWEEPS);
}

void driver_end(Driver *driver, Ending ending) {
    driver->ending = ending;
    driver->iteration.done = true;
}

uint64_t driver_passes_left(const Driver *driver) {
    uint64_t passes = engine_facts(driver->problem->engine)->passes;
    return driver->last_pass > passes ? driver->last_pass - passes : 0;
}

void driver_say(const Driver *driver, void (*say)(const char *, ...), const char *format, ...) {
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (engine_facts(driver->problem->engine)->speaks)
        say("%s", text);
}

void driver_adopt(Driver *driver, const char *name, const char *description) {
    if (driver->adopted && strcmp(driver->adopted, description) != 0)
        driver_say(driver, progress_note, "changing from %s to %s after %" PRIu64 " sweeps", driver->adopted,
                   description, engine_facts(driver->problem->engine)->passes);
    driver->adopted = description;
    driver->result->method = name;
}

static Ending find_ending(Driver *driver, const Evidence *evidence) {
    double change = evidence->total.change / evidence->total.mass;
    /* Once the large entries have settled, progress shows in the small ones alone. */
    double left = change > TREND_ROUNDING ? change : TREND_ROUNDING * fmin(driver->distance * 1e-30, 1);
    driver->steps++;
    if (left < 0.99 * driver->best_change) {
        driver->best_change = left;
        driver->best_step = driver->steps;
    }
    uint64_t idle = driver->steps - driver->best_step;
    if (driver->distance < 1)
        return ENDING_CONVERGED;
    if (driver_passes_left(driver) <= (evidence->blocks || driver->checked ? 0 : 1))
        return ENDING_OUT_OF_SWEEPS;
    driver->rounding_steps = evidence->total.relative_change <= 64 * TREND_ROUNDING ? driver->rounding_steps + 1 : 0;
    if (change <= 16 * TREND_ROUNDING &&
        idle > (driver->rounding_steps > 8 ? 8 : ROUNDING_PATIENCE + driver->steps / 2))
        return ENDING_ROUNDING;
    return idle > PATIENCE + driver->steps / 2 ? ENDING_STALLED : ENDING_NONE;
}

bool driver_judge(Driver *driver, Evidence evidence, Error *error) {
    const LongRunProblem *problem = driver->problem;
    driver->checked = evidence.checked;
    if (!(evidence.total.mass > 1e-200 && evidence.total.mass < 1e200 && isfinite(evidence.total.change))) {
        driver_begin(driver);
        driver_end(driver, ENDING_DIVERGED);
        return true;
    }
    driver->result->scale = 1 / evidence.total.mass;
    if (!driver_judge_errors(driver, evidence, error))
        return false;
    Ending ending = find_ending(driver, &evidence);
    if (ending != ENDING_NONE)
        driver_end(driver, ending);
    return journal_step(&driver->journal, driver->result->method, evidence.total, evidence.error, driver->goal,
                        error) &&
           engine_checkpoint(problem->engine, problem->x, pack_hint(driver), false, error);
}

bool iteration_step(Iteration *iteration, BlockChange change, Error *error) {
    Driver *driver = iteration->driver;
    double step = change.change / change.mass, amplification = 0;
    trend_add(&driver->trend, step);
    if (iteration->settings->direction == SWEEP_ALTERNATE)
        iteration->direction = iteration->direction == DIRECTION_FORWARD ? DIRECTION_BACKWARD : DIRECTION_FORWARD;
    if (!milestones_pass(&driver->milestones, iteration->engine, iteration->x, step, &amplification, error))
        return false;
    double estimate = fmax(step <= TREND_ROUNDING ? TREND_ROUNDING : trend_error(&driver->trend), amplification * step);
    return driver_judge(driver, (Evidence){.total = change, .error = estimate}, error);
}

void iteration_solved(Iteration *iteration, double relative_error) {
    Driver *driver = iteration->driver;
    driver->checked = false;
    driver->distance = relative_error / iteration->settings->epsilon;
    driver_set_errors(driver, (BlockError){relative_error, relative_error});
    driver_end(driver, driver->distance <= 1 ? ENDING_SOLVED : ENDING_ROUNDING);
}

bool driver_finish(Driver *driver, Error *error) {
    const LongRunProblem *problem = driver->problem;
    LongRunResult *result = driver->result;
    const double *sums = driver->check.sums;
    double mass = 0;
    if ((!driver->checked && !check_vector(problem->engine, problem->x, &driver->check, NULL, error)) ||
        !check_drop_negatives(problem->engine, problem->x, &driver->check, &mass, error))
        return false;
    result->scale = 1 / mass;
    result->residual = sums[CHECK_FLOW] > 0 ? sums[CHECK_RESIDUAL] / sums[CHECK_FLOW] : 0;
    /* The error can be no less than the negative entries, nor than what it takes to leave this residual. */
    double proved = fmax(fmin(sums[CHECK_POSITIVE], sums[CHECK_NEGATIVE]),
                         sums[CHECK_RESIDUAL] / (4 * engine_facts(problem->engine)->largest_exit_rate)) /
                    mass;
    driver_doubt(driver, proved);
    result->converged = (driver->ending == ENDING_CONVERGED || driver->ending == ENDING_SOLVED) && isfinite(mass) &&
                        mass > 0 && proved <= problem->settings->epsilon;
    return driver->ending == ENDING_SOLVED ? journal_step(&driver->journal, result->method, (BlockChange){.mass = 1},
                                                          result->error_estimate, driver->goal, error)
                                           : true;
}
