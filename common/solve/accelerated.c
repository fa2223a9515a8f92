#include "common/solve/accelerated.h"

#include "common/solve/aggregation.h"
#include "common/solve/extrapolation.h"
#include "common/solve/sweeper.h"
#include "common/solve/tune.h"

static const double MARGIN = 2;
enum { DEPTH_IN_MEMORY = 4, DEPTH_ON_DISK = 3, LEAST_DEPTH = 2, CYCLE_SWEEPS = 4, SMOOTHING_SWEEPS = 3 };

/* A vector on disk is traffic in every cycle, so memory alone is used if it holds enough. */
static unsigned choose_depth(const Engine *engine) {
    unsigned in_memory = engine_room_in_memory(engine);
    return in_memory >= LEAST_DEPTH ? LESSER(in_memory, (unsigned)tune("DEPTH", DEPTH_IN_MEMORY))
                                    : LESSER(engine_room(engine), DEPTH_ON_DISK);
}

/* From rho^sweeps / (1 - rho^sweeps) to rho / (1 - rho). */
static double amplification_of_one(double of_cycle, unsigned sweeps) {
    double factor = pow(of_cycle / (1 + of_cycle), 1.0 / sweeps);
    return of_cycle > 1e6 ? of_cycle * sweeps : fmax(factor / (1 - factor), 1);
}

static bool extrapolate_sweeps(Sweeper *sweeper, Extrapolation *extrapolation, Pace *pace, Error *error) {
    Driver *driver = sweeper->driver;
    unsigned sweeps = (unsigned)tune("SWEEPS", CYCLE_SWEEPS);
    for (;;) {
        Sketch result;
        CycleOutcome outcome;
        if (!sweeper_run(sweeper, sweeps - 1, false, error) ||
            (!driver->iteration.done && !sweeper_sweep(sweeper, &result, error)))
            return false;
        if (driver->iteration.done)
            return true;
        if (!extrapolation_step(extrapolation, &result, &outcome, NULL, error))
            return false;
        driver->checked = false;
        if (tune("TRACE", 0))
            fprintf(stderr, "cycle f=%g A=%g dist=%g\n", outcome.change, outcome.amplification, driver->distance);
        if (outcome.amplification > 0)
            sweeper->amplification = MARGIN * amplification_of_one(outcome.amplification, sweeps);
        if (pace_is_hopeless(pace, driver, fmax(outcome.change, sweeper->trend.last)))
            return true;
    }
}

static bool sweep_alone(Sweeper *sweeper, Pace *pace, Error *error) {
    bool ok = true;
    do
        ok = sweeper_run(sweeper, 4 * CYCLE_SWEEPS, true, error);
    while (ok && !sweeper->driver->iteration.done && !pace_is_hopeless(pace, sweeper->driver, sweeper->trend.last));
    return ok;
}

bool accelerated_sweeps(Driver *driver, Pace *pace, Error *error) {
    Iteration *iteration = &driver->iteration;
    unsigned depth = choose_depth(iteration->engine);
    driver_adopt(driver, depth > 0 ? "gs+anderson" : "gs", depth > 0 ? "extrapolated sweeps" : "plain sweeps");
    Sweeper sweeper;
    sweeper_start(&sweeper, driver, 0, 1);
    while (!iteration->done && !sweeper_is_settled(&sweeper))
        if (!sweeper_sweep(&sweeper, NULL, error))
            return false;
    sweeper_set_omega(&sweeper, tune("OMEGA", 1));
    if (iteration->done || depth == 0)
        return iteration->done || sweep_alone(&sweeper, pace, error);
    Extrapolation *extrapolation = extrapolation_create(iteration->engine, iteration->x, depth, error);
    bool ok = extrapolation && extrapolate_sweeps(&sweeper, extrapolation, pace, error);
    extrapolation_free(extrapolation);
    return ok;
}

typedef struct {
    Driver *driver;
    Sweeper sweeper;
    Grouping grouping;
    Extrapolation *extrapolation;
    BlockChange *moves;
    unsigned smoothing; /* sweeps after each correction */
    uint64_t cycles;
    bool fitted;
} Cycler;

static bool correct_and_smooth(Cycler *cycler, Sketch *result, Error *error) {
    const Grouping *grouping = &cycler->grouping;
    for (unsigned p = 0; cycler->fitted && p < grouping->count; p++) {
        if (!aggregation_correct(cycler->driver->problem, grouping->labels, grouping->partitions[p], &cycler->fitted,
                                 error))
            return false;
        for (unsigned s = 1; s <= cycler->smoothing; s++)
            if (!sweeper_smooth(&cycler->sweeper, p + 1 == grouping->count && s == cycler->smoothing ? result : NULL,
                                error))
                return false;
    }
    return true;
}

