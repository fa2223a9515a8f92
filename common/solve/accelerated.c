#include "common/solve/accelerated.h"

#include "common/solve/aggregation.h"
#include "common/solve/extrapolation.h"
#include "common/solve/sweeper.h"
#include "common/solve/tune.h"

static const double MARGIN = 2;
static const double SLOW_MODE = 25, SMALL_STEP = 0.01; /* an amplification, and a change */
/* The distance that a cycle's sweeps moved x, as a share of their changes: */
static const double STRAIGHT = 0.3, WAVY = 0.45;
enum {
    DEPTH_IN_MEMORY = 5,
    DEPTH_ON_DISK = 3,
    LEAST_DEPTH = 2,
    CYCLE_SWEEPS = 3,
    WAVE_CYCLES = 20,
    OVER_RELAXED_SWEEPS = 6,
    SMOOTHING_SWEEPS = 3
};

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

/* Over-relaxation pays where a good part of the flow goes against the sweeps. It must stay well below 1 over the share
 * that goes with them, where an error grows as it is carried along. */
static double choose_omega(double against) {
    return against < 0.15 || against > 0.55 ? 1 : 1 + fmin(0.9 * against, tune("CAP", 0.22));
}

typedef enum { GO_ON, OMEGA_LOWERED, GIVE_UP } Verdict;

/* Sweeps that end up much nearer than they have travelled are oscillating, and want a lower omega. Below 1 that has a
 * price, which is paid only if they are too slow as they are. Negative entries that make up much of the change show a
 * part of the chain where any over-relaxation is too much. */
static Verdict judge_sweeps(Sweeper *sweeper, Pace *pace, const Sketch *result, double change) {
    double step = sweeper->total.change / sweeper->total.mass, omega = sweeper->omega;
    bool oscillating = change < STRAIGHT * sweeper->travelled && step > 100 * TREND_ROUNDING;
    bool overshooting = omega > 1 && 1 - sketch_mass(result) / sweeper->total.mass > 0.1 * step + 1e-12;
    bool hopeless = pace_is_hopeless(pace, sweeper->driver, step);
    sweeper->travelled = 0;
    if (!overshooting && (!oscillating || omega < DAMPED_OMEGA + 0.01 || (omega <= 1 && !hopeless)))
        return hopeless ? GIVE_UP : GO_ON;
    sweeper_set_omega(sweeper, omega > 1.1 && !overshooting ? 1 + (omega - 1) * 0.7 : omega > 1 ? 1 : DAMPED_OMEGA);
    driver_say(sweeper->driver, progress_detail, "the sweeps oscillate; lowering omega to %.3g", sweeper->omega);
    pace->cycles = 0;
    return OMEGA_LOWERED;
}

/* An extrapolation costs about as much as a sweep or two, so it comes after several. But where the first cycle shows
 * probability going round and round, a few waves make up the error, and one after every sweep removes them at once. */
static unsigned choose_cycle(const Sweeper *sweeper, bool has_waves) {
    if (sweeper->driver->iteration.settings->direction == SWEEP_ALTERNATE)
        return 4;
    return sweeper->omega > 1 ? OVER_RELAXED_SWEEPS : has_waves ? 1 : CYCLE_SWEEPS;
}

