/* Wells behind the states whose probabilities underflow. */
#include "common/solve/stages.h"

#include "common/linalg/graph.h"
#include "common/linalg/grouping.h"
#include "common/linalg/linear.h"

static const double FLOOR = 1e-280, LIKELY = 1e-200;
static const double MOVED = 1e-2; /* in the L1 norm; far above any tolerance */
/* A variable with fewer values cannot go down to the floor and back. With more, its labels would spoil the flows. */
enum { MANY_VALUES = 12, MOST_VALUES = 1 << 24 };
enum { VECTORS = 4, PROOF_VECTORS = 25, PROOF_PASSES = 20000 };

static double is_at_least(const StateView *state) {
    return state->a >= state->parameter;
}

/* A state outside the class has exactly 0. */
static double is_at_floor(const StateView *state) {
    return state->a > 0 && state->a < state->parameter;
}

/* As is_split, among the groups, which takes no passes. */
static bool are_groups_split(const Level *level) {
    bool *reached = memory_alloc(level->size, sizeof *reached), split = false;
    uint32_t peak = 0;
    for (uint32_t k = 0; k < level->size; k++)
        peak = level->masses[k] > level->masses[peak] ? k : peak;
    reached[peak] = true;
    for (uint32_t found = 1, round = 0; found > 0; round++) {
        found = 0;
        for (uint32_t step = 0; step < level->size; step++) {
            uint32_t k = round % 2 ? level->size - 1 - step : step;
            for (uint32_t entry = level->starts[k];
                 !reached[k] && level->masses[k] >= FLOOR && entry < level->starts[k + 1]; entry++)
                found += reached[k] = reached[level->sources[entry]];
        }
    }
    for (uint32_t k = 0; k < level->size; k++)
        split |= !reached[k] && level->masses[k] > LIKELY;
    memory_free(reached);
    return split;
}

static bool is_split(Workspace *work, const StoredProblem *problem, double scale) {
    if (problem->hierarchy->level && problem->hierarchy->is_cohesive)
        return are_groups_split(problem->hierarchy->level);
    Vector *x = problem->x;
    double largest = work_apply(work, NULL, (Elementwise){rule_itself, .a = x}).largest;
    Vector *barrier = work_make(work, (Elementwise){is_at_floor, x, .parameter = FLOOR / scale});
    Vector *peak = work_make(work, (Elementwise){is_at_least, x, .parameter = largest});
    Vector *reached = graph_closure(work, SIDE_INFLOW, peak, barrier);
    bool split = work_apply(work, NULL, (Elementwise){rule_outside, x, .b = reached}).largest * scale > LIKELY;
    WORK_FREE(work, barrier, peak, reached);
    return split;
}

/* Whether the chain of some long variable, solved directly, would move the probability. */
static bool marginals_move(Workspace *work, const StoredProblem *problem, double scale) {
    Space *space = problem->common.space;
    VariableRange *ranges = work_ok(work) ? ranges_find(space, work->error) : NULL;
    FlowWeights weights = stored_flows(problem);
    Vector *labels = work_vector(work), *trial = weights.right = work_vector(work);
    bool moved = false;
    for (size_t v = 0; work_ok(work) && v < ranges_count(space) && !moved; v++) {
        if (range_width(ranges[v]) <= MANY_VALUES)
            continue;
        uint64_t most = LESSER(aggregation_most_groups(work->engine), MOST_VALUES);
        Aggregation marginal = {
            .partition = partition_of_labels(labels, cells_label_by_variable(work, space, ranges, v, most, labels))};
        WORK_SET(work, trial, {scale, problem->x});
        if (aggregation_restrict(&marginal, work, weights))
            aggregation_rescale(&marginal, work, trial);
        moved = work_apply(work, NULL, (Elementwise){rule_distance, problem->x, trial, .parameter = scale}).sum > MOVED;
        aggregation_free(&marginal);
    }
    WORK_FREE(work, labels, trial);
    memory_free(ranges);
    return moved;
}

bool hidden_wells_look(const StoredProblem *problem, double scale, WellSign *sign, Error *error) {
    Workspace work = work_start(problem->engine, error);
    *sign = WELLS_NONE;
    if (work_apply(&work, NULL, (Elementwise){is_at_floor, problem->x, .parameter = FLOOR / scale}).sum > 0 &&
        engine_room(work.engine) >= VECTORS)
        *sign = is_split(&work, problem, scale)         ? WELLS_SPLIT
                : marginals_move(&work, problem, scale) ? WELLS_SUSPECTED
                                                        : WELLS_NONE;
    return work_ok(&work);
}

/* Their probability is the flow into them, which is of the order of the floor, times the time that it stays. */
bool hidden_wells_exclude(const StoredProblem *problem, double scale, bool *excluded, Error *error) {
    Workspace work = work_start(problem->engine, error);
    *excluded = false;
    if (engine_room(work.engine) < PROOF_VECTORS)
        return true;
    work.space = problem->common.space;
    work_aim(&work, 0.5, PROOF_PASSES);
    Vector *inside = work_make(&work, (Elementwise){is_at_floor, problem->x, .parameter = FLOOR / scale});
    Vector *outside = work_make(&work, (Elementwise){rule_is_zero, .a = inside});
    double relative_error = INFINITY;
    Vector *times = linear_solve(&work, SIDE_INFLOW, outside, inside, &relative_error);
    double jumps = work_apply(&work, NULL, (Elementwise){rule_itself, .a = times}).sum *
                   engine_facts(work.engine)->largest_exit_rate;
    *excluded = relative_error < 1 && jumps * FLOOR < LIKELY;
    WORK_FREE(&work, inside, outside, times);
    return work_ok(&work);
}
