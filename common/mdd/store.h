/* The inside of an Mdd, for this folder alone. */
#ifndef STEADY_MDD_STORE_H
#define STEADY_MDD_STORE_H

#include "common/mdd/mdd.h"

typedef struct {
    const MddEdge *edges;
    uint64_t count;
    uint32_t level, edge_count;
    uint32_t hash;
    MddNode next; /* in its bucket */
} NodeRecord;

typedef struct {
    MddNode a, b, result;
    uint32_t operation;
} CachedResult;

struct Mdd {
    uint32_t level_count;
    ARRAY(NodeRecord) nodes;
    MddNode *buckets;
    size_t bucket_count;
    ARRAY(MddEdge *) chunks; /* edges never move */
    MddEdge *spare;
    size_t spare_count;
    uint64_t edge_total;
    MddEdgeArray stack; /* the edges of the nodes being built, innermost last */
    CachedResult *cache;
    size_t cache_size, cache_stores;
};

/* Makes a node of the stack's edges from `base` on, and takes them off. */
MddNode mdd_node_from_stack(Mdd *mdd, uint32_t level, size_t base);

#endif
