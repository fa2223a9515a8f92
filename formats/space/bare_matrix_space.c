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
              space_hash_states(space, error);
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