static bool judge_cycle(Cycler *cycler, CycleOutcome outcome, Error *error) {
    Evidence evidence = {.blocks = cycler->moves, .error = INFINITY};
    for (BlockIndex b = 0; b < engine_facts(cycler->driver->iteration.engine)->blocks->count; b++) {
        evidence.total.mass += cycler->moves[b].mass;
        evidence.total.change += cycler->moves[b].change;
        evidence.total.relative_change = fmax(evidence.total.relative_change, cycler->moves[b].relative_change);
    }
    if (cycler->cycles++ == 0)
        evidence.total = cycler->sweeper.total, evidence.total.mass = 1, evidence.total.relative_change = INFINITY;
    else
        evidence.error = MARGIN * fmax(outcome.amplification, 1) * fmax(outcome.change, TREND_ROUNDING);
    if (tune("TRACE", 0))
        fprintf(stderr, "agg f=%g A=%g move=%g dist=%g\n", outcome.change, outcome.amplification, evidence.total.change,
                cycler->driver->distance);
    return driver_judge(cycler->driver, evidence, error);
}

static bool run_cycles(Cycler *cycler, Pace *pace, Error *error) {
    Driver *driver = cycler->driver;
    uint64_t passes_a_cycle = (uint64_t)cycler->grouping.count * (1 + cycler->smoothing);
    while (!driver->iteration.done) {
        if (driver_passes_left(driver) <= passes_a_cycle) {
            driver_end(driver, ENDING_OUT_OF_SWEEPS);
            return true;
        }
        Sketch result;
        CycleOutcome outcome;
        if (!correct_and_smooth(cycler, &result, error))
            return false;
        if (!cycler->fitted)
            return true;
        if (!extrapolation_step(cycler->extrapolation, &result, &outcome, cycler->moves, error) ||
            !judge_cycle(cycler, outcome, error))
            return false;
        if (pace_is_hopeless(pace, driver, outcome.change))
            return true;
    }
    return true;
}

static bool try_groups(Cycler *cycler, GroupingMaker *make, uint64_t *most_groups, const char *description, Pace *pace,
                       Error *error) {
    Driver *driver = cycler->driver;
    cycler->fitted = true;
    bool ok = make(driver->problem, *most_groups, &cycler->grouping, error);
    if (ok && cycler->grouping.count > 0) {
        driver_adopt(driver, "aggregation", description);
        cycler->smoothing =
            cycler->grouping.count > 1 ? (unsigned)tune("SM1", 1) : (unsigned)tune("SM", SMOOTHING_SWEEPS);
        *most_groups = cycler->grouping.partitions[0].group_count / 4;
        extrapolation_forget(cycler->extrapolation);
        ok = run_cycles(cycler, pace, error);
    }
    grouping_free(&cycler->grouping, driver->iteration.engine);
    return ok;
}

bool accelerated_aggregation(Driver *driver, GroupingMaker *make, const char *description, Pace *pace, Error *error) {
    Engine *engine = driver->iteration.engine;
    unsigned room = engine_room(engine), in_memory = engine_room_in_memory(engine);
    if (room < 2)
        return true;
    /* One vector is for the labels, and half the memory for the lumped chain. */
    unsigned depth = LESSER(room - 1, in_memory > 0 ? GREATER(in_memory / 2, LEAST_DEPTH) : DEPTH_ON_DISK);
    Cycler cycler = {.driver = driver,
                     .extrapolation = extrapolation_create(
                         engine, driver->iteration.x, LESSER(depth, (unsigned)tune("ADEPTH", DEPTH_IN_MEMORY)), error),
                     .moves = memory_alloc(engine_facts(engine)->blocks->count, sizeof(BlockChange))};
    sweeper_start(&cycler.sweeper, driver, tune("AOMEGA", 1), 1);
    uint64_t most_groups = aggregation_most_groups(engine);
    bool ok = cycler.extrapolation != NULL;
    /* The groups are chosen again, more coarsely, for as long as their chain does not fit. */
    while (ok && !cycler.fitted && most_groups >= 2)
        ok = try_groups(&cycler, make, &most_groups, description, pace, error);
    extrapolation_free(cycler.extrapolation);
    memory_free(cycler.moves);
    return ok;
}
