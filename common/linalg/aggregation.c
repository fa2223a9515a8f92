/* Corrections from the first coarse level. */
#include "common/linalg/groups.h"

#include "common/base/simd.h"
#include "common/linalg/multilevel.h"

static const double FARTHEST = 10; /* the factor beyond which a linear correction is not believed */

typedef struct {
    Partition partition;
    const double *factors; /* by group */
    GroupSums sums;
    int labels, values; /* operands */
} GroupTransfer;

static void scale_block(const Visit *visit, void *context) {
    const GroupTransfer own = *(const GroupTransfer *)context;
    const double *labels = operand_values(visit, own.labels);
    double *x = visit->values[own.values];
    for (uint32_t k = 0; k < visit->size; k++) {
        fetch_soon(x + k, FETCH_DISTANCE);
        fetch_soon(labels ? labels + k : x, FETCH_DISTANCE);
        double scaled = x[k] * own.factors[group_at(&own.partition, visit, labels, k)];
        x[k] = x[k] != 0 ? GREATER(scaled, LEAST_PROBABILITY) : 0;
    }
}

static void scale_groups(const Aggregation *aggregation, Workspace *work, Vector *x, const double *factors) {
    GroupTransfer transfer = {aggregation->partition, .factors = factors};
    Pass pass = {scale_block, .context = &transfer};
    transfer.values = pass_enlist(&pass, x, ACCESS_UPDATE);
    transfer.labels = pass_enlist(&pass, transfer.partition.labels, ACCESS_READ);
    work_visit(work, pass);
}

static GroupMoves find_moves(const Level *level) {
    double sum = 0, largest = 0, count = 0;
    for (uint32_t k = 0; k < level->size; k++) {
        double move = level->masses[k] > 0 ? fabs(log(level->u[k])) : 0;
        sum += move;
        largest = GREATER(largest, move);
        count += level->masses[k] > 0;
    }
    return (GroupMoves){sum / count, largest};
}

/* The nodes are paired anew at each doubling of the restrictions, while the flows become known. */
GroupMoves aggregation_rescale(Aggregation *aggregation, Workspace *work, Vector *x) {
    Level *level = aggregation->level;
    if (aggregation->restrictions > 2 && (aggregation->restrictions & (aggregation->restrictions - 1)) == 0)
        level_forget_coarser(level);
    multilevel_balance(level, engine_spare_memory(work->engine) / 2);
    scale_groups(aggregation, work, x, level->u);
    GroupMoves moved = level->is_fed ? find_moves(level) : (GroupMoves){0};
    level_absorb(level);
    return moved;
}

static void imbalance_block(const Visit *visit, void *context) {
    const GroupTransfer own = *(const GroupTransfer *)context;
    const double *x = visit->x, *inflow = visit_gathered(visit), *exit_rates = visit_exit_rates(visit);
    const double *labels = operand_values(visit, own.labels);
    double *sums = group_sums_of(&own.sums, visit);
    for (uint32_t k = 0; k < visit->size; k++) {
        fetch_soon(labels ? labels + k : x, FETCH_DISTANCE);
        double *pair = sums + 2 * (size_t)group_at(&own.partition, visit, labels, k);
        pair[0] += inflow[k] - exit_rates[k] * x[k];
        pair[1] += x[k];
    }
}

/* A group that has shrunk since the level was filled takes its correction in proportion, and one that has grown takes
 * no more than the level gives it. */
double aggregation_correct(const Aggregation *aggregation, Workspace *work, Vector *x, double least_flow) {
    const Level *level = aggregation->level;
    GroupTransfer transfer = {aggregation->partition,
                              .sums = group_sums_start(work->engine, 2 * (size_t)level->size, true)};
    Pass pass = {imbalance_block, &transfer, .serial = transfer.sums.copies == 1};
    transfer.labels = pass_enlist(&pass, transfer.partition.labels, ACCESS_READ);
    work_gather(work, SIDE_INFLOW, x, pass);
    group_sums_finish(&transfer.sums, work);
    const double *sums = transfer.sums.values;
    double mass = 0, traffic = 0, drift = 1;
    for (size_t g = 0; g < level->size; g++) {
        mass += sums[2 * g + 1];
        traffic += level->traffic[g];
    }
    for (size_t g = 0; g < level->size; g++)
        level->b[g] = sums[2 * g] * (FLOW_SCALE / mass);
    multilevel_solve(level);
    for (size_t g = 0; g < level->size; g++) {
        double growth = level->masses[g] > 0 ? sums[2 * g + 1] / mass / level->masses[g] : 1;
        double factor = 1 + level->u[g] / GREATER(growth, 1);
        level->u[g] = factor > 1 / FARTHEST ? LESSER(factor, FARTHEST) : 1 / FARTHEST;
        growth *= level->u[g];
        if (level->traffic[g] * GREATER(growth, 1) > least_flow * traffic)
            drift = GREATER(drift, GREATER(growth, 1 / growth));
    }
    scale_groups(aggregation, work, x, level->u);
    memory_free(transfer.sums.values);
    return drift;
}
