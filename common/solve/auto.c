/* The auto method: elimination where that is cheap, else sweeps while they are fast, and else multilevel cycles, on
 * groups that are made finer while those are slow. */
#include "common/linalg/band.h"
#include "common/linalg/direct.h"
#include "common/linalg/fallback.h"
#include "common/solve/methods.h"
#include "common/solve/stages.h"

/* Elimination is tried at once on a tiny chain, and after slow sweeps on one that is small or lies along one variable
 * with few states across. It goes ahead if its forecast is below the work of the iteration that it would save. */
enum { TINY_STATES = 300, SMALL_STATES = 20000, NARROW_STATES = 40 };
enum { SMALL_WORK = 30000000, CYCLES_WORK_A_RATE = 130 };
static const uint64_t LARGE_WORK = 20000000000;
enum { DIRECT_PASSES = 2 };                /* to read the chain, and to check the result */
static const double CYCLE_PASS_COST = 2;   /* how much dearer the mean pass of a cycle is than a sweep */
static const double BARRIER_DEPTH = 1e-30; /* a lower one serves deeper wells, and costs sweeps */
/* A stage gives way when it looks like needing more passes than this, times the fourth root of the states in a group,
 * by which cycles slow down where memory is short. */
static const double SWEEP_PATIENCE = 220, CYCLE_PATIENCE = 200, LAST_PATIENCE = 1e6;

typedef enum {
    STAGE_TINY,
    STAGE_SWEEPS,
    STAGE_SMALL,
    STAGE_CELLS,
    STAGE_FLOWS,
    STAGE_RUNS,
    STAGE_LARGE,
    STAGE_LAST_RESORT
} Stage;

static void take_direct(Monitor *monitor, double relative_error) {
    if (isfinite(relative_error)) {
        monitor_set_method(monitor, "gth", "direct elimination");
        monitor_solved(monitor, relative_error);
    }
}

static bool eliminate(Monitor *monitor, uint64_t most_work, Error *error) {
    double relative_error = INFINITY;
    if (monitor_passes_left(monitor) > DIRECT_PASSES &&
        !direct_long_run(stored_of(monitor)->engine, stored_of(monitor)->x, most_work, monitor->settings->epsilon,
                         &relative_error, NULL, error))
        return false;
    take_direct(monitor, relative_error);
    return true;
}

static bool eliminate_band(Monitor *monitor, Error *error) {
    Workspace work = work_start(stored_of(monitor)->engine, error);
    if (!monitor->done && monitor_passes_left(monitor) > DIRECT_PASSES + 1)
        take_direct(monitor, band_long_run(&work, stored_of(monitor)->x));
    return work_ok(&work);
}

/* With no variables to tell, few rates are the only sign. */
static bool is_narrow(const Monitor *monitor, Error *error) {
    Space *space = monitor->problem->space;
    VariableRange *ranges = ranges_find(space, error);
    bool narrow = ranges_count(space) == 0 && monitor->iterate.facts->entry_count <= 3 * space->state_count;
    for (size_t v = 0; ranges && v < ranges_count(space); v++)
        narrow |= space->state_count / NARROW_STATES <= range_width(ranges[v]);
    memory_free(ranges);
    return narrow;
}

static GroupKind groups_of(Stage stage) {
    return stage == STAGE_CELLS ? GROUPS_CELLS : stage == STAGE_FLOWS ? GROUPS_FLOWS : GROUPS_RUNS;
}

/* When no stage has been fast, the fastest is left to take as long as it needs, and after it plain sweeps. */
static bool fall_back(Monitor *monitor, const ConvergenceRate *rates, Error *error) {
    Stage best = STAGE_CELLS;
    for (Stage stage = STAGE_FLOWS; stage <= STAGE_RUNS; stage++)
        best = rates[stage].speed > rates[best].speed ? stage : best;
    ConvergenceRate rate = {.patience = LAST_PATIENCE, .has_failed = true};
    if ((rates[best].speed > CYCLE_PASS_COST * rates[STAGE_SWEEPS].speed || stored_of(monitor)->slow_modes.count > 0) &&
        !cycles_run(monitor, groups_of(best), &rate, error))
        return false;
    if (monitor->reason == STOPPED_CONVERGED) { /* a second solution need not try the others again */
        monitor->tuning.stage = (uint8_t)best;
        stored_of(monitor)->is_patient = true;
    }
    rate.cycles = 0;
    if (!monitor->done && !accelerated_sweeps(monitor, &rate, error))
        return false;
    if (monitor->done)
        return true;
    monitor_set_method(monitor, gs_method.name, "plain sweeps");
    monitor->tuning.omega = 0;
    return gs_method.run(monitor, error);
}

/* Where slow cycles gain less than sweeps did in the same time, those get another turn. */
static bool give_way(Monitor *monitor, Stage stage, ConvergenceRate *rates, Error *error) {
    ConvergenceRate *sweeps = &rates[STAGE_SWEEPS];
    if (monitor->done || stored_of(monitor)->slow_modes.count > 0 || sweeps->cycles == 0 ||
        rates[stage].speed >= CYCLE_PASS_COST * sweeps->speed)
        return true;
    *sweeps = (ConvergenceRate){.patience = CYCLE_PASS_COST * rates[stage].patience};
    monitor_begin(monitor);
    return monitor->done || accelerated_sweeps(monitor, sweeps, error);
}

