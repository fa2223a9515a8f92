/* The flows between groups. */
#include "common/linalg/groups.h"

#include <string.h>

#include "common/base/record.h"
#include "common/linalg/flow_table.h"

enum { BYTES_A_FLOW = 120, BYTES_A_GROUP = 320 }; /* over all that holds them at one time, on all levels */
enum { HINT_BITS = 6, BATCH = 256 };

/* An entry brings its source's value and nothing else, and the source may be on disk or on another rank. So a labelled
 * state's group is first written into the last bits of its value, where it is no more than a rounding error. */
typedef struct {
    const Aggregation *aggregation;
    Partition partition;
    uint64_t tag_mask; /* 0 without labels */
    FlowWeights weights;
    FlowTable *tables; /* for the first restriction, by thread */
    GroupSums sums;    /* those of the groups, the flow of each entry of the level, and that of no entry */
} Restrictor;

static void tag_block(const Visit *visit, void *context) {
    const Restrictor own = *(const Restrictor *)context;
    double *x = visit->values[0];
    for (uint32_t k = 0; k < visit->size; k++) {
        if (x[k] == 0 && own.weights.keeps_zeros)
            continue;
        uint64_t bits = word_from_real(GREATER(fabs(x[k]), LEAST_PROBABILITY));
        if (own.tag_mask)
            bits = (bits & ~own.tag_mask) | group_at(&own.partition, visit, visit->values[1], k);
        memcpy(&x[k], &bits, sizeof bits);
    }
}

static inline uint32_t group_of(uint64_t tag_mask, unsigned shift, StateIndex index, double value) {
    return (uint32_t)(tag_mask ? word_from_real(value) & tag_mask : index >> shift);
}

/* Keeps the entries between two groups, with no branch on each. Returns their number. */
static size_t select_flows(const Restrictor *restrictor, const Visit *visit, const MatrixEntry *entries, size_t count,
                           Rate *flows) {
    const double *x = visit->x, *left = visit->values[0];
    uint64_t mask = restrictor->tag_mask;
    unsigned shift = restrictor->partition.shift;
    size_t kept = 0;
    for (const MatrixEntry *entry = entries; entry < entries + count; entry++) {
        double own = x[entry->row], flow = entry->x * FLOW_SCALE * entry->rate;
        uint32_t from = group_of(mask, shift, entry->other, entry->x);
        uint32_t to = group_of(mask, shift, visit->first + entry->row, own);
        flows[kept] = (Rate){from, to, left ? flow * left[entry->row] : flow};
        kept += (from != to) & (word_from_real(entry->x) != 0) & (word_from_real(own) != 0);
    }
    return kept;
}

/* The place of a flow in its row, whose sources are sorted; or that of no entry. */
static uint32_t find_entry(const Level *level, uint32_t from, uint32_t to) {
    uint32_t place = level->starts[to], end = level->starts[to + 1];
    for (uint32_t count = end - place; count > 1; count -= count / 2)
        place += level->sources[place + count / 2] <= from ? count / 2 : 0;
    return place < end && level->sources[place] == from ? place : level_entries(level);
}

static void refill(const Aggregation *aggregation, const Rate *flows, size_t count, double *sums) {
    const Level *level = aggregation->level;
    const uint32_t *starts = level->starts, *sources = level->sources;
    const uint8_t *hints = aggregation->hints;
    for (const Rate *flow = flows; flow < flows + count; flow++) {
        uint32_t place = starts[flow->to] + hints[flow_place(flow->from, flow->to, HINT_BITS)];
        if (place >= starts[flow->to + 1] || sources[place] != flow->from)
            place = find_entry(level, flow->from, flow->to);
        sums[place] += flow->rate;
    }
}

static void add_flows(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    Restrictor *restrictor = context;
    double *sums = group_sums_of(&restrictor->sums, visit) + (size_t)LEVEL_SUMS * restrictor->partition.group_count;
    Rate flows[BATCH];
    for (size_t done = 0; done < count; done += BATCH) {
        size_t kept = select_flows(restrictor, visit, entries + done, LESSER(count - done, BATCH), flows);
        if (restrictor->aggregation->level)
            refill(restrictor->aggregation, flows, kept, sums);
        else
            flow_table_add(&restrictor->tables[visit->thread], flows, kept);
    }
}

static void restrict_block(const Visit *visit, void *context) {
    const Restrictor *restrictor = context;
    const double *x = visit->x, *exit_rates = visit_exit_rates(visit);
    const double *left = visit->values[0];
    size_t count = restrictor->partition.group_count;
    double *masses = group_sums_of(&restrictor->sums, visit), *traffic = masses + 2 * count;
    for (uint32_t k = 0; k < visit->size; k++) {
        uint32_t group = group_of(restrictor->tag_mask, restrictor->partition.shift, visit->first + k, x[k]);
        double weight = left ? left[k] : 1;
        masses[group] += x[k] * weight;
        traffic[group] += x[k] * FLOW_SCALE * exit_rates[k] * weight;
    }
    visit_entries(visit, add_flows, context);
}