static bool extrapolate_sweeps(Sweeper *sweeper, Extrapolation *extrapolation, Pace *pace, Error *error) {
    Driver *driver = sweeper->driver;
    unsigned sweeps = choose_cycle(sweeper, false);
    bool has_waves = false;
    sweeper->travelled = 0;
    for (uint64_t cycle = 0;; cycle++) {
        Sketch result;
        CycleOutcome outcome;
        if (!sweeper_run(sweeper, sweeps - 1, false, error) ||
            (!driver->iteration.done && !sweeper_sweep(sweeper, &result, error)))
            return false;
        if (driver->iteration.done)
            return true;
        driver->checked = false;
        if (!extrapolation_step(extrapolation, &result, &outcome, NULL, error))
            return false;
        if (tune("TRACE", 0))
            fprintf(stderr, "cycle d=%.2g ratio=%.2f f=%.2g A=%.2g dist=%.2g\n", sweeper->trend.last,
                    outcome.change / sweeper->travelled, outcome.change, outcome.amplification, driver->distance);
        if (outcome.amplification > 0)
            sweeper->amplification = MARGIN * amplification_of_one(outcome.amplification, sweeps);
        has_waves = cycle == 0 ? outcome.change < WAVY * sweeper->travelled : has_waves && cycle < WAVE_CYCLES;
        if (pace->patience_when_slow > 0 && sweeper->amplification > SLOW_MODE && sweeper->trend.last < SMALL_STEP)
            pace->patience = pace->patience_when_slow;
        Verdict verdict = judge_sweeps(sweeper, pace, &result, outcome.change);
        if (verdict == GIVE_UP)
            return true;
        if (verdict == OMEGA_LOWERED || choose_cycle(sweeper, has_waves) != sweeps)
            extrapolation_forget(extrapolation);
        sweeps = choose_cycle(sweeper, has_waves);
    }
}

/* With no room for a vector, the sketches still tell when omega is too high. */
static bool sweep_alone(Sweeper *sweeper, Pace *pace, Error *error) {
    Iteration *iteration = &sweeper->driver->iteration;
    Sketch before, after;
    bool ok = sketch_take(iteration->engine, iteration->x, &after, error);
    sweeper->travelled = 0;
    while (ok && !iteration->done) {
        before = after;
        ok = sweeper_run(sweeper, OVER_RELAXED_SWEEPS - 1, false, error) &&
             (iteration->done || sweeper_sweep(sweeper, &after, error));
        if (!ok || iteration->done || judge_sweeps(sweeper, pace, &after, sketch_distance(&before, &after)) == GIVE_UP)
            break;
    }
    return ok;
}

bool accelerated_sweeps(Driver *driver, Pace *pace, Error *error) {
    Iteration *iteration = &driver->iteration;
    unsigned depth = choose_depth(iteration->engine);
    driver_adopt(driver, depth > 0 ? "gs+anderson" : "sor", depth > 0 ? "extrapolated sweeps" : "relaxed sweeps");
    Sweeper sweeper;
    sweeper_start(&sweeper, driver, 0, 1);
    sweeper.polls |= driver->lessons.omega == 0 && iteration->settings->direction != SWEEP_ALTERNATE;
    while (!iteration->done && sweeper.polls)
        if (!sweeper_sweep(&sweeper, NULL, error))
            return false;
    if (iteration->done)
        return true;
    if (driver->lessons.omega == 0)
        sweeper_set_omega(&sweeper, choose_omega(sweeper.against));
    if (depth == 0)
        return sweep_alone(&sweeper, pace, error);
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
    if (cycler->cycles++ == 0) { /* there is no earlier result to have moved from */
        evidence.total = (BlockChange){evidence.total.mass, outcome.change, 1};
    } else {
        evidence.amplification = MARGIN * fmax(outcome.amplification, 1);
        evidence.chi_square_error = evidence.amplification * fmax(outcome.change, TREND_ROUNDING);
        evidence.error =
            fmin(evidence.chi_square_error, evidence.amplification * fmax(evidence.total.change, TREND_ROUNDING));
    }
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
    sweeper_start(&cycler.sweeper, driver, DAMPED_OMEGA, 1);
    uint64_t most_groups = aggregation_most_groups(engine);
    bool ok = cycler.extrapolation != NULL;
    /* The groups are chosen again, more coarsely, for as long as their chain does not fit. */
    while (ok && !cycler.fitted && most_groups >= 2)
        ok = try_groups(&cycler, make, &most_groups, description, pace, error);
    extrapolation_free(cycler.extrapolation);
    memory_free(cycler.moves);
    return ok;
}
