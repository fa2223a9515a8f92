#include "common/linalg/preconditioner.h"

#include <string.h>

#include "common/linalg/elementwise.h"
#include "common/linalg/grouping.h"
#include "common/linalg/groups.h"
#include "common/linalg/multilevel.h"

enum { OWN_VECTORS = 3, KRYLOV_VECTORS = 8 };
static const double FLOW_ERROR = 1e-3; /* the levels only guide, so their flows may be rough */
/* Above this stiffness, a residual is found entry by entry, which is slower. */
static const double SUMMED_STIFFNESS = 1e9;
static const double LEAST_WEIGHT = 1e-200; /* of the greatest, so that a weighted residual stays in range */

struct Preconditioner {
    Aggregation hierarchy;
    Side side;
    Vector *weights; /* 0 in the fixed states: the flows' `right` on SIDE_INFLOW, and else their `left` */
    bool by_differences;
};

static double weight_unless_fixed(const StateView *state) {
    return state->b != 0 ? 0 : fmax(fabs(state->a) * state->parameter, LEAST_WEIGHT);
}

static bool build(Preconditioner *preconditioner, Workspace *work) {
    bool inflow = preconditioner->side == SIDE_INFLOW;
    Vector *weights = preconditioner->weights;
    Vector *ones = inflow ? NULL : work_make(work, (Elementwise){rule_is_positive, .a = weights});
    GroupRequest request = {{preconditioner->side, inflow ? weights : ones, inflow ? NULL : weights, true, true},
                            GROUPS_CELLS,
                            .epsilon = FLOW_ERROR};
    bool built = grouping_build(&preconditioner->hierarchy, work, &request);
    WORK_FREE(work, ones);
    return built;
}

Preconditioner *preconditioner_create(Workspace *work, Side side, Vector *fixed, Vector *occupancy,
                                      double least_exit_share) {
    if (!work_ok(work) || engine_room(work->engine) < OWN_VECTORS + KRYLOV_VECTORS)
        return NULL;
    Preconditioner *preconditioner = memory_alloc(1, sizeof *preconditioner);
    Vector *weights = preconditioner->weights = work_vector(work);
    preconditioner->side = side;
    if (!occupancy)
        work_apply(work, weights, (Elementwise){rule_unit_flow, .gather = fixed});
    double largest = work_norms(work, occupancy ? occupancy : weights).infinity;
    work_apply(work, weights,
               (Elementwise){weight_unless_fixed, occupancy ? occupancy : weights, fixed, .parameter = 1 / largest});
    if (!build(preconditioner, work)) {
        preconditioner_free(preconditioner, work);
        return NULL;
    }
    Level *level = preconditioner->hierarchy.level;
    for (uint32_t k = 0; k < level->size; k++)
        level->leaks[k] += least_exit_share * level->traffic[k];
    level_sum_totals(level);
    preconditioner->by_differences = multilevel_freeze(level) > SUMMED_STIFFNESS && side == SIDE_OUTFLOW;
    return preconditioner;
}

void preconditioner_free(Preconditioner *preconditioner, Workspace *work) {
    if (!preconditioner)
        return;
    grouping_free(&preconditioner->hierarchy, work);
    WORK_FREE(work, preconditioner->weights);
    memory_free(preconditioner);
}

typedef struct {
    const Preconditioner *preconditioner;
    GroupSums sums;
    double scale;               /* of the level's u */
    int labels, weights, other; /* operands */
} Transfer;

static void add_differences(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    double *sums = context;
    for (size_t i = 0; i < count; i++)
        sums[entries[i].row] += entries[i].rate * (entries[i].x - visit->x[entries[i].row]);
}

/* gathered(k) - E(k) x[k]. By differences, a large constant on a cluster of states leaves no noise. */
static const double *imbalances(const Visit *visit, bool by_differences) {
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
    const Transfer *transfer = context;
    const Preconditioner own = *transfer->preconditioner;
    const double *labels = operand_values(visit, transfer->labels), *rhs = operand_values(visit, transfer->other);
    const double *weights = visit->values[transfer->weights], *residual = imbalances(visit, own.by_differences);
    double *sums = group_sums_of(&transfer->sums, visit);
    for (uint32_t k = 0; k < visit->size; k++)
        if (weights[k] != 0)
            sums[group_at(&own.hierarchy.partition, visit, labels, k)] +=
                (own.side == SIDE_OUTFLOW ? weights[k] : 1) * (residual[k] + (rhs ? rhs[k] : 0));
}

static void prolong_block(const Visit *visit, void *context) {
    const Transfer *transfer = context;
    const Preconditioner own = *transfer->preconditioner;
    const double *labels = operand_values(visit, transfer->labels), *weights = visit->values[transfer->weights];
    const double *u = own.hierarchy.level->u, scale = transfer->scale;
    double *x = visit->values[transfer->other];
    for (uint32_t k = 0; k < visit->size; k++)
        if (weights[k] != 0)
            x[k] += (own.side == SIDE_INFLOW ? weights[k] : 1) * scale *
                    u[group_at(&own.hierarchy.partition, visit, labels, k)];
}

static Pass transfer_pass(Transfer *transfer, Visitor *visitor, Vector *other, Access access) {
    Pass pass = {visitor, .context = transfer};
    transfer->weights = pass_enlist(&pass, transfer->preconditioner->weights, ACCESS_READ);
    transfer->labels = pass_enlist(&pass, transfer->preconditioner->hierarchy.partition.labels, ACCESS_READ);
    transfer->other = pass_enlist(&pass, other, access);
    return pass;
}

void preconditioner_correct(Preconditioner *preconditioner, Workspace *work, Vector *x, Vector *rhs) {
    const Level *level = preconditioner->hierarchy.level;
    Transfer transfer = {preconditioner, .sums = group_sums_start(work->engine, level->size, true)};
    Pass restriction = transfer_pass(&transfer, restrict_block, rhs, ACCESS_READ);
    restriction.serial = transfer.sums.copies == 1;
    work_gather(work, preconditioner->side, x, restriction);
    group_sums_finish(&transfer.sums, work);
    for (uint32_t k = 0; k < level->size; k++)
        transfer.scale = GREATER(transfer.scale, fabs(transfer.sums.values[k]));
    for (uint32_t k = 0; k < level->size; k++)
        level->b[k] = transfer.scale > 0 ? transfer.sums.values[k] / transfer.scale * FLOW_SCALE : 0;
    memory_free(transfer.sums.values);
    multilevel_solve(level);
    work_visit(work, transfer_pass(&transfer, prolong_block, x, ACCESS_UPDATE));
}
