#include "common/linalg/exact_balance.h"

#include "common/measure/sum.h"

static void add_to_sources(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    CompensatedSum *sums = context;
    (void)visit;
    for (const MatrixEntry *entry = entries; entry < entries + count; entry++)
        compensated_add(&sums[entry->other], entry->rate);
}

static void sum_block(const Visit *visit, void *context) {
    CompensatedSum *sums = context;
    const double *exit_rates = visit_exit_rates(visit);
    for (uint32_t k = 0; k < visit->size; k++)
        compensated_add(&sums[visit->first + k], -exit_rates[k]);
    visit_entries(visit, add_to_sources, sums);
}

static void total_block(const Visit *visit, void *context) {
    const CompensatedSum *sums = context;
    for (uint32_t k = 0; k < visit->size; k++)
        visit->values[0][k] = compensated_total(sums[visit->first + k]);
}

Vector *exact_balance_remainders(Workspace *work) {
    StateIndex count = engine_facts(work->engine)->state_count;
    Vector *remainders = work_constant(work, 0);
    if (engine_share_count(work->engine, 1, &(size_t){0}) > 1 ||
        count > engine_spare_memory(work->engine) / sizeof(CompensatedSum)) {
        WORK_FREE(work, remainders);
        return NULL;
    }
    CompensatedSum *sums = memory_alloc(count, sizeof *sums);
    work_gather(work, SIDE_INFLOW, remainders, (Pass){sum_block, sums, .serial = true});
    work_visit(work, (Pass){total_block, sums, .operands = {{remainders, ACCESS_WRITE}}});
    memory_free(sums);
    return remainders;
}

/* The two halves of a block's sums. */
typedef struct {
    double *rounded, *lost;
} BalanceRows;

static void add_inflows(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    const BalanceRows *rows = context;
    (void)visit;
    for (const MatrixEntry *entry = entries; entry < entries + count; entry++) {
        CompensatedSum sum = {rows->rounded[entry->row], rows->lost[entry->row]};
        compensated_add_product(&sum, entry->rate, entry->x);
        rows->rounded[entry->row] = sum.rounded;
        rows->lost[entry->row] = sum.lost;
    }
}

static void residual_block(const Visit *visit, void *context) {
    const System *system = context;
    const double *rhs = visit->values[1], *fixed = visit->values[2], *remainders = visit->values[3];
    BalanceRows rows = {visit->values[0], visit_exit_rates(visit)};
    for (uint32_t k = 0; k < visit->size; k++) {
        CompensatedSum sum = {rhs[k], -remainders[k] * visit->x[k]};
        compensated_add_product(&sum, -rows.lost[k], visit->x[k]);
        compensated_add_product(&sum, -system->shift, visit->x[k]);
        rows.rounded[k] = sum.rounded;
        rows.lost[k] = sum.lost;
    }
    visit_entries(visit, add_inflows, &rows);
    for (uint32_t k = 0; k < visit->size; k++)
        rows.rounded[k] = fixed[k] == 0 ? rows.rounded[k] + rows.lost[k] : 0;
}

void exact_balance_residual(const System *system, Vector *remainders, Vector *x, Vector *rhs, Vector *residual) {
    work_gather(system->work, SIDE_INFLOW, x,
                (Pass){residual_block, (void *)system,
                       .operands = {{residual, ACCESS_WRITE},
                                    {rhs, ACCESS_READ},
                                    {system->fixed, ACCESS_READ},
                                    {remainders, ACCESS_READ}}});
}
