/* Keeps the path to the last state. It leaves out the nodes whose only value is 0. */
#include "common/space/sparse_states.h"

#include "common/mdd/mdd.h"

typedef struct {
    MddNode node;
    StateIndex first;
    uint32_t set_above;
} PathNode;

struct SparseStates {
    Space *space;
    MddNode *skips; /* by node: itself, or the first below it that has a value other than 0, or the terminal */
    ARRAY(PathNode) path;
    int32_t *values;
    uint32_t *set, set_count;
};

static MddNode *find_skips(const Mdd *mdd) {
    MddNode *skips = memory_alloc(mdd_node_count(mdd), sizeof *skips);
    skips[MDD_TERMINAL] = MDD_TERMINAL;
    for (MddNode node = MDD_TERMINAL + 1; node < mdd_node_count(mdd); node++) {
        uint32_t count = 0;
        const MddEdge *edges = mdd_edges(mdd, node, &count);
        skips[node] = count == 1 && edges->low == 0 && edges->high == 0 ? skips[edges->child] : node;
    }
    return skips;
}

SparseStates *sparse_states_create(Space *space) {
    size_t width = space->model->variables.count;
    SparseStates states = {space, .values = memory_alloc(width, sizeof(int32_t)),
                           .set = memory_alloc(width, sizeof(uint32_t))};
    if (space->kind == SPACE_DIAGRAM) {
        states.skips = find_skips(space->mdd);
        ARRAY_PUSH(states.path, (PathNode){.node = states.skips[space->root]});
    }
    return memory_copy(&states, 1, sizeof states);
}

void sparse_states_free(SparseStates *states) {
    if (!states)
        return;
    memory_free(states->skips);
    ARRAY_FREE(states->path);
    memory_free(states->values);
    memory_free(states->set);
    memory_free(states);
}

static void follow_path(SparseStates *states, StateIndex index) {
    const Mdd *mdd = states->space->mdd;
    PathNode at = states->path.items[states->path.count - 1];
    while (index - at.first >= mdd_count(mdd, at.node))
        at = states->path.items[--states->path.count - 1];
    while (states->set_count > at.set_above)
        states->values[states->set[--states->set_count]] = 0;
    while (at.node != MDD_TERMINAL) {
        MddStep step = mdd_step(mdd, at.node, index - at.first);
        if (step.value != 0) {
            uint32_t level = mdd_level(mdd, at.node);
            states->values[level] = step.value;
            states->set[states->set_count++] = level;
        }
        at = (PathNode){states->skips[step.child], at.first + step.offset, states->set_count};
        ARRAY_PUSH(states->path, at);
    }
}

static bool read_row(SparseStates *states, StateIndex index, Error *error) {
    bool ok = space_states(states->space, index, 1, states->values, error);
    states->set_count = 0;
    for (uint32_t v = 0; v < states->space->model->variables.count; v++)
        if (states->values[v] != 0)
            states->set[states->set_count++] = v;
    return ok;
}

bool sparse_states_at(SparseStates *states, StateIndex index, SparseState *state, Error *error) {
    if (states->skips)
        follow_path(states, index);
    else if (!read_row(states, index, error))
        return false;
    *state = (SparseState){states->values, states->set, states->set_count};
    return true;
}
