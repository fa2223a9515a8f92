/* A node's hash covers the values and the children's hashes of its edges. A table has no nodes, but its states come in
 * the order of a walk through the diagram that it would make, so the same hash can be had in one pass. */
#include "common/space/store.h"

typedef struct {
    int32_t low, high;
    Hash child;
} HashedEdge;

static Hash hash_diagram(const Mdd *mdd, MddNode root) {
    Hash *hashes = memory_alloc(mdd_node_count(mdd), sizeof *hashes);
    for (MddNode node = MDD_TERMINAL + 1; node <= root; node++) {
        uint32_t count;
        const MddEdge *edges = mdd_edges(mdd, node, &count);
        for (uint32_t i = 0; i < count; i++) {
            HashedEdge edge = {edges[i].low, edges[i].high, hashes[edges[i].child]};
            hashes[node] = hash_extend(hashes[node], &edge, sizeof edge);
        }
    }
    Hash hash = hashes[root];
    memory_free(hashes);
    return hash;
}

typedef struct {
    Hash earlier; /* of the edges before `last` */
    HashedEdge last;
    bool started;
} OpenNode;

static Hash hash_so_far(const OpenNode *node) {
    return hash_extend(node->earlier, &node->last, sizeof node->last);
}

/* Ends the path of `values` up to level `top`, whose node stays open. */
static void close_path(OpenNode *nodes, const int32_t *values, size_t levels, size_t top) {
    Hash child = {0};
    for (size_t level = levels; level-- > top;) {
        OpenNode *node = &nodes[level];
        if (node->started && (int64_t)node->last.high + 1 == values[level] && hash_equal(node->last.child, child))
            node->last.high++;
        else
            *node =
                (OpenNode){node->started ? hash_so_far(node) : (Hash){0}, {values[level], values[level], child}, true};
        if (level > top) {
            child = hash_so_far(node);
            node->started = false;
        }
    }
}

static bool hash_table(Space *space, Hash *hash, Error *error) {
    size_t levels = space->model->variables.count;
    OpenNode *nodes = memory_alloc(levels, sizeof *nodes);
    int32_t *pair = memory_alloc(2 * levels, sizeof *pair);
    bool ok = space_states(space, 0, 1, pair, error);
    for (StateIndex state = 0; ok && state < space->state_count; state++) {
        int32_t *values = pair + state % 2 * levels, *next = pair + (state + 1) % 2 * levels;
        size_t top = 0;
        if (state + 1 < space->state_count) {
            ok = space_states(space, state + 1, 1, next, error);
            while (top + 1 < levels && values[top] == next[top])
                top++;
        }
        close_path(nodes, values, levels, top);
    }
    *hash = levels ? hash_so_far(&nodes[0]) : (Hash){0};
    memory_free(nodes);
    memory_free(pair);
    return ok;
}

bool space_hash_states(Space *space, Error *error) {
    Hash hash = space->kind == SPACE_DIAGRAM ? hash_diagram(space->mdd, space->root) : (Hash){0};
    if (space->kind == SPACE_TABLE && !hash_table(space, &hash, error))
        return false;
    hash = hash_extend(hash, &space->state_count, sizeof space->state_count);
    for (size_t i = 0; i < space->model->variables.count; i++) {
        const char *name = space->model->variables.items[i].name;
        hash = hash_extend(hash, name, strlen(name) + 1);
    }
    space->states_hash = hash;
    return true;
}
