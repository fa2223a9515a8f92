#include "formats/space/bare_matrix_space.h"

#include "common/base/file.h"
#include "common/base/sorter.h"
#include "common/explicit/graph.h"
#include "common/explicit/row_builder.h"
#include "common/space/store.h"
#include "formats/model/bare_matrix.h"

enum { LEAST_BYTES = 3 << 20 };

/* A pair takes one word where both its states fit in half of one. */
typedef struct {
    Sorter *sorter;
    bool narrow;
} Pairs;

static bool add_pairs(void *context, const StoredEntry *entries, size_t count, Error *error) {
    const Pairs *pairs = context;
    for (const StoredEntry *entry = entries; entry < entries + count; entry++) {
        uint64_t record[] = {pairs->narrow ? entry->source << 32 | entry->target : entry->source, entry->target};
        if (!sorter_add(pairs->sorter, record, error))
            return false;
    }
    return true;
}

static bool build_graph(const Container *model_file, Graph *graph, uint64_t memory_bytes, Error *error) {
    Pairs pairs = {.narrow = graph->space->state_count <= UINT32_MAX};
    pairs.sorter = sorter_create(pairs.narrow ? 1 : 2, memory_bytes, graph->starts.directory);
    bool ok =
        stored_entries(model_file, graph->space->model, add_pairs, &pairs, error) && sorter_finish(pairs.sorter, error);
    StateIndex last_source = STATE_ABSENT, last_target = 0;
    for (const uint64_t *record; ok && (ok = sorter_next(pairs.sorter, &record, error)) && record;) {
        StateIndex source = pairs.narrow ? record[0] >> 32 : record[0];
        StateIndex target = pairs.narrow ? record[0] & UINT32_MAX : record[1];
        if (source != last_source || target != last_target)
            graph_add(graph, last_source = source, last_target = target);
    }
    sorter_free(pairs.sorter);
    return ok && graph_finish(graph, error);
}

static bool add_initial(void *context, StateIndex first, StateIndex count, Error *error) {
    Space *space = context;
    MarkStore *mark = &space->store->marks[MARK_INITIAL];
    mark_add(mark, first, count, 1);
    space->initial_count += count;
    return paged_array_check(&mark->runs.records, error);
}

typedef struct {
    Graph *graph;
    PagedArray reached, behind; /* a bit for each state; and those reached that the scan has passed */
    StateIndex count;
} ForwardScan;

static bool reach_state(ForwardScan *scan, StateIndex state) {
    uint64_t word = paged_array_get(&scan->reached, state / 64), bit = UINT64_C(1) << state % 64;
    if (word & bit)
        return false;
    paged_array_set(&scan->reached, state / 64, word | bit);
    scan->count++;
    return true;
}

static bool reach_initial(void *scan, StateIndex first, StateIndex count, Error *error) {
    (void)error;
    for (StateIndex state = first; state < first + count; state++)
        reach_state(scan, state);
    return true;
}

/* Takes the states in rising order, which suits a graph on disk, and goes back only for one that it has passed. */
static void scan_forward(ForwardScan *scan) {
    Graph *graph = scan->graph;
    StateIndex states = graph->space->state_count;
    for (StateIndex next = 0;
         scan->count < states && (next < states || scan->behind.count) && !scan->reached.failure;) {
        StateIndex state = scan->behind.count ? paged_array_get(&scan->behind, --scan->behind.count) : next++;
        if (!(paged_array_get(&scan->reached, state / 64) >> state % 64 & 1))
            continue;
        for (uint64_t edge = graph_start(graph, state), end = graph_start(graph, state + 1); edge < end; edge++) {
            StateIndex target = graph_target(graph, edge);
            if (reach_state(scan, target) && target < next)
                paged_array_set(&scan->behind, scan->behind.count++, target);
        }
    }
}

static bool count_unreachable(const Container *model_file, Graph *graph, uint64_t memory_bytes, Error *error) {
    Space *space = graph->space;
    if (space_is_irreducible(space))
        return true;
    ForwardScan scan = {.graph = graph};
    paged_array_init(&scan.reached, sizeof(uint64_t), PAGE_FOR_JUMPS, memory_bytes / 4 * 3, graph->starts.directory);
    paged_array_init(&scan.behind, sizeof(uint64_t), PAGE_FOR_JUMPS, memory_bytes / 8, graph->starts.directory);
    bool ok = stored_initial_states(model_file, space->model, reach_initial, &scan, error);
    if (ok)
        scan_forward(&scan);
    space->unreachable_count = space->state_count - scan.count;
    ok = ok && paged_array_check(&scan.reached, error) && paged_array_check(&scan.behind, error) &&
         graph_check(graph, error);
    paged_array_free(&scan.reached);
    paged_array_free(&scan.behind);
    return ok;
}

bool matrix_space(const Container *model_file, Model *model, const char *scratch_directory, Space *space,
                  Error *error) {
    space_init(space, model, SPACE_COUNT, scratch_directory);
    space->state_count = model->matrix_states;
    if (!file_require_space(scratch_directory, space->state_count * sizeof(double), "a vector of so many states",
                            error) ||
        !memory_require_at_least(LEAST_BYTES, "a bare matrix", error) ||
        !stored_initial_states(model_file, model, add_initial, space, error))
        return false;
    mark_close(&space->store->marks[MARK_INITIAL]);
    uint64_t share = (memory_available() - LEAST_BYTES / 2) / 2;
    Graph graph;
    graph_init(&graph, space, share, scratch_directory);
    bool ok = build_graph(model_file, &graph, share, error) && classes_find(&graph, STATE_ABSENT, share, error) &&
              count_unreachable(model_file, &graph, share, error) && space_hash_states(space, error);
    graph_free(&graph);
    return ok;
}

static bool add_entries(void *builder, const StoredEntry *entries, size_t count, Error *error) {
    for (const StoredEntry *entry = entries; entry < entries + count; entry++)
        if (!row_builder_add(builder, entry->source, entry->target, entry->rate, error))
            return false;
    return true;
}

bool matrix_pack(const Container *model_file, const Model *model, const Blocks *blocks, MatrixSink *sink,
                 const char *scratch_directory, Error *error) {
    RowBuilder *builder = row_builder_create(blocks, scratch_directory);
    bool ok =
        stored_entries(model_file, model, add_entries, builder, error) && row_builder_finish(builder, sink, error);
    row_builder_free(builder);
    return ok;
}
