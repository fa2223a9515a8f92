#include "common/linalg/preconditioner.h"

#include <string.h>

#include "common/linalg/elementwise.h"
#include "common/linalg/grouping.h"
#include "common/linalg/groups.h"
#include "common/linalg/multilevel.h"

enum { OWN_VECTORS = 3, LATER_VECTORS = 10 }; /* the second are those that the solve may still ask for */
/* Above this stiffness, a residual is found entry by entry, which is slower. */
static const double SUMMED_STIFFNESS = 1e11;
/* Shaping ends when a cycle moves the logarithms of the entries by this much, on average, and its last sweep moves
 * none by more. A profile comes down slowly from far off, in a few groups at a time, so there each group counts. */
static const double SHAPED = 0.2;
enum { MOST_SHAPINGS = 24, MOST_PROFILE_SHAPINGS = 96, SWEEPS_A_SHAPING = 4 };

struct Preconditioner {
    Aggregation hierarchy;
    FlowWeights weights;
    double shift;
    bool by_differences;
};

typedef struct {
    const Preconditioner *preconditioner;
    GroupSums sums;
    double scale;                   /* of the level's u */
    int labels, left, right, other; /* operands */
} LevelTransfer;

static void add_differences(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    double *sums = context;
    for (size_t i = 0; i < count; i++)
        sums[entries[i].row] += entries[i].rate * (entries[i].x - visit->x[entries[i].row]);
}

const double *visit_imbalances(const Visit *visit, bool by_differences) {
    double *values = visit_exit_rates(visit);
    if (by_differences) {
        visit_entries(visit, add_differences, memset(values, 0, visit->size * sizeof *values));
        return values;
    }
    const double *gathered = visit_gathered(visit);
    for (uint32_t k = 0; k < visit->size; k++)
        values[k] = gathered[k] - values[k] * visit->x[k];
    return values;
}

static void restrict_block(const Visit *visit, void *context) {
    const LevelTransfer *transfer = context;
    const Preconditioner own = *transfer->preconditioner;
    const double *labels = operand_values(visit, transfer->labels), *rhs = operand_values(visit, transfer->other);
    const double *left = visit->values[transfer->left], *residual = visit_imbalances(visit, own.by_differences);
    double *sums = group_sums_of(&transfer->sums, visit);
    for (uint32_t k = 0; k < visit->size; k++)
        if (left[k] != 0)
            sums[group_at(&own.hierarchy.partition, visit, labels, k)] +=
                left[k] * (residual[k] + ((rhs ? rhs[k] : 0) - own.shift * visit->x[k]));
}

/* For memory_free: each group's sum of the weighted residuals. */
static double *restrict_residual(const Preconditioner *preconditioner, Workspace *work, Vector *x, Vector *rhs) {
    LevelTransfer transfer = {preconditioner,
                              .sums = group_sums_start(work->engine, preconditioner->hierarchy.level->size, true)};
    Pass pass = {restrict_block, &transfer, .serial = transfer.sums.copies == 1};
    transfer.left = pass_enlist(&pass, preconditioner->weights.left, ACCESS_READ);
    transfer.labels = pass_enlist(&pass, preconditioner->hierarchy.partition.labels, ACCESS_READ);
    transfer.other = pass_enlist(&pass, rhs, ACCESS_READ);
    work_gather(work, preconditioner->weights.side, x, pass);
    group_sums_finish(&transfer.sums, work);
    return transfer.sums.values;
}

static void prolong_block(const Visit *visit, void *context) {
    const LevelTransfer *transfer = context;
    const Preconditioner own = *transfer->preconditioner;
    const double *labels = operand_values(visit, transfer->labels), *right = visit->values[transfer->right];
    const double *u = own.hierarchy.level->u, scale = transfer->scale;
    double *x = visit->values[transfer->other];
    for (uint32_t k = 0; k < visit->size; k++)
        x[k] += right[k] * u[group_at(&own.hierarchy.partition, visit, labels, k)] * scale;
}

void preconditioner_correct(Preconditioner *preconditioner, Workspace *work, Vector *x, Vector *rhs) {
    const Level *level = preconditioner->hierarchy.level;
    double *sums = restrict_residual(preconditioner, work, x, rhs);
    LevelTransfer transfer = {.preconditioner = preconditioner};
    for (uint32_t k = 0; k < level->size; k++)
        transfer.scale = GREATER(transfer.scale, fabs(sums[k]));
    for (uint32_t k = 0; k < level->size; k++)
        level->b[k] = transfer.scale > 0 ? sums[k] / transfer.scale * FLOW_SCALE : 0;
    memory_free(sums);
    multilevel_solve(level);
    Pass pass = {prolong_block, .context = &transfer};
    transfer.right = pass_enlist(&pass, preconditioner->weights.right, ACCESS_READ);
    transfer.labels = pass_enlist(&pass, preconditioner->hierarchy.partition.labels, ACCESS_READ);
    transfer.other = pass_enlist(&pass, x, ACCESS_UPDATE);
    work_visit(work, pass);
}

