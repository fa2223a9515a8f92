#include "common/space/state_sets.h"

#include <stdlib.h>

#include "common/space/store.h"

void state_sets_free(StateSets *sets) {
    mdd_free(sets->mdd);
    ARRAY_FREE(sets->classes);
    *sets = (StateSets){0};
}

/* Copies sets into a mark's diagram, hanging a value below each. */
typedef struct {
    const Mdd *from;
    MarkStore *mark;
    MddNode *copies;
    int32_t *copied_for; /* the value that each copy leads to */
    MddEdgeArray stack;
} Marker;

static MddNode copy_with_value(Marker *marker, MddNode node, int32_t value) {
    if (node == MDD_EMPTY || marker->copied_for[node] == value)
        return marker->copies[node];
    size_t base = marker->stack.count;
    uint32_t count = 0, level = mdd_level_count(marker->from);
    if (node == MDD_TERMINAL) {
        ARRAY_PUSH(marker->stack, (MddEdge){.low = value, .high = value, .child = MDD_TERMINAL});
    } else {
        level = mdd_level(marker->from, node);
        const MddEdge *edges = mdd_edges(marker->from, node, &count);
        for (uint32_t i = 0; i < count; i++) {
            MddNode child = copy_with_value(marker, edges[i].child, value);
            ARRAY_PUSH(marker->stack, (MddEdge){.low = edges[i].low, .high = edges[i].high, .child = child});
        }
    }
    marker->copies[node] = mdd_node(marker->mark->mdd, level, marker->stack.items + base, marker->stack.count - base);
    marker->copied_for[node] = value;
    marker->stack.count = base;
    return marker->copies[node];
}

/* Joins halves, so that many classes do not each copy a long list of edges. */
static MddNode unite(Marker *marker, const MddNode *sets, size_t first, size_t end) {
    if (end - first == 1)
        return copy_with_value(marker, sets[first], (int32_t)first + 1);
    size_t middle = first + (end - first) / 2;
    MddNode lower = unite(marker, sets, first, middle);
    return mdd_union(marker->mark->mdd, lower, unite(marker, sets, middle, end));
}

static bool add_while_few(void *context, StateIndex first, StateIndex count, double value) {
    MarkStore *mark = context;
    mark_add(mark, first, count, value);
    return mark->runs.records.count <= MOST_PLAIN_RUNS;
}

/* The states of members[k] get the mark k + 1. */
static bool set_mark(Space *space, Mark which, const StateSets *sets, const MddNode *members, size_t count,
                     Error *error) {
    MarkStore *mark = &space->store->marks[which];
    if (members[count - 1] == sets->states) {
        mark_add(mark, 0, space->state_count, (double)count);
        mark_close(mark);
        return true;
    }
    mark->mdd = mdd_create(mdd_level_count(sets->mdd) + 1);
    Marker marker = {.from = sets->mdd,
                     .mark = mark,
                     .copies = memory_alloc(mdd_node_count(sets->mdd), sizeof(MddNode)),
                     .copied_for = memory_alloc(mdd_node_count(sets->mdd), sizeof(int32_t))};
    mark->root = unite(&marker, members, 0, count);
    memory_free(marker.copies);
    memory_free(marker.copied_for);
    ARRAY_FREE(marker.stack);
    bool ok = space_visit_marks(space, which, 0, space->state_count, add_while_few, mark, error);
    mark_close(mark);
    if (mark->runs.records.count > MOST_PLAIN_RUNS)
        mark_drop_runs(mark);
    else
        mark_drop_diagram(mark);
    return ok;
}

static int compare_lowest_states(const void *a, const void *b, void *context) {
    MddNode left = *(const MddNode *)a, right = *(const MddNode *)b;
    while (left != right) {
        uint32_t count;
        const MddEdge *x = mdd_edges(context, left, &count), *y = mdd_edges(context, right, &count);
        if (x->low != y->low)
            return x->low < y->low ? -1 : 1;
        left = x->child;
        right = y->child;
    }
    return 0;
}

static bool set_classes(Space *space, const StateSets *sets, Error *error) {
    size_t count = sets->classes.count + 1;
    MddNode *members = memory_alloc(count, sizeof *members);
    space->transient_count = space->state_count;
    for (size_t i = 0; i < count; i++) {
        members[i] = i ? sets->classes.items[i - 1] : sets->absorbing;
        space->transient_count -= mdd_count(sets->mdd, members[i]);
    }
    qsort_r(members + 1, count - 1, sizeof *members, compare_lowest_states, sets->mdd);
    bool ok = set_mark(space, MARK_CLASS, sets, members, count, error);
    memory_free(members);
    return ok;
}

bool space_from_sets(Space *space, Model *model, const StateSets *sets, const char *scratch_directory, Error *error) {
    space_init(space, model, SPACE_DIAGRAM, scratch_directory);
    space->mdd = mdd_create(mdd_level_count(sets->mdd));
    MddNode *copies = memory_alloc(mdd_node_count(sets->mdd), sizeof *copies);
    space->root = mdd_copy(space->mdd, sets->mdd, sets->states, copies);
    memory_free(copies);
    space->state_count = mdd_count(sets->mdd, sets->states);
    space->transition_count = sets->transition_count;
    space->initial_count = mdd_count(sets->mdd, sets->initial);
    space->deadlock_count = mdd_count(sets->mdd, sets->deadlocks);
    space->absorbing_count = mdd_count(sets->mdd, sets->absorbing);
    space->larger_class_count = sets->classes.count;
    return set_mark(space, MARK_INITIAL, sets, &sets->initial, 1, error) &&
           set_mark(space, MARK_DEADLOCK, sets, &sets->deadlocks, 1, error) && set_classes(space, sets, error) &&
           space_hash_states(space, error);
}
