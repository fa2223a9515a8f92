/* Multilevel cycles under Anderson acceleration: a correction from the coarse levels, and a sweep each way.
 *
 * While x is far from the solution, each cycle refills the levels with its flows. After that the levels stay as they
 * are and correct by the residual, which costs a third as much, unless they are so stiff that its rounding would show.
 */
#include "common/solve/stages.h"

#include <float.h>

#include "common/converge/restart.h"
#include "common/linalg/multilevel.h"
#include "common/solve/anderson.h"
#include "common/solve/sweeper.h"

enum { DEPTH = 3 }; /* more vectors in the extrapolation save no cycles */
/* A correction leaves steps between the groups, and larger groups need more sweeps to level them: a pair for each
 * STATES_A_PAIR states, to the power PAIRS_POWER. */
static const double STATES_A_PAIR = 16, PAIRS_POWER = 0.5;
enum { MOST_PAIRS = 12 };
/* The first cycles remove what the groups capture, and hide how slowly the rest will go, unless the changes plunge. */
static const double LEAST_AMPLIFICATION = 3, PLUNGE = 0.02, LEAST_SHRINKAGE = 0.5;
/* How far x may move, in the L1 norm, before the levels are refilled, and before the groups are chosen again. Each
 * costs several cycles, and makes the later ones better. */
static const double REFILL_DISTANCE = 0.3;
static const double REGROUP_DISTANCE = 1;
static const double REFILL_FACTOR = 10; /* the same for the factor by which any group that matters has moved */
/* After a sweep with this change, x is so far off that the first groups are rough ones, for ROUGH_CYCLES. */
static const double ROUGH_CHANGE = 0.01;
enum { ROUGH_CYCLES = 2 };
enum { CYCLES_A_WINDOW = 14 };           /* while probability finds its place, the changes may grow for many cycles */
static const double LINEAR_CHANGE = 0.1; /* cycles that change more are no guide to the later ones */
/* A restriction writes each label into the last bits of x, which moves the fixed point by a few times as much. */
static const double TAG_ROUNDINGS = 64;
static const double SMALL_MEASURE = 1e3;   /* where one has this many times the vector's error, every group matters */
static const double ROUNDING_SHARE = 0.01; /* of the tolerance, that a linear cycle's rounding may take */

typedef struct {
    Monitor *monitor;
    Workspace work;
    GroupRequest request;
    Sweeper sweeper;
    Aggregation *hierarchy, modes[MOST_SLOW_MODES];
    Anderson *anderson;
    BlockChange *moves, *earlier_moves;
    bool is_cautious;
    unsigned sweeps; /* after each correction */
    uint64_t cycles, next_grouping;
    double last_change, last_error;
    double since_refill, since_grouping, drift; /* how far x has moved */
    double stiffness;                           /* of the frozen levels; 0 where they are not frozen */
    double rounding;                            /* by which the last cycle has moved the fixed point */
} Cycler;

static Direction opposite(Direction direction) {
    return direction == DIRECTION_FORWARD ? DIRECTION_BACKWARD : DIRECTION_FORWARD;
}

/* `result` may be NULL. */
static void smooth(Cycler *cycler, Sketch *result) {
    Monitor *monitor = cycler->monitor;
    for (unsigned sweep = 1; sweep <= cycler->sweeps && work_ok(&cycler->work); sweep++) {
        if (monitor->settings->direction == SWEEP_AUTO)
            monitor->direction = opposite(monitor->direction);
        sweeper_smooth(&cycler->sweeper, sweep == cycler->sweeps ? result : NULL, cycler->work.error);
    }
}

static double tag_rounding(const Partition *partition) {
    return partition->labels ? ldexp(TAG_ROUNDINGS * DBL_EPSILON, (int)partition->bits) : 0;
}

static bool may_be_linear(Cycler *cycler) {
    bool has_moved = cycler->since_refill > REFILL_DISTANCE || cycler->drift > REFILL_FACTOR;
    if ((has_moved && !cycler->monitor->judge) || cycler->request.kind == GROUPS_RUNS ||
        stored_of(cycler->monitor)->slow_modes.count > 0)
        return false;
    if (cycler->stiffness == 0)
        cycler->stiffness = multilevel_freeze(cycler->hierarchy->level, 0);
    double rounding = cycler->stiffness * DBL_EPSILON, tolerance = cycler->monitor->tolerance;
    return rounding < ROUNDING_SHARE * tolerance && (rounding * cycler->monitor->measure_ratio < tolerance / 2 ||
                                                     rounding < tag_rounding(&cycler->hierarchy->partition));
}

