#include "common/converge/residual.h"

#include <math.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/record.h"
#include "common/base/simd.h"

typedef struct {
    const Residual *check;
    BlockChange *blocks;
} ResidualContext;

/* A state's imbalance is its inflow less its outflow, or with no inflow at hand what the sweep did to its outflow. */
static inline double imbalance(const Visit *visit, const double *inflow, size_t k) {
    double exit_rate = visit->values[VISIT_EXIT_RATES][k];
    return fabs(inflow ? inflow[k] - exit_rate * visit->x[k] : exit_rate * (visit->x[k] - visit->previous[k]));
}

/* In lanes that do not wait for each other, and so become SIMD code. */
typedef struct {
    double positive[LINE_REALS], negative[LINE_REALS], flow[LINE_REALS], residual[LINE_REALS];
    double entry_change[LINE_REALS], greatest_flow[LINE_REALS];
} CheckLanes;

static inline __attribute__((always_inline)) void add_states(CheckLanes *restrict lanes, const Visit *visit,
                                                             const double *inflow, double floor, size_t first,
                                                             size_t count) {
    for (size_t lane = 0; lane < count; lane++) {
        double x = visit->x[first + lane], outflow = fabs(x) * visit->values[VISIT_EXIT_RATES][first + lane];
        double off = imbalance(visit, inflow, first + lane), change = off / (outflow + floor);
        lanes->positive[lane] += fabs(x) + x;
        lanes->negative[lane] += fabs(x) - x;
        lanes->flow[lane] += outflow;
        lanes->residual[lane] += off;
        lanes->entry_change[lane] = change > lanes->entry_change[lane] ? change : lanes->entry_change[lane];
        lanes->greatest_flow[lane] = outflow > lanes->greatest_flow[lane] ? outflow : lanes->greatest_flow[lane];
    }
}

enum { PLACE_BITS = 40, FLOW_BITS = 13 }; /* the greatest key fits a double */

static double busiest_key(double flow, StateIndex state) {
    return (double)(word_from_real(flow) >> (63 - FLOW_BITS) << PLACE_BITS | state);
}

StateIndex residual_busiest_state(const Residual *check) {
    return (StateIndex)check->maxima[CHECK_BUSIEST] % (UINT64_C(1) << PLACE_BITS);
}

static void note_busiest(const Visit *visit, double flow) {
    uint32_t k = 0;
    if (busiest_key(flow, visit->first + visit->size) <= visit->maxima[CHECK_BUSIEST])
        return;
    while (k + 1 < visit->size && fabs(visit->x[k]) * visit->values[VISIT_EXIT_RATES][k] < flow)
        k++;
    visit->maxima[CHECK_BUSIEST] = fmax(visit->maxima[CHECK_BUSIEST], busiest_key(flow, visit->first + k));
}

WIDE static void add_totals(const Visit *visit, const Residual *check, const double *inflow, double weight) {
    const Visit own = *visit;
    CheckLanes lanes = {0};
    double floor = check->floor, greatest_flow = 0;
    size_t k = 0;
    for (; inflow && k + LINE_REALS <= own.size; k += LINE_REALS)
        add_states(&lanes, &own, inflow, floor, k, LINE_REALS);
    for (; k + LINE_REALS <= own.size; k += LINE_REALS)
        add_states(&lanes, &own, NULL, floor, k, LINE_REALS);
    add_states(&lanes, &own, inflow, floor, k, own.size - k);
    for (size_t lane = 0; lane < LINE_REALS; lane++) {
        visit->sums[CHECK_POSITIVE] += lanes.positive[lane] / 2;
        visit->sums[CHECK_NEGATIVE] += lanes.negative[lane] / 2;
        visit->sums[CHECK_RESIDUAL] += weight * lanes.residual[lane];
        visit->sums[CHECK_FLOW] += lanes.flow[lane];
        visit->maxima[CHECK_ENTRY_CHANGE] = GREATER(visit->maxima[CHECK_ENTRY_CHANGE], lanes.entry_change[lane]);
        greatest_flow = GREATER(greatest_flow, lanes.greatest_flow[lane]);
    }
    note_busiest(visit, greatest_flow);
}

static void add_jacobi_change(const Visit *visit, BlockChange *blocks) {
    const double *exit_rates = visit->values[VISIT_EXIT_RATES];
    BlockChange own = blocks[visit->block];
    for (uint32_t k = 0; k < visit->size; k++) {
        double change = exit_rates[k] > 0 ? imbalance(visit, visit->values[VISIT_INFLOW], k) / exit_rates[k] : 0;
        double size = fabs(visit->x[k]);
        own.mass += size;
        own.change += change;
        if (change > LEAST_TRUSTED_PROBABILITY && change > own.relative_change * size)
            own.relative_change = change / GREATER(size, LEAST_TRUSTED_PROBABILITY);
    }
    blocks[visit->block] = own;
}

static void check_block(const Visit *visit, void *context) {
    const ResidualContext *checker = context;
    add_totals(visit, checker->check, visit->values[VISIT_INFLOW], 1);
    if (checker->blocks)
        add_jacobi_change(visit, checker->blocks);
}

bool residual_find(const Iterate *iterate, Residual *check, BlockChange *blocks, Error *error) {
    _Static_assert(sizeof(BlockChange) == 3 * sizeof(double), "a BlockChange travels as three maxima");
    size_t block_count = iterate->facts->blocks->count;
    if (blocks)
        memset(blocks, 0, block_count * sizeof *blocks);
    memset(check->sums, 0, sizeof check->sums);
    Pass pass = {.visit = check_block,
                 .context = &(ResidualContext){check, blocks},
                 .sums = check->sums,
                 .sum_count = CHECK_SUMS,
                 .maxima = check->maxima,
                 .maximum_count = CHECK_MAXIMA};
    if (!iterate_visit(iterate, &pass, NEEDS_EXIT_RATES | NEEDS_INFLOW, error))
        return false;
    if (blocks)
        iterate->operations->share_maxima(iterate, &blocks->mass, 3 * block_count);
    return true;
}

/* A state is out of balance by what its sources changed after it, and by the part of its own step that omega left. */
static void bound_block(const Visit *visit, void *context) {
    const Residual *check = context;
    add_totals(visit, check, NULL, 1 + fabs(1 / check->omega - 1));
}

Pass residual_after_sweep(Residual *check, double omega) {
    check->omega = omega;
    return (Pass){.visit = bound_block,
                  .context = check,
                  .sums = check->sums,
                  .sum_count = CHECK_SUMS,
                  .maxima = check->maxima,
                  .maximum_count = CHECK_MAXIMA};
}

static void drop_block(const Visit *visit, void *context) {
    const double *sign = context;
    for (uint32_t k = 0; k < visit->size; k++)
        visit->x[k] = GREATER(*sign * visit->x[k], 0);
}

bool residual_drop_negatives(const Iterate *iterate, const Residual *check, double *mass, Error *error) {
    double positive = check->sums[CHECK_POSITIVE], negative = check->sums[CHECK_NEGATIVE];
    double sign = positive >= negative ? 1 : -1;
    *mass = fmax(positive, negative);
    return negative == 0 || iterate_visit(iterate, &(Pass){.visit = drop_block, .context = &sign}, NEEDS_UPDATE, error);
}