static double weight_unless_fixed(const StateView *state) {
    return state->b != 0 ? 0 : state->parameter > 0 ? fmax(fabs(state->a) * state->parameter, LEAST_WEIGHT) : 1;
}

/* 0 in the fixed states, and else the values over their greatest, or 1. Returns the factor on the values. */
static double set_weights(Workspace *work, Vector *weights, Vector *values, Vector *fixed) {
    double scale = values ? 1 / work_norms(work, values).infinity : 0;
    work_apply(work, weights, (Elementwise){weight_unless_fixed, values, fixed, .parameter = scale});
    return scale;
}

static Vector *weights_from(Workspace *work, Vector *values, Vector *fixed) {
    Vector *weights = work_vector(work);
    set_weights(work, weights, values, fixed);
    return weights;
}

static double unit_flow(const StateView *state) {
    return state->x > 0 && state->exit_rate > 0 ? 1 / state->exit_rate : 0;
}

/* Galerkin's condition: at u = 1 the level must have the residual of the weights. */
static void find_leaks(const Preconditioner *preconditioner, Workspace *work) {
    const Level *level = preconditioner->hierarchy.level;
    double *residuals = restrict_residual(preconditioner, work, preconditioner->weights.right, NULL);
    for (uint32_t k = 0; k < level->size; k++) {
        double excess = -level->totals[k];
        for (uint32_t entry = level->starts[k]; entry < level->starts[k + 1]; entry++)
            excess += level->flows[entry];
        double leak = (level->side == SIDE_INFLOW ? excess : 0) - residuals[k] * FLOW_SCALE;
        level->leaks[k] = fmax(leak, 0);
    }
    memory_free(residuals);
}

bool preconditioner_has_room(const Workspace *work, unsigned more) {
    return work_ok(work) && engine_room(work->engine) >= OWN_VECTORS + LATER_VECTORS + more;
}

/* The levels fill what memory is spare, so the later vectors that the disk cannot take are held back from it. */
static bool build_groups(Preconditioner *preconditioner, Workspace *work) {
    unsigned on_disk = engine_room(work->engine) - engine_room_in_memory(work->engine);
    Vector *held[LATER_VECTORS] = {0};
    for (unsigned i = on_disk; i < LATER_VECTORS; i++)
        held[i] = work_vector(work);
    bool is_built = grouping_build(&preconditioner->hierarchy, work,
                                   &(GroupRequest){preconditioner->weights, .kind = GROUPS_CELLS});
    for (unsigned i = on_disk; i < LATER_VECTORS; i++)
        WORK_FREE(work, held[i]);
    return is_built;
}

Preconditioner *preconditioner_create(Workspace *work, PreconditionerSetup setup) {
    if (!preconditioner_has_room(work, 0))
        return NULL;
    Preconditioner *preconditioner = memory_alloc(1, sizeof *preconditioner);
    preconditioner->shift = setup.shift;
    bool outflow = setup.side == SIDE_OUTFLOW;
    Vector *right = weights_from(work, outflow ? setup.profile : setup.occupancy, setup.fixed);
    Vector *left = outflow && !setup.occupancy ? work_make(work, (Elementwise){unit_flow, .gather = right})
                                               : weights_from(work, outflow ? setup.occupancy : NULL, setup.fixed);
    preconditioner->weights = (FlowWeights){setup.side, right, left, true, setup.is_balanced};
    bool by_rows = outflow && !setup.is_balanced;
    if (!build_groups(preconditioner, work)) {
        preconditioner_free(preconditioner, work);
        return NULL;
    }
    if (by_rows) /* the restriction has changed its last bits */
        set_weights(work, right, setup.profile, setup.fixed);
    preconditioner->by_differences = by_rows;
    find_leaks(preconditioner, work);
    preconditioner->by_differences =
        multilevel_freeze(preconditioner->hierarchy.level, setup.least_exit_share) > SUMMED_STIFFNESS && by_rows;
    return preconditioner;
}