/* Groups are chosen again once x has moved far, with ever longer pauses. */
static bool needs_groups(const Cycler *cycler) {
    return !cycler->hierarchy->level ||
           (cycler->request.kind != GROUPS_RUNS && !cycler->monitor->judge && cycler->cycles >= cycler->next_grouping &&
            cycler->since_grouping > REGROUP_DISTANCE);
}

/* False where the levels do not fit, or their rounding is in the way. */
static bool correct(Cycler *cycler) {
    Monitor *monitor = cycler->monitor;
    Workspace *work = &cycler->work;
    if (needs_groups(cycler)) {
        if (!grouping_build(cycler->hierarchy, work, &cycler->request))
            return false;
        monitor_say(monitor, progress_detail, "aggregating into %u groups", cycler->hierarchy->level->size);
        cycler->next_grouping = 3 * cycler->cycles + ROUGH_CYCLES;
        cycler->since_grouping = cycler->request.is_rough ? INFINITY : 0;
        cycler->request.is_rough = cycler->request.is_brief = false;
    } else if (may_be_linear(cycler)) {
        bool all_matter = monitor->distance * monitor->tolerance > SMALL_MEASURE * cycler->last_error;
        double least_flow = all_matter ? 0 : monitor->depth * FLOW_FLOOR / cycler->hierarchy->level->size;
        cycler->drift = aggregation_correct(cycler->hierarchy, work, stored_of(monitor)->x, least_flow);
        cycler->rounding = cycler->stiffness * DBL_EPSILON;
        return true;
    } else if (!aggregation_restrict(cycler->hierarchy, work, cycler->request.weights)) {
        return false;
    }
    aggregation_rescale(cycler->hierarchy, work, stored_of(monitor)->x);
    if (cycler->last_change > LINEAR_CHANGE)
        anderson_forget(cycler->anderson);
    cycler->stiffness = cycler->drift = 0;
    cycler->rounding = tag_rounding(&cycler->hierarchy->partition);
    return cycler->rounding < monitor->tolerance || cycler->last_error > cycler->rounding || cycler->cycles == 0;
}

static bool run_cycle(Cycler *cycler, Sketch *result) {
    StoredProblem *problem = stored_of(cycler->monitor);
    if (!correct(cycler))
        return false;
    smooth(cycler, problem->slow_modes.count == 0 ? result : NULL);
    for (unsigned m = 0; m < problem->slow_modes.count; m++) {
        if (aggregation_restrict(&cycler->modes[m], &cycler->work, cycler->request.weights))
            aggregation_rescale(&cycler->modes[m], &cycler->work, problem->x);
        smooth(cycler, m + 1 == problem->slow_modes.count ? result : NULL);
    }
    return work_ok(&cycler->work);
}

/* Extrapolated steps are erratic, so a block's last one counts as no less than a share of the one before. */
static void remember_moves(const Cycler *cycler, bool is_first) {
    for (BlockIndex b = 0; b < engine_facts(cycler->work.engine)->blocks->count; b++) {
        BlockChange now = cycler->moves[b], before = is_first ? (BlockChange){0} : cycler->earlier_moves[b];
        cycler->moves[b].change = fmax(now.change, LEAST_SHRINKAGE * before.change);
        cycler->moves[b].relative_change = fmax(now.relative_change, LEAST_SHRINKAGE * before.relative_change);
        cycler->earlier_moves[b] = now;
    }
}

static bool judge_cycle(Cycler *cycler, CycleOutcome outcome) {
    remember_moves(cycler, outcome.is_first || outcome.change < PLUNGE * cycler->last_change);
    StepStatistics statistics = {.blocks = cycler->moves, .error = INFINITY};
    for (BlockIndex b = 0; b < engine_facts(cycler->work.engine)->blocks->count; b++) {
        statistics.total.mass += cycler->moves[b].mass;
        statistics.total.change += cycler->moves[b].change;
        statistics.total.relative_change = fmax(statistics.total.relative_change, cycler->moves[b].relative_change);
    }
    cycler->cycles++;
    if (cycler->is_cautious)
        anderson_restrain(cycler->anderson, outcome.is_first ? 1 : statistics.total.relative_change);
    if (outcome.is_first) { /* there is no earlier result to have moved from */
        statistics.total = (BlockChange){statistics.total.mass, fmin(outcome.change, 2), 1};
    } else {
        double least = outcome.change < PLUNGE * cycler->last_change ? 1 : LEAST_AMPLIFICATION;
        statistics.amplification = TREND_MARGIN * fmax(outcome.amplification, least);
        statistics.chi_square_error = statistics.amplification * fmax(outcome.change, TREND_ROUNDING);
        statistics.error =
            fmin(statistics.chi_square_error, statistics.amplification * fmax(statistics.total.change, TREND_ROUNDING));
    }
    double moved = fmin(statistics.total.change, outcome.change);
    bool is_refilled = cycler->stiffness == 0, is_regrouped = is_refilled && cycler->hierarchy->restrictions == 1;
    cycler->since_refill = (is_refilled ? 0 : cycler->since_refill) + moved;
    cycler->since_grouping += is_regrouped ? 0 : moved;
    cycler->last_change = outcome.change;
    cycler->last_error = statistics.error;
    return monitor_judge(cycler->monitor, statistics, cycler->work.error);
}

