#include "common/explicit/diagram_builder.h"

#include <string.h>

void diagram_builder_init(DiagramBuilder *builder, uint32_t levels, uint64_t most_bytes) {
    *builder = (DiagramBuilder){.mdd = mdd_create(levels),
                                .levels = levels,
                                .open = memory_alloc(levels, sizeof(MddEdgeArray)),
                                .last = memory_alloc(levels, sizeof(int32_t)),
                                .most_bytes = most_bytes};
}

void diagram_builder_free(DiagramBuilder *builder) {
    for (uint32_t level = 0; level < builder->levels; level++)
        ARRAY_FREE(builder->open[level]);
    mdd_free(builder->mdd);
    memory_free(builder->open);
    memory_free(builder->last);
    *builder = (DiagramBuilder){0};
}

static void add_edge(DiagramBuilder *builder, uint32_t level, MddNode child) {
    MddEdgeArray *edges = &builder->open[level];
    MddEdge *previous = edges->count ? &edges->items[edges->count - 1] : NULL;
    int32_t value = builder->last[level];
    if (previous && previous->child == child && previous->high + 1 == value) {
        previous->high = value;
    } else {
        ARRAY_PUSH(*edges, (MddEdge){.low = value, .high = value, .child = child});
        builder->open_edges++;
    }
}

/* Finishes the nodes of the last state from level `top` down, and returns the highest. */
static MddNode close_nodes(DiagramBuilder *builder, uint32_t top) {
    MddNode node = MDD_TERMINAL;
    for (uint32_t level = builder->levels; level-- > top;) {
        MddEdgeArray *edges = &builder->open[level];
        add_edge(builder, level, node);
        node = mdd_node(builder->mdd, level, edges->items, edges->count);
        builder->open_edges -= edges->count;
        edges->count = 0;
    }
    return node;
}

bool diagram_builder_add(DiagramBuilder *builder, const int32_t *values) {
    uint32_t level = 0;
    if (builder->count++) {
        while (level + 1 < builder->levels && values[level] == builder->last[level])
            level++;
        add_edge(builder, level, close_nodes(builder, level + 1));
    }
    memcpy(builder->last, values, builder->levels * sizeof *values);
    return mdd_bytes(builder->mdd) + builder->open_edges * sizeof(MddEdge) <= builder->most_bytes;
}

Mdd *diagram_builder_finish(DiagramBuilder *builder, MddNode *root) {
    *root = close_nodes(builder, 0);
    Mdd *mdd = builder->mdd;
    builder->mdd = NULL;
    return mdd;
}
