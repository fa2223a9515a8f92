/* The values that each variable takes in the reachable states. */
#include "common/space/space.h"

enum { CHUNK = 1024 };

size_t ranges_count(const Space *space) {
    return space->kind == SPACE_COUNT ? 0 : space->model->variables.count;
}

static void widen(VariableRange *range, int32_t low, int32_t high) {
    range->low = LESSER(range->low, low);
    range->high = GREATER(range->high, high);
}

static void scan_diagram(const Space *space, VariableRange *ranges) {
    bool *reached = memory_alloc((size_t)space->root + 1, sizeof *reached);
    reached[space->root] = true;
    for (MddNode node = space->root; node > MDD_TERMINAL; node--) {
        if (!reached[node])
            continue;
        uint32_t count = 0;
        const MddEdge *edges = mdd_edges(space->mdd, node, &count);
        VariableRange *range = &ranges[mdd_level(space->mdd, node)];
        widen(range, edges[0].low, edges[count - 1].high);
        range->is_free |= edges[0].low != edges[count - 1].high;
        for (uint32_t i = 0; i < count; i++)
            reached[edges[i].child] = true;
    }
    memory_free(reached);
}

/* The states are sorted, so a variable is free if it is ever the first in which two neighbours differ. */
static bool scan_table(Space *space, VariableRange *ranges, Error *error) {
    size_t width = ranges_count(space);
    int32_t *values = memory_alloc((CHUNK + 1) * width, sizeof *values);
    bool ok = true;
    for (StateIndex first = 0; ok && first < space->state_count; first += CHUNK) {
        size_t count = LESSER(CHUNK + 1, space->state_count - first);
        ok = space_states(space, first, count, values, error);
        for (size_t i = 0; ok && i < count; i++) {
            const int32_t *state = values + i * width;
            bool tied = i > 0;
            for (size_t v = 0; v < width; v++) {
                widen(&ranges[v], state[v], state[v]);
                if (tied && state[v] != (state - width)[v]) {
                    ranges[v].is_free = true;
                    tied = false;
                }
            }
        }
    }
    memory_free(values);
    return ok;
}

VariableRange *ranges_find(Space *space, Error *error) {
    VariableRange *ranges = memory_alloc(ranges_count(space) + 1, sizeof *ranges);
    for (size_t v = 0; v < ranges_count(space); v++)
        ranges[v] = (VariableRange){INT32_MAX, INT32_MIN, false};
    if (space->kind == SPACE_DIAGRAM)
        scan_diagram(space, ranges);
    if (space->kind != SPACE_TABLE || scan_table(space, ranges, error))
        return ranges;
    memory_free(ranges);
    return NULL;
}