static void repeat(Cycler *cycler, ConvergenceRate *rate) {
    enum { GROUPING_PASSES = 4 };
    Monitor *monitor = cycler->monitor;
    uint64_t passes_a_cycle = (uint64_t)(1 + stored_of(monitor)->slow_modes.count) * (1 + cycler->sweeps);
    while (!monitor->done) {
        if (monitor_passes_left(monitor) <= passes_a_cycle + (needs_groups(cycler) ? GROUPING_PASSES : 0)) {
            monitor_end(monitor, STOPPED_OUT_OF_SWEEPS);
            return;
        }
        Sketch result;
        CycleOutcome outcome;
        if (!run_cycle(cycler, &result) ||
            !anderson_step(cycler->anderson, &result, &outcome, cycler->moves, cycler->work.error) ||
            !judge_cycle(cycler, outcome) || rate_is_too_slow(rate, monitor, outcome.change))
            return;
    }
}

bool cycles_run(Monitor *monitor, GroupKind kind, ConvergenceRate *rate, Error *error) {
    static const char *const descriptions[] = {"multilevel cycles", "multilevel cycles on groups by flow",
                                               "multilevel cycles on the finest groups"};
    StoredProblem *problem = stored_of(monitor);
    Workspace work = work_start(problem->engine, error);
    if (!monitor->judge)
        grouping_free(problem->hierarchy, &work);
    unsigned room = engine_room(problem->engine), in_memory = engine_room_in_memory(problem->engine);
    unsigned labels = kind != GROUPS_RUNS && !monitor->judge;
    if (room <= labels)
        return true;
    if (!monitor->judge)
        monitor_set_method(monitor, "aggregation", descriptions[kind]);
    /* Half the memory is for the levels. */
    unsigned depth = LESSER(room - labels, in_memory > 0 ? GREATER(in_memory / 2, LEAST_DEPTH) : DEPTH_ON_DISK);
    bool is_far = monitor->change > ROUGH_CHANGE;
    Cycler cycler = {.monitor = monitor,
                     .work = work,
                     .hierarchy = problem->hierarchy,
                     .is_cautious = rate->has_failed,
                     .request = {stored_flows(problem), kind, true, is_far, is_far},
                     .anderson = anderson_create(monitor, LESSER(depth, DEPTH), error),
                     .moves = memory_alloc(engine_facts(problem->engine)->blocks->count, 2 * sizeof(BlockChange))};
    cycler.earlier_moves = cycler.moves + engine_facts(problem->engine)->blocks->count;
    cycler.work.space = problem->common.space;
    for (unsigned m = 0; m < problem->slow_modes.count; m++)
        cycler.modes[m].partition = problem->slow_modes.partitions[m];
    sweeper_start(&cycler.sweeper, monitor, kind == GROUPS_CELLS ? 1 : DAMPED_OMEGA, 1);
    cycler.sweeper.polls = false;
    double pairs = pow(grouping_cell_states(problem->engine) / STATES_A_PAIR, PAIRS_POWER);
    cycler.sweeps = 2 * (unsigned)fmin(fmax(round(pairs), 1), MOST_PAIRS);
    if (monitor->judge)
        cycler.sweeps = problem->sweeps_a_cycle;
    problem->sweeps_a_cycle = cycler.sweeps;
    rate->window = CYCLES_A_WINDOW * (1 + cycler.sweeps);
    if (cycler.anderson)
        repeat(&cycler, rate);
    if (monitor->reason == STOPPED_CONVERGED && !monitor->judge)
        monitor_raise_errors(monitor, cycler.rounding, cycler.moves);
    if (monitor->reason != STOPPED_CONVERGED)
        grouping_free(problem->hierarchy, &cycler.work);
    for (unsigned m = 0; m < problem->slow_modes.count; m++)
        aggregation_free(&cycler.modes[m]);
    anderson_free(cycler.anderson);
    memory_free(cycler.moves);
    return work_ok(&cycler.work);
}