static void sum_flows(Restrictor *restrictor, Workspace *work, bool may_share) {
    const Level *level = restrictor->aggregation->level;
    size_t count = (size_t)LEVEL_SUMS * restrictor->partition.group_count + (level ? level_entries(level) + 1 : 0);
    restrictor->sums = group_sums_start(work->engine, count, may_share);
    work_gather(work, restrictor->weights.side, restrictor->weights.right,
                (Pass){restrict_block, restrictor, .operands = {{restrictor->weights.left, ACCESS_READ}},
                       .serial = restrictor->sums.copies == 1});
    group_sums_finish(&restrictor->sums, work);
}

static void build_level(Aggregation *aggregation, Side side, const RateArray *flows) {
    uint32_t size = aggregation->partition.group_count;
    const Level *level = aggregation->level = level_create(side, size, flows->items, flows->count);
    aggregation->hints = memory_alloc((size_t)size << HINT_BITS, sizeof *aggregation->hints);
    for (uint32_t k = 0; k < size; k++)
        for (uint32_t entry = level->starts[k]; entry < level->starts[k + 1]; entry++)
            aggregation->hints[flow_place(level->sources[entry], k, HINT_BITS)] =
                (uint8_t)LESSER(entry - level->starts[k], UINT8_MAX);
}

/* Each thread has a table of its own where there is room for every entry, however they are dealt. */
static void find_level(Aggregation *aggregation, Restrictor *restrictor, Workspace *work) {
    const ChainFacts *facts = engine_facts(work->engine);
    Partition partition = restrictor->partition;
    uint64_t spare = engine_spare_memory(work->engine), group_bytes = (uint64_t)partition.group_count * BYTES_A_GROUP;
    uint64_t limit = LESSER((spare - LESSER(spare, group_bytes)) / BYTES_A_FLOW, INT32_MAX);
    unsigned count = facts->entry_count + facts->threads * group_bytes / BYTES_A_FLOW <= limit ? facts->threads : 1;
    FlowTable *tables = restrictor->tables = memory_alloc(count, sizeof *tables);
    for (unsigned i = 0; i < count; i++)
        tables[i] = flow_table_start(limit, partition.labels || partition.shift > 0 ? partition.group_count : 0);
    sum_flows(restrictor, work, count > 1);
    for (unsigned i = 1; i < count; i++)
        flow_table_absorb(tables, &tables[i]);
    if (work_ok(work) && flow_table_share(tables, work->engine))
        build_level(aggregation, restrictor->weights.by_columns ? SIDE_INFLOW : restrictor->weights.side,
                    &tables->flows);
    flow_table_free(tables);
    memory_free(tables);
}

uint64_t aggregation_most_groups(const Engine *engine) {
    const ChainFacts *facts = engine_facts(engine);
    uint64_t degree = facts->entry_count / facts->state_count + 2;
    uint64_t groups = engine_spare_memory(engine) / (BYTES_A_GROUP + degree * BYTES_A_FLOW);
    return GREATER(LESSER(groups, INT32_MAX / degree), 2);
}

bool aggregation_restrict(Aggregation *aggregation, Workspace *work, FlowWeights weights) {
    if (!work_ok(work))
        return false;
    Partition partition = aggregation->partition;
    Restrictor restrictor = {aggregation, partition, partition.labels ? (UINT64_C(1) << partition.bits) - 1 : 0,
                             .weights = weights};
    size_t node_sums = (size_t)LEVEL_SUMS * partition.group_count;
    work_visit(work, (Pass){tag_block, &restrictor,
                            .operands = {{weights.right, ACCESS_UPDATE}, {partition.labels, ACCESS_READ}}});
    if (aggregation->level) {
        sum_flows(&restrictor, work, true);
        const double *flows = restrictor.sums.values + node_sums;
        memcpy(aggregation->level->flows, flows, level_entries(aggregation->level) * sizeof *flows);
        if (flows[level_entries(aggregation->level)] > 0) { /* a 0 has come back from underflow */
            aggregation_free(aggregation);
            memory_free(restrictor.sums.values);
        }
    }
    if (!aggregation->level)
        find_level(aggregation, &restrictor, work);
    if (aggregation->level) {
        memcpy(aggregation->level->masses, restrictor.sums.values, node_sums * sizeof(double));
        level_sum_totals(aggregation->level);
        aggregation->restrictions++;
    }
    memory_free(restrictor.sums.values);
    return aggregation->level && work_ok(work);
}

void aggregation_free(Aggregation *aggregation) {
    level_free(aggregation->level);
    memory_free(aggregation->hints);
    *aggregation = (Aggregation){aggregation->partition, .is_cohesive = aggregation->is_cohesive};
}
