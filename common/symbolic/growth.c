/* The values that have changed lie in a table over the base node; those that wait, in a heap by their number. */
#include "common/symbolic/growth.h"

MddNode growth_child(const Growth *growth, int32_t value) {
    uint32_t number = 0;
    return memo_find(&growth->numbers, (MemoKey){(uint32_t)value, 0, 0}, &number)
               ? growth->grown.items[number].child
               : mdd_child(growth->mdd, growth->base, value, NULL);
}

static void heap_push(Growth *growth, uint32_t number) {
    size_t at = growth->heap.count;
    ARRAY_PUSH(growth->heap, number);
    uint32_t *heap = growth->heap.items;
    for (; at > 0 && heap[(at - 1) / 2] > number; at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = number;
}

static uint32_t heap_pop(Growth *growth) {
    uint32_t *heap = growth->heap.items, least = heap[0], last = heap[--growth->heap.count];
    size_t at = 0, count = growth->heap.count;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && heap[child + 1] < heap[child];
        if (heap[child] > last)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return least;
}

static void grow_value(Growth *growth, int32_t value, MddNode base_child, MddNode added) {
    MemoKey key = {(uint32_t)value, 0, 0};
    uint32_t number = 0;
    if (!memo_find(&growth->numbers, key, &number)) {
        number = memo_store(&growth->numbers, key, (uint32_t)growth->grown.count);
        ARRAY_PUSH(growth->grown, (GrownValue){.value = value, .child = base_child});
    }
    GrownValue *grown = &growth->grown.items[number];
    MddNode child = mdd_union(growth->mdd, grown->child, added);
    if (child == grown->child)
        return;
    uint64_t gain = mdd_count(growth->mdd, child) - mdd_count(growth->mdd, grown->child);
    if (__builtin_add_overflow(growth->states, gain, &growth->states))
        growth->states = UINT64_MAX;
    grown->child = child;
    if (!grown->waiting)
        heap_push(growth, number);
    grown->waiting = true;
}

void growth_add(Growth *growth, MddEdge piece) {
    for (int64_t value = piece.low; piece.child != MDD_EMPTY && value <= piece.high;) {
        int32_t last = 0;
        MddNode base_child = mdd_child_range(growth->mdd, growth->base, (int32_t)value, &last);
        last = LESSER(last, piece.high);
        if (mdd_union(growth->mdd, base_child, piece.child) != base_child)
            for (; value <= last; value++)
                grow_value(growth, (int32_t)value, base_child, piece.child);
        value = (int64_t)last + 1;
    }
}

void growth_free(Growth *growth) {
    memo_free(&growth->numbers);
    ARRAY_FREE(growth->grown);
    ARRAY_FREE(growth->heap);
}

/* Joins the value to the piece where it lies next to it and has the same child. */
static bool extend_piece(MddEdge *piece, const GrownValue *grown) {
    if (piece->child != grown->child || grown->value > (int64_t)piece->high + 1 ||
        grown->value < (int64_t)piece->low - 1)
        return false;
    piece->low = LESSER(piece->low, grown->value);
    piece->high = GREATER(piece->high, grown->value);
    return true;
}

MddNode growth_finish(Growth *growth) {
    if (growth->grown.count == 0)
        return growth->base;
    MddEdgeArray pieces = {0};
    for (size_t i = 0; i < growth->grown.count; i++) {
        const GrownValue *grown = &growth->grown.items[i];
        if (i == 0 || !extend_piece(&pieces.items[pieces.count - 1], grown))
            ARRAY_PUSH(pieces, (MddEdge){.low = grown->value, .high = grown->value, .child = grown->child});
    }
    growth_free(growth);
    uint32_t count = 0;
    const MddEdge *edges = mdd_edges(growth->mdd, growth->base, &count);
    for (uint32_t i = 0; i < count; i++)
        ARRAY_PUSH(pieces, edges[i]);
    MddNode node = mdd_node_of_pieces(growth->mdd, mdd_level(growth->mdd, growth->base), pieces.items, pieces.count);
    ARRAY_FREE(pieces);
    return node;
}

/* Takes the values into the base node, where a run of them is one edge. Those that wait go on doing so. */
static void rebase(Growth *growth) {
    Growth next = {.mdd = growth->mdd, .states = growth->states};
    while (growth->heap.count > 0) {
        GrownValue grown = growth->grown.items[heap_pop(growth)];
        uint32_t number = memo_store(&next.numbers, (MemoKey){(uint32_t)grown.value, 0, 0}, (uint32_t)next.grown.count);
        ARRAY_PUSH(next.grown, grown);
        heap_push(&next, number);
    }
    uint32_t edge_count = 0;
    next.base = growth_finish(growth);
    mdd_edges(next.mdd, next.base, &edge_count);
    next.burden = edge_count + next.grown.count;
    *growth = next;
}

void growth_fill(Growth *growth, MddEdge piece) {
    Mdd *mdd = growth->mdd;
    rebase(growth);
    growth->base = mdd_union(mdd, growth->base, mdd_node(mdd, mdd_level(mdd, growth->base), &piece, 1));
    growth->states = mdd_count(mdd, growth->base);
    for (GrownValue *grown = growth->grown.items; grown < growth->grown.items + growth->grown.count; grown++)
        grown->child = mdd_child(mdd, growth->base, grown->value, NULL);
}

bool growth_take(Growth *growth, MddEdge *edge) {
    enum { FREE_VALUES = 1 << 13, GROWTH_A_REBASE = 4 };
    if (growth->heap.count == 0)
        return false;
    if (growth->grown.count > FREE_VALUES + GROWTH_A_REBASE * growth->burden)
        rebase(growth);
    GrownValue *grown = &growth->grown.items[heap_pop(growth)];
    grown->waiting = false;
    *edge = (MddEdge){.low = grown->value, .high = grown->value, .child = grown->child};
    return true;
}
