/* The auto method: one iteration, on a hierarchy that starts with no coarse level. It forecasts the time that it still
 * needs, and while that is too long it takes finer groups. Elimination steps in where its own forecast is shorter. */
#include "common/linalg/band.h"
#include "common/linalg/direct.h"
#include "common/solve/methods.h"
#include "common/solve/stages.h"

/* Ordering a chain for elimination takes long, so it is done at once only for a tiny one, after slow sweeps only
 * for one that is small or lies along one variable with few states across, and for any other after slow cycles. */
enum { TINY_STATES = 300, SMALL_STATES = 20000, NARROW_STATES = 40 };
/* What cycles are likely to take, as the work of an elimination: on boxes, and on the finer groups that follow them. */
enum { SMALL_WORK = 30000000, CYCLES_WORK_A_RATE = 130, FINER_WORK_A_RATE = 1000 };
static const uint64_t LARGE_WORK = 20000000000;
enum { DIRECT_PASSES = 2 };                /* to read the chain, and to check the result */
static const double CYCLE_PASS_COST = 2;   /* how much dearer the mean pass of a cycle is than a sweep */
static const double BARRIER_DEPTH = 1e-30; /* a lower one serves deeper wells, and costs sweeps */
/* Finer groups are worth building where more than the time of so many sweeps is forecast, times the fourth root of the
 * states in a group, by which cycles slow down where memory is short. */
static const double PATIENCE = 420, LAST_PATIENCE = 2e6;

/* In the order of GroupKind. A checkpoint holds the number. */
typedef enum { NO_GROUPS = 2, COARSEST_GROUPS, FINEST_GROUPS = COARSEST_GROUPS + GROUPS_RUNS } Fineness;

typedef struct {
    Monitor *monitor;
    Error *error;
    double speeds[FINEST_GROUPS + 1]; /* as last seen, for each sweep's time */
    uint64_t least_work;              /* of an elimination, as far as it is known */
} AutoSolve;

static void take_direct(Monitor *monitor, double relative_error) {
    if (isfinite(relative_error)) {
        monitor_set_method(monitor, "gth", "direct elimination");
        monitor_solved(monitor, relative_error);
    }
}

