#include "common/explicit/graph.h"

#include "common/space/store.h"

enum { STARTS_SHARE = 4 };

void graph_init(Graph *graph, Space *space, uint64_t memory_bytes, const char *scratch_directory) {
    *graph = (Graph){.space = space};
    uint64_t for_starts = LESSER(memory_bytes / STARTS_SHARE, space->state_count * 2 * sizeof(uint64_t));
    paged_array_init(&graph->starts, sizeof(uint64_t), PAGE_FOR_JUMPS, for_starts, scratch_directory);
    paged_array_init(&graph->targets, space->state_count <= UINT32_MAX ? sizeof(uint32_t) : sizeof(uint64_t),
                     PAGE_FOR_JUMPS, memory_bytes - for_starts, scratch_directory);
    paged_array_set(&graph->starts, graph->starts.count++, 0);
}

void graph_free(Graph *graph) {
    paged_array_free(&graph->starts);
    paged_array_free(&graph->targets);
}

static void close_rows_before(Graph *graph, StateIndex source) {
    Space *space = graph->space;
    for (; graph->starts.count <= source; graph->row_has_pair = false) {
        if (!graph->row_has_pair) {
            mark_add(&space->store->marks[MARK_DEADLOCK], graph->starts.count - 1, 1, 1);
            space->deadlock_count++;
            space->transition_count++;
        }
        paged_array_set(&graph->starts, graph->starts.count++, graph->targets.count);
    }
}

void graph_add(Graph *graph, StateIndex source, StateIndex target) {
    if (graph->starts.count <= source)
        close_rows_before(graph, source);
    graph->row_has_pair = true;
    graph->space->transition_count++;
    if (source != target && graph->targets.record_bytes == sizeof(uint32_t))
        *(uint32_t *)paged_array_append(&graph->targets) = (uint32_t)target;
    else if (source != target)
        *(uint64_t *)paged_array_append(&graph->targets) = target;
}

bool graph_check(const Graph *graph, Error *error) {
    return paged_array_check(&graph->starts, error) && paged_array_check(&graph->targets, error);
}

bool graph_finish(Graph *graph, Error *error) {
    close_rows_before(graph, graph->space->state_count);
    mark_close(&graph->space->store->marks[MARK_DEADLOCK]);
    return graph_check(graph, error);
}
