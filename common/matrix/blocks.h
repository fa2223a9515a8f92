/* The states, cut into consecutive ranges. */
#ifndef STEADY_MATRIX_BLOCKS_H
#define STEADY_MATRIX_BLOCKS_H

#include "common/model/model.h"

typedef uint32_t BlockIndex;

enum {
    FLAT_BLOCK_BITS = 14, /* a flat block has at most 2^14 states */
    MOST_BLOCK_STATES = 1 << 22
};

/* Block b holds the states from starts[b] up to starts[b + 1]; none is empty. */
typedef struct {
    BlockIndex count;
    StateIndex *starts;
    bool *opens_page; /* by block, or NULL: a leading variable changes here, so no page should reach across */
} Blocks;

static inline uint32_t block_size(const Blocks *blocks, BlockIndex block) {
    return (uint32_t)(blocks->starts[block + 1] - blocks->starts[block]);
}

static inline bool block_opens_page(const Blocks *blocks, BlockIndex block) {
    return block == 0 || (blocks->opens_page && blocks->opens_page[block]);
}

void blocks_cut_evenly(Blocks *blocks, StateIndex state_count, uint32_t size);
BlockIndex blocks_find(const Blocks *blocks, StateIndex state);
uint32_t blocks_largest(const Blocks *blocks);
void blocks_free(Blocks *blocks);

/* For each target block, the other blocks that have rates into it: sources[firsts[b]] up to sources[firsts[b + 1]],
 * rising. A flat block with too many to keep lists only itself, and may then have rates from any. */
typedef struct {
    uint64_t *firsts;
    BlockIndex *sources;
    uint64_t *entries;   /* into each block: its work in a sweep; may be an estimate */
    uint32_t *diagonals; /* the leaf of each block's diagonal term, or NO_LEAF; NULL in an estimate */
} BlockGraph;

#define NO_LEAF UINT32_MAX

static inline bool block_graph_omits(const BlockGraph *graph, BlockIndex block) {
    return graph->firsts[block + 1] == graph->firsts[block] + 1 && graph->sources[graph->firsts[block]] == block;
}

void block_graph_free(BlockGraph *graph);

#endif
