/* Makes nodes, each once. */
#include "common/mdd/store.h"

#include <assert.h>
#include <string.h>

#include "common/base/hash.h"

enum { FIRST_BUCKETS = 256, LEAST_CHUNK_EDGES = 256, MOST_CHUNK_EDGES = 1 << 15 };

Mdd *mdd_create(uint32_t level_count) {
    Mdd *mdd = memory_alloc(1, sizeof *mdd);
    mdd->level_count = level_count;
    ARRAY_PUSH(mdd->nodes, (NodeRecord){.level = level_count});
    ARRAY_PUSH(mdd->nodes, (NodeRecord){.level = level_count, .count = 1});
    mdd->bucket_count = FIRST_BUCKETS;
    mdd->buckets = memory_alloc(mdd->bucket_count, sizeof *mdd->buckets);
    return mdd;
}

void mdd_free(Mdd *mdd) {
    if (!mdd)
        return;
    for (size_t i = 0; i < mdd->chunks.count; i++)
        memory_free(mdd->chunks.items[i]);
    ARRAY_FREE(mdd->chunks);
    ARRAY_FREE(mdd->nodes);
    ARRAY_FREE(mdd->stack);
    memory_free(mdd->buckets);
    memory_free(mdd->cache);
    memory_free(mdd);
}

uint32_t mdd_level_count(const Mdd *mdd) {
    return mdd->level_count;
}

uint32_t mdd_node_count(const Mdd *mdd) {
    return (uint32_t)mdd->nodes.count;
}

uint64_t mdd_bytes(const Mdd *mdd) {
    return mdd->nodes.count * sizeof(NodeRecord) + mdd->edge_total * sizeof(MddEdge);
}

static void double_buckets(Mdd *mdd) {
    memory_free(mdd->buckets);
    mdd->bucket_count *= 2;
    mdd->buckets = memory_alloc(mdd->bucket_count, sizeof *mdd->buckets);
    for (MddNode node = MDD_TERMINAL + 1; node < mdd->nodes.count; node++) {
        MddNode *bucket = &mdd->buckets[mdd->nodes.items[node].hash & (mdd->bucket_count - 1)];
        mdd->nodes.items[node].next = *bucket;
        *bucket = node;
    }
}

static MddEdge *allocate_edges(Mdd *mdd, size_t count) {
    mdd->edge_total += count;
    if (count > mdd->spare_count) {
        size_t usual = GREATER(LEAST_CHUNK_EDGES, LESSER(mdd->edge_total, MOST_CHUNK_EDGES));
        bool on_its_own = count > usual / 4;
        MddEdge *chunk = memory_resize(NULL, on_its_own ? count : usual, sizeof *chunk);
        ARRAY_PUSH(mdd->chunks, chunk);
        if (on_its_own)
            return chunk;
        mdd->spare = chunk;
        mdd->spare_count = usual;
    }
    mdd->spare += count;
    mdd->spare_count -= count;
    return mdd->spare - count;
}

/* Drops empty edges and joins neighbours, in place. */
static size_t normalise(MddEdge *edges, size_t count) {
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (edges[i].child == MDD_EMPTY)
            continue;
        assert(edges[i].low <= edges[i].high && (kept == 0 || edges[kept - 1].high < edges[i].low));
        if (kept > 0 && edges[kept - 1].child == edges[i].child && edges[kept - 1].high + 1 == edges[i].low)
            edges[kept - 1].high = edges[i].high;
        else
            edges[kept++] = edges[i];
    }
    return kept;
}

static uint32_t hash_edges(const MddEdge *edges, size_t count) {
    uint64_t hash = count;
    for (size_t i = 0; i < count; i++)
        hash = hash_mix(hash + edges[i].child * UINT64_C(0x9e3779b97f4a7c15),
                        (uint64_t)(uint32_t)edges[i].low << 32 | (uint32_t)edges[i].high);
    return (uint32_t)hash;
}

static bool same_edges(const MddEdge *a, const MddEdge *b, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (a[i].low != b[i].low || a[i].high != b[i].high || a[i].child != b[i].child)
            return false;
    return true;
}

static MddNode add_node(Mdd *mdd, uint32_t level, const MddEdge *edges, size_t count, uint32_t hash) {
    MddEdge *stored = allocate_edges(mdd, count);
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++) {
        const NodeRecord *child = &mdd->nodes.items[edges[i].child];
        assert(child->level == level + 1);
        stored[i] = edges[i];
        stored[i].offset = total;
        uint64_t states = 0;
        if (__builtin_mul_overflow(mdd_edge_width(&edges[i]), child->count, &states) ||
            __builtin_add_overflow(total, states, &total))
            total = UINT64_MAX;
    }
    MddNode node = mdd_node_count(mdd);
    MddNode *bucket = &mdd->buckets[hash & (mdd->bucket_count - 1)];
    ARRAY_PUSH(mdd->nodes, (NodeRecord){stored, total, level, (uint32_t)count, hash, *bucket});
    *bucket = node;
    if (mdd->nodes.count > mdd->bucket_count)
        double_buckets(mdd);
    return node;
}

MddNode mdd_node_from_stack(Mdd *mdd, uint32_t level, size_t base) {
    if (mdd->stack.count == base)
        return MDD_EMPTY;
    MddEdge *edges = mdd->stack.items + base;
    size_t count = normalise(edges, mdd->stack.count - base);
    mdd->stack.count = base;
    if (count == 0)
        return MDD_EMPTY;
    uint32_t hash = hash_edges(edges, count);
    for (MddNode node = mdd->buckets[hash & (mdd->bucket_count - 1)]; node; node = mdd->nodes.items[node].next) {
        const NodeRecord *record = &mdd->nodes.items[node];
        if (record->hash == hash && record->edge_count == count && same_edges(record->edges, edges, count))
            return node;
    }
    return add_node(mdd, level, edges, count, hash);
}

MddNode mdd_node(Mdd *mdd, uint32_t level, const MddEdge *edges, size_t count) {
    if (count == 0)
        return MDD_EMPTY;
    size_t base = mdd->stack.count;
    ARRAY_RESERVE(mdd->stack, base + count);
    memcpy(mdd->stack.items + base, edges, count * sizeof *edges);
    mdd->stack.count += count;
    return mdd_node_from_stack(mdd, level, base);
}

MddNode mdd_singleton(Mdd *mdd, const int32_t *values) {
    MddNode node = MDD_TERMINAL;
    for (uint32_t level = mdd->level_count; level-- > 0;)
        node = mdd_node(mdd, level, &(MddEdge){.low = values[level], .high = values[level], .child = node}, 1);
    return node;
}

MddNode mdd_copy(Mdd *to, const Mdd *from, MddNode node, MddNode *copies) {
    if (node <= MDD_TERMINAL)
        return node;
    if (copies[node] == MDD_EMPTY) {
        const NodeRecord *record = &from->nodes.items[node];
        size_t base = to->stack.count;
        for (uint32_t i = 0; i < record->edge_count; i++) {
            MddEdge edge = record->edges[i];
            edge.child = mdd_copy(to, from, edge.child, copies);
            ARRAY_PUSH(to->stack, edge);
        }
        copies[node] = mdd_node_from_stack(to, record->level, base);
    }
    return copies[node];
}