void preconditioner_restrain(Preconditioner *preconditioner) {
    multilevel_restrain(preconditioner->hierarchy.level);
}

bool preconditioner_explodes(const Preconditioner *preconditioner) {
    return multilevel_explodes(preconditioner->hierarchy.level);
}

static void feed_block(const Visit *visit, void *context) {
    const LevelTransfer *transfer = context;
    const double *labels = operand_values(visit, transfer->labels), *rhs = visit->values[transfer->other];
    const double *left = visit->values[transfer->left];
    double *sums = group_sums_of(&transfer->sums, visit);
    for (uint32_t k = 0; k < visit->size; k++)
        sums[group_at(&transfer->preconditioner->hierarchy.partition, visit, labels, k)] += left[k] * rhs[k];
}

static void find_feeds(const Preconditioner *preconditioner, Workspace *work, Vector *rhs, double scale) {
    Level *level = preconditioner->hierarchy.level;
    LevelTransfer transfer = {preconditioner, .sums = group_sums_start(work->engine, level->size, true)};
    Pass pass = {feed_block, &transfer, .serial = transfer.sums.copies == 1};
    transfer.labels = pass_enlist(&pass, preconditioner->hierarchy.partition.labels, ACCESS_READ);
    transfer.left = pass_enlist(&pass, preconditioner->weights.left, ACCESS_READ);
    transfer.other = pass_enlist(&pass, rhs, ACCESS_READ);
    work_visit(work, pass);
    group_sums_finish(&transfer.sums, work);
    for (uint32_t k = 0; k < level->size; k++)
        level->feeds[k] = transfer.sums.values[k] * scale * FLOW_SCALE;
    level->is_fed = true;
    memory_free(transfer.sums.values);
}

/* Returns by how much x has moved; 0 where the level does not fit. */
static double rescale(Preconditioner *shaper, Workspace *work, PreconditionerSetup setup, Vector *x, Vector *rhs) {
    Aggregation *hierarchy = &shaper->hierarchy;
    double scale = set_weights(work, shaper->weights.right, x, setup.fixed);
    if (!(hierarchy->level
              ? aggregation_restrict(hierarchy, work, shaper->weights)
              : grouping_build(hierarchy, work, &(GroupRequest){shaper->weights, GROUPS_CELLS, .is_rough = true})))
        return 0;
    find_leaks(shaper, work);
    find_feeds(shaper, work, rhs, scale);
    level_raise_leaks(hierarchy->level, setup.least_exit_share);
    GroupMoves moves = aggregation_rescale(hierarchy, work, x);
    return setup.side == SIDE_INFLOW ? moves.mean : moves.largest;
}

/* What sweeps leave is far too steep, and would relax slowly. */
void preconditioner_flatten(Workspace *work, Vector *profile, Vector *fixed) {
    work_apply(work, profile,
               (Elementwise){rule_raised_outside, .b = fixed, .parameter = work_norms(work, profile).infinity});
}

void preconditioner_shape(Workspace *work, PreconditionerSetup setup, Vector *rhs, uint64_t last_pass) {
    if (!work_ok(work) || engine_room(work->engine) < OWN_VECTORS)
        return;
    bool outflow = setup.side == SIDE_OUTFLOW;
    Vector *x = outflow ? setup.profile : setup.occupancy, *right = work_vector(work);
    Preconditioner shaper = {
        .weights = {setup.side, right, weights_from(work, outflow ? setup.occupancy : NULL, setup.fixed), true, true},
        .shift = setup.shift};
    double moved = INFINITY;
    for (int cycle = 0;
         cycle < (outflow ? MOST_PROFILE_SHAPINGS : MOST_SHAPINGS) && moved > SHAPED && work_passes(work) < last_pass;
         cycle++) {
        moved = rescale(&shaper, work, setup, x, rhs);
        BlockChange last = {0};
        for (int sweep = 0; sweep < SWEEPS_A_SHAPING; sweep++)
            last = work_sweep(work,
                              (Sweep){x, rhs, setup.fixed, setup.side, .direction = sweep % 2, .shift = setup.shift});
        moved = moved > 0 ? fmax(moved, last.relative_change) : 0;
    }
    grouping_free(&shaper.hierarchy, work);
    WORK_FREE(work, shaper.weights.right, shaper.weights.left);
}

void preconditioner_free(Preconditioner *preconditioner, Workspace *work) {
    if (!preconditioner)
        return;
    grouping_free(&preconditioner->hierarchy, work);
    WORK_FREE(work, preconditioner->weights.left, preconditioner->weights.right);
    memory_free(preconditioner);
}
