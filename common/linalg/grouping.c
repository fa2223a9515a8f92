#include "common/linalg/grouping.h"

/* Smaller groups correct better, and make a larger level to build and to solve in each cycle. */
static const double STATES_IN_A_CELL = 10, STATES_IN_A_ROUGH_CELL = 40;
static const double FEWER_ENTRIES = 4; /* times, by grouping along the flows */

enum { MOST_LABELS = 1 << 24 }; /* a label travels in the last bits of each entry */

static Partition runs_of_states(const Engine *engine, uint64_t most_groups) {
    StateIndex last = engine_facts(engine)->state_count - 1;
    unsigned shift = 0;
    while (last >> shift >= most_groups)
        shift++;
    return (Partition){NULL, shift, 0, (uint32_t)(last >> shift) + 1};
}

static void label_block(const Visit *visit, void *context) {
    const Aggregation *runs = context;
    for (uint32_t k = 0; k < visit->size; k++)
        visit->values[0][k] = runs->level->groups[(visit->first + k) >> runs->partition.shift];
}

/* Puts labels in the place of the runs, unless those are far from single states, or would leave too many groups. */
static bool merge_runs(Aggregation *aggregation, Workspace *work, Vector *labels) {
    Level *level = aggregation->level;
    if (aggregation->partition.shift > 0)
        return false;
    level_coarsen(level, FEWER_ENTRIES);
    if (!level->coarser || level->coarser->size > MOST_LABELS)
        return false;
    work_visit(work, (Pass){label_block, aggregation, .operands = {{labels, ACCESS_WRITE}}});
    aggregation->partition = partition_of_labels(labels, level->coarser->size);
    aggregation_free(aggregation);
    return true;
}

double grouping_cell_states(const Engine *engine) {
    return fmax(STATES_IN_A_CELL, (double)engine_facts(engine)->state_count / (double)aggregation_most_groups(engine));
}

/* Leaves the partition alone where there are no variables. Where splitting gives too many parts, the boxes stay whole.
 */
static void choose_cells(Aggregation *aggregation, Workspace *work, const GroupRequest *request, uint64_t most_groups,
                         Vector *labels) {
    uint64_t most = LESSER(most_groups, MOST_LABELS);
    double states = request->is_rough ? STATES_IN_A_ROUGH_CELL : STATES_IN_A_CELL;
    uint64_t wanted = LESSER((uint64_t)((double)engine_facts(work->engine)->state_count / states) + 2, most - most / 4);
    uint32_t cells = cells_label(work, request, wanted, most, labels);
    uint32_t parts = cells > 1 && !request->is_brief ? splitting_label(work, &request->weights, most, labels) : 0;
    if (cells > 1)
        *aggregation = (Aggregation){partition_of_labels(labels, parts ? parts : cells), .is_cohesive = parts > 0};
}

static bool try_groups(Aggregation *aggregation, Workspace *work, const GroupRequest *request, uint64_t most_groups,
                       Vector *labels) {
    Partition runs = runs_of_states(work->engine, most_groups);
    *aggregation = (Aggregation){runs, .is_cohesive = runs.shift == 0};
    if (request->kind == GROUPS_CELLS && labels)
        choose_cells(aggregation, work, request, most_groups, labels);
    if (!aggregation_restrict(aggregation, work, request->weights))
        return false;
    return aggregation->partition.labels || !labels || !merge_runs(aggregation, work, labels) ||
           aggregation_restrict(aggregation, work, request->weights);
}

bool grouping_build(Aggregation *aggregation, Workspace *work, const GroupRequest *request) {
    Vector *labels = aggregation->partition.labels;
    aggregation_free(aggregation);
    if (request->kind == GROUPS_RUNS) {
        WORK_FREE(work, labels);
        labels = NULL;
    } else if (!labels && work_ok(work) && engine_room(work->engine) > 0) {
        labels = work_vector(work);
    }
    aggregation->partition = (Partition){0};
    for (uint64_t most = work_ok(work) ? aggregation_most_groups(work->engine) : 0;
         work_ok(work) && most >= 2 && !try_groups(aggregation, work, request, most, labels);)
        most = aggregation->partition.group_count / 4;
    if (!aggregation->partition.labels)
        WORK_FREE(work, labels);
    return aggregation->level && work_ok(work);
}

void grouping_free(Aggregation *aggregation, Workspace *work) {
    aggregation_free(aggregation);
    WORK_FREE(work, aggregation->partition.labels);
    *aggregation = (Aggregation){0};
}