static bool eliminate(AutoSolve *self, uint64_t most_work) {
    Monitor *monitor = self->monitor;
    double relative_error = INFINITY;
    EliminationLimit needs = {0};
    if (monitor_passes_left(monitor) <= DIRECT_PASSES || most_work < self->least_work)
        return true;
    bool ok = direct_long_run(stored_of(monitor)->engine, stored_of(monitor)->x, most_work, monitor->settings->epsilon,
                              &relative_error, &needs, self->error);
    self->least_work = GREATER(needs.work, most_work + 1);
    take_direct(monitor, relative_error);
    return ok;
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

/* Returns whether the solve goes on. */
static bool eliminate_before_cycles(AutoSolve *self) {
    Monitor *monitor = self->monitor;
    const ChainFacts *facts = monitor->iterate.facts;
    if (facts->state_count > SMALL_STATES && !is_narrow(monitor, self->error))
        return self->error->status == STATUS_DONE;
    return eliminate(self, SMALL_WORK + CYCLES_WORK_A_RATE * facts->entry_count) &&
           eliminate_band(monitor, self->error) && !monitor->done;
}

/* Returns whether the solve goes on. A wide plane that diffuses is hard for all groups, and easy here. */
static bool eliminate_before_finer_groups(AutoSolve *self) {
    return eliminate(self, FINER_WORK_A_RATE * self->monitor->iterate.facts->entry_count) && !self->monitor->done;
}

static double patience_factor(const Monitor *monitor) {
    return sqrt(sqrt(grouping_cell_states(stored_of(monitor)->engine)));
}

/* Returns whether the solve goes on, since the forecast has passed `patience` or the iteration has stalled. */
static bool iterate(AutoSolve *self, Fineness fineness, double patience) {
    Monitor *monitor = self->monitor;
    StoredProblem *problem = stored_of(monitor);
    double cost = fineness == NO_GROUPS ? 1 : CYCLE_PASS_COST;
    ConvergenceRate rate = {.patience = patience * patience_factor(monitor) / cost,
                            .has_failed = fineness > COARSEST_GROUPS || problem->is_patient};
    if (fineness != NO_GROUPS)
        monitor->tuning.stage = (uint8_t)fineness;
    bool ok = fineness == NO_GROUPS ? accelerated_sweeps(monitor, &rate, self->error)
                                    : cycles_run(monitor, (GroupKind)(fineness - COARSEST_GROUPS), &rate, self->error);
    self->speeds[fineness] = rate.speed / cost;
    if (!ok || (monitor->done && monitor->reason != STOPPED_ROUNDING && monitor->reason != STOPPED_STALLED))
        return false;
    problem->needs_doubles = true;
    monitor_begin(monitor);
    return !monitor->done;
}

/* Sweeps cannot see a slow mode. */
static bool sweeps_are_faster(const AutoSolve *self, Fineness than) {
    return stored_of(self->monitor)->slow_modes.count == 0 && self->speeds[NO_GROUPS] > self->speeds[than];
}

/* The first passes of the sweeps are their fastest. Short memory slows the cycles that would follow, but not the
 * elimination of a band. */
static double first_patience(const AutoSolve *self) {
    enum { LEAST_FACTOR = 2 };
    double factor = patience_factor(self->monitor);
    return PATIENCE / 2 / (factor >= LEAST_FACTOR && is_narrow(self->monitor, self->error) ? factor : 1);
}

/* Returns whether the solve goes on, with no groups left to try. */
static bool refine(AutoSolve *self, Fineness fineness) {
    if (fineness == NO_GROUPS && !iterate(self, fineness++, first_patience(self)))
        return false;
    if (fineness == COARSEST_GROUPS && !eliminate_before_cycles(self))
        return false;
    for (; fineness <= FINEST_GROUPS; fineness++)
        if ((fineness > COARSEST_GROUPS && !eliminate_before_finer_groups(self)) ||
            !iterate(self, fineness, stored_of(self->monitor)->is_patient ? LAST_PATIENCE : PATIENCE) ||
            (sweeps_are_faster(self, fineness) && !iterate(self, NO_GROUPS, PATIENCE)))
            return false;
    return true;
}

/* Where nothing has been fast, the fastest takes as long as it needs. Plain sweeps tell at last why none got there. */
static void persevere(AutoSolve *self) {
    Monitor *monitor = self->monitor;
    Fineness best = COARSEST_GROUPS;
    for (Fineness fineness = best; fineness <= FINEST_GROUPS; fineness++)
        best = self->speeds[fineness] > self->speeds[best] ? fineness : best;
    stored_of(monitor)->is_patient = true;
    if ((!sweeps_are_faster(self, best) && !iterate(self, best, LAST_PATIENCE)) ||
        !iterate(self, NO_GROUPS, LAST_PATIENCE))
        return;
    monitor_set_method(monitor, gs_method.name, "plain sweeps");
    monitor->tuning.omega = 0;
    gs_method.run(monitor, self->error);
}

/* Elimination has no floor. */
static bool rule_out_hidden_wells(AutoSolve *self) {
    Monitor *monitor = self->monitor;
    Error *error = self->error;
    WellSign sign = WELLS_NONE;
    if (!hidden_wells_look(stored_of(monitor), monitor->result->scale, &sign, error) ||
        (sign != WELLS_NONE && !eliminate(self, LARGE_WORK)))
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
    AutoSolve self = {monitor, .error = error};
    Fineness reached = GREATER(LESSER(monitor->tuning.stage, FINEST_GROUPS), NO_GROUPS); /* by an earlier run */
    monitor->tuning.stage = (uint8_t)reached;
    stored_of(monitor)->needs_doubles |= reached != NO_GROUPS;
    if (monitor->iterate.facts->state_count <= TINY_STATES && !eliminate(&self, SMALL_WORK))
        return false;
    if (!monitor->done && refine(&self, reached) && eliminate(&self, LARGE_WORK) && !monitor->done)
        persevere(&self);
    return error->status == STATUS_DONE &&
           (monitor->reason != STOPPED_CONVERGED || monitor->tuning.stage == NO_GROUPS ||
            monitor->problem->first->is_stored || rule_out_hidden_wells(&self));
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
    if (*stage < FINEST_GROUPS && (!*stronger || *stage == NO_GROUPS)) {
        ++*stage;
        *stronger = true;
    }
    return true;
}

const Method auto_method = {.name = "auto", .run = run_auto, .strengthen = strengthen, .probe = probe_run};