/* Returns when the iteration is done, or the stage does not apply or is too slow. */
static bool run_stage(Monitor *monitor, Stage stage, ConvergenceRate *rates, Error *error) {
    const Engine *engine = stored_of(monitor)->engine;
    const ChainFacts *facts = engine_facts(engine);
    stored_of(monitor)->needs_doubles |= stage > STAGE_SWEEPS;
    double coarseness = sqrt(sqrt(grouping_cell_states(engine)));
    switch (stage) {
    case STAGE_TINY:
        return facts->state_count > TINY_STATES || eliminate(monitor, SMALL_WORK, error);
    case STAGE_SWEEPS:
        rates[stage].patience = SWEEP_PATIENCE * coarseness;
        return accelerated_sweeps(monitor, &rates[stage], error);
    case STAGE_SMALL:
        if (facts->state_count > SMALL_STATES && !is_narrow(monitor, error))
            return error->status == STATUS_DONE;
        return eliminate(monitor, SMALL_WORK + CYCLES_WORK_A_RATE * facts->entry_count, error) &&
               eliminate_band(monitor, error);
    case STAGE_CELLS:
    case STAGE_FLOWS:
    case STAGE_RUNS:
        rates[stage].patience = stored_of(monitor)->is_patient ? LAST_PATIENCE : CYCLE_PATIENCE * coarseness;
        rates[stage].has_failed = stage > STAGE_CELLS || stored_of(monitor)->is_patient;
        return cycles_run(monitor, groups_of(stage), &rates[stage], error) && give_way(monitor, stage, rates, error);
    case STAGE_LARGE:
        return eliminate(monitor, LARGE_WORK, error);
    default:
        return fall_back(monitor, rates, error);
    }
}

typedef struct {
    Monitor *monitor;
    ConvergenceRate rates[STAGE_LAST_RESORT];
    Error *error;
} Stages;

/* Where an iteration has stalled, the next stage may not. */
static bool take_turn(void *context, const Fallback *fallback) {
    Stages *stages = context;
    Monitor *monitor = stages->monitor;
    Stage stage = monitor->tuning.stage = (uint8_t)fallback->stage;
    if (fallback->turn > 0)
        monitor_begin(monitor);
    if (monitor->done || !run_stage(monitor, stage, stages->rates, stages->error))
        return true;
    bool is_direct = stage == STAGE_TINY || stage == STAGE_SMALL || stage == STAGE_LARGE;
    return monitor->done && (is_direct || (monitor->reason != STOPPED_ROUNDING && monitor->reason != STOPPED_STALLED));
}

/* Elimination has no floor. */
static bool rule_out_hidden_wells(Monitor *monitor, Error *error) {
    WellSign sign = WELLS_NONE;
    if (!hidden_wells_look(stored_of(monitor), monitor->result->scale, &sign, error) ||
        (sign != WELLS_NONE && !eliminate(monitor, LARGE_WORK, error)))
        return false;
    if (sign == WELLS_NONE || monitor->reason != STOPPED_CONVERGED)
        return true;
    bool excluded = false;
    bool ok = sign == WELLS_SPLIT || hidden_wells_exclude(stored_of(monitor), monitor->result->scale, &excluded, error);
    if (!excluded)
        monitor_end(monitor, STOPPED_AMBIGUOUS);
    return ok;
}

static bool run_auto(Monitor *monitor, Error *error) {
    /* From the stage that an earlier run has reached, as far as it can be entered with nothing known. */
    fallback_run((Fallback){.stage = LESSER(monitor->tuning.stage, STAGE_RUNS), .stage_count = STAGE_LAST_RESORT + 1},
                 take_turn, &(Stages){monitor, .error = error});
    return error->status == STATUS_DONE &&
           (monitor->reason != STOPPED_CONVERGED || monitor->tuning.stage < STAGE_CELLS ||
            monitor->problem->first->is_stored || rule_out_hidden_wells(monitor, error));
}

/* A slow mode shows cleanly in the ratio of two solutions only once the unlikely states on the way between its sets are
 * settled too, so that comes first. Every later cycle of aggregation then corrects by the mode. */
static bool strengthen(Monitor *monitor, bool *stronger, Error *error) {
    uint8_t *stage = &monitor->tuning.stage;
    *stronger = monitor->depth > BARRIER_DEPTH;
    monitor->depth = BARRIER_DEPTH;
    if (*stronger)
        return true;
    if (!slow_modes_add(stored_of(monitor), monitor->result->scale, stronger, error))
        return false;
    if (*stage < STAGE_RUNS && (!*stronger || *stage < STAGE_CELLS)) {
        ++*stage;
        *stronger = true;
    }
    return true;
}

const Method auto_method = {.name = "auto", .run = run_auto, .strengthen = strengthen, .probe = probe_run};
