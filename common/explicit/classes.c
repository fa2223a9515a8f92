#include "common/explicit/classes.h"

#include "common/explicit/class_search.h"

bool classes_find(Graph *graph, StateIndex root, uint64_t memory_bytes, Error *error) {
    bool ok = classes_by_sweeps(graph, root, memory_bytes) || classes_depth_first(graph, memory_bytes, error);
    mark_close(&graph->space->store->marks[MARK_CLASS]);
    return ok && graph_check(graph, error);
}
