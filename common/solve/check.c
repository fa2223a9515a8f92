#include "common/solve/check.h"

#include <math.h>
#include <string.h>

#include "common/base/memory.h"

static void add_totals(const Visit *visit, const double *exit_rates, double residual) {
    double positive = 0, negative = 0, flow = 0;
    for (uint32_t k = 0; k < visit->size; k++) {
        double size = fabs(visit->x[k]);
        positive += size + visit->x[k];
        negative += size - visit->x[k];
        flow += size * exit_rates[k];
    }
    visit->sums[CHECK_POSITIVE] += positive / 2;
    visit->sums[CHECK_NEGATIVE] += negative / 2;
    visit->sums[CHECK_RESIDUAL] += residual;
    visit->sums[CHECK_FLOW] += flow;
}

static BlockChange jacobi_change(const Visit *visit, const double *imbalances, const double *exit_rates) {
    BlockChange own = {0};
    for (uint32_t k = 0; k < visit->size; k++) {
        double change = exit_rates[k] > 0 ? imbalances[k] / exit_rates[k] : 0, size = fabs(visit->x[k]);
        own.mass += size;
        own.change += change;
        if (change > LEAST_TRUSTED_PROBABILITY && change > own.relative_change * size)
            own.relative_change = change / GREATER(size, LEAST_TRUSTED_PROBABILITY);
    }
    return own;
}

/* Each block's three numbers follow the totals, since only sums reach every rank. */
static void check_block(const Visit *visit, void *wants_blocks) {
    double *imbalances = visit_gathered(visit), residual = 0;
    const double *exit_rates = visit_exit_rates(visit);
    for (uint32_t k = 0; k < visit->size; k++) {
        imbalances[k] = fabs(imbalances[k] - exit_rates[k] * visit->x[k]);
        residual += imbalances[k];
    }
    add_totals(visit, exit_rates, residual);
    if (wants_blocks) {
        BlockChange own = jacobi_change(visit, imbalances, exit_rates);
        memcpy(visit->sums + CHECK_SUMS + (size_t)visit->block * 3, &own, sizeof own);
    }
}

bool check_vector(Engine *engine, Vector *x, VectorCheck *check, BlockChange *blocks, Error *error) {
    _Static_assert(sizeof(BlockChange) == 3 * sizeof(double), "a BlockChange travels as three sums");
    size_t block_count = blocks ? engine_facts(engine)->blocks->count : 0, count = CHECK_SUMS + 3 * block_count;
    Pass pass = {
        .visit = check_block, .context = blocks, .sums = memory_alloc(count, sizeof(double)), .sum_count = count};
    bool ok = engine_gather(engine, SIDE_INFLOW, x, &pass, error);
    memcpy(check->sums, pass.sums, sizeof check->sums);
    if (blocks)
        memcpy(blocks, pass.sums + CHECK_SUMS, block_count * sizeof *blocks);
    memory_free(pass.sums);
    return ok;
}

/* A state is out of balance by what its sources changed after it, and by the part of its own step that omega left. */
static void bound_block(const Visit *visit, void *context) {
    const VectorCheck *check = context;
    const double *exit_rates = visit_exit_rates(visit);
    double moved = 0;
    for (uint32_t k = 0; k < visit->size; k++)
        moved += fabs(visit->x[k] - visit->previous[k]) * exit_rates[k];
    add_totals(visit, exit_rates, moved * (1 + fabs(1 / check->omega - 1)));
}

Pass check_after_sweep(VectorCheck *check, double omega) {
    check->omega = omega;
    return (Pass){.visit = bound_block, .context = check, .sums = check->sums, .sum_count = CHECK_SUMS};
}

static void drop_block(const Visit *visit, void *context) {
    const double *sign = context;
    double *x = visit->values[0];
    for (uint32_t k = 0; k < visit->size; k++)
        x[k] = GREATER(*sign * x[k], 0);
}

bool check_drop_negatives(Engine *engine, Vector *x, const VectorCheck *check, double *mass, Error *error) {
    double positive = check->sums[CHECK_POSITIVE], negative = check->sums[CHECK_NEGATIVE];
    double sign = positive >= negative ? 1 : -1;
    *mass = fmax(positive, negative);
    Pass pass = {.visit = drop_block, .context = &sign, .operands = {{x, ACCESS_UPDATE}}};
    return negative == 0 || engine_visit(engine, &pass, error);
}
