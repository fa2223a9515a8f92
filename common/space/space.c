/* From a state to its index, and back. */
#include <assert.h>

#include "common/space/space.h"
#include "common/space/store.h"

enum { MARK_CACHE_BYTES = 64 << 10 };

void space_init(Space *space, Model *model, SpaceKind kind, const char *scratch_directory) {
    *space = (Space){.model = model, .kind = kind, .store = memory_alloc(1, sizeof(SpaceStore))};
    space->store->path = memory_alloc(model->variables.count, sizeof(EdgeCursor));
    space->store->directory = memory_string(scratch_directory ? scratch_directory : ".");
    space->store->key = memory_alloc(model->variables.count + 1, sizeof(uint64_t));
    for (Mark mark = 0; mark < MARK_COUNT; mark++)
        sorted_list_init(&space->store->marks[mark].runs, RUN_WORDS, MARK_CACHE_BYTES, scratch_directory);
}

void space_free(Space *space) {
    SpaceStore *store = space->store;
    if (store) {
        paged_array_free(&store->inner_numbers);
        paged_array_free(&store->declared_numbers);
        memory_free(store->directory);
        for (Mark mark = 0; mark < MARK_COUNT; mark++) {
            mark_drop_diagram(&store->marks[mark]);
            mark_drop_runs(&store->marks[mark]);
        }
        packing_free(&store->packing);
        sorted_list_free(&store->table);
        memory_free(store->key);
        memory_free(store->path);
    }
    memory_free(store);
    mdd_free(space->mdd);
    *space = (Space){0};
}

static EdgeCursor first_edge(const Mdd *mdd, MddNode node) {
    uint32_t count;
    const MddEdge *edges = mdd_edges(mdd, node, &count);
    return (EdgeCursor){edges, edges + count};
}

/* Moves the state, and the path that leads to it, on to the next one, which must exist. */
static void advance(const Mdd *mdd, EdgeCursor *path, size_t levels, int32_t *values) {
    size_t level = levels - 1;
    while (values[level] == path[level].edge->high && path[level].edge + 1 == path[level].end)
        level--;
    values[level] = values[level] < path[level].edge->high ? values[level] + 1 : (++path[level].edge)->low;
    for (level++; level < levels; level++) {
        path[level] = first_edge(mdd, path[level - 1].edge->child);
        values[level] = path[level].edge->low;
    }
}

static void diagram_states(Space *space, StateIndex first, size_t count, int32_t *values) {
    size_t levels = space->model->variables.count;
    EdgeCursor *path = space->store->path;
    mdd_state(space->mdd, space->root, first, values);
    for (size_t level = 0; count > 1 && level < levels; level++) {
        path[level] = first_edge(space->mdd, level ? path[level - 1].edge->child : space->root);
        while (path[level].edge->high < values[level])
            path[level].edge++;
    }
    for (size_t k = 1; k < count; k++, values += levels) {
        memcpy(values + levels, values, levels * sizeof *values);
        advance(space->mdd, path, levels, values + levels);
    }
}

bool space_states(Space *space, StateIndex first, size_t count, int32_t *values, Error *error) {
    assert(first <= space->state_count && count <= space->state_count - first);
    SpaceStore *store = space->store;
    if (space->kind == SPACE_DIAGRAM && count)
        diagram_states(space, first, count, values);
    for (size_t k = 0; space->kind == SPACE_TABLE && k < count; k++)
        packing_unpack(&store->packing, sorted_list_at(&store->table, first + k), values + k * store->packing.count);
    return paged_array_check(&store->table.records, error);
}

bool space_index(Space *space, const int32_t *values, StateIndex *index, Error *error) {
    SpaceStore *store = space->store;
    if (space->kind == SPACE_DIAGRAM)
        *index = mdd_index(space->mdd, space->root, values);
    else if (space->kind == SPACE_COUNT || !packing_pack(&store->packing, values, store->key) ||
             !sorted_list_find(&store->table, store->key, index))
        *index = STATE_ABSENT;
    return paged_array_check(&store->table.records, error);
}

bool space_table(Space *space, uint32_t table, StateIndex first, size_t count, double *out, Error *error) {
    if (!space->store->read_table)
        return error_set(error, STATUS_BAD_INPUT, "the model refers to a table of values, but is no bare matrix");
    return space->store->read_table(space->store->tables, table, first, count, out, error);
}

bool space_common_prefixes(Space *space, const StateIndex *states, size_t count, uint32_t *prefixes, Error *error) {
    size_t width = space->model->variables.count;
    int32_t *values = memory_alloc(2 * width, sizeof *values);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        int32_t *state = values + i % 2 * width, *before = values + (i + 1) % 2 * width;
        ok = width == 0 || space_states(space, states[i], 1, state, error);
        for (prefixes[i] = 0; i > 0 && prefixes[i] + 1 < width && state[prefixes[i]] == before[prefixes[i]];)
            prefixes[i]++;
    }
    memory_free(values);
    return ok;
}
