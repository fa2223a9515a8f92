#include "common/matrix/blocks.h"

void blocks_cut_evenly(Blocks *blocks, StateIndex state_count, uint32_t size) {
    *blocks = (Blocks){.count = (BlockIndex)((state_count + size - 1) / size)};
    blocks->starts = memory_alloc((size_t)blocks->count + 1, sizeof *blocks->starts);
    for (BlockIndex block = 0; block < blocks->count; block++)
        blocks->starts[block] = (StateIndex)block * size;
    blocks->starts[blocks->count] = state_count;
}

BlockIndex blocks_find(const Blocks *blocks, StateIndex state) {
    BlockIndex low = 0, high = blocks->count;
    while (high - low > 1) {
        BlockIndex middle = low + (high - low) / 2;
        *(blocks->starts[middle] <= state ? &low : &high) = middle;
    }
    return low;
}

uint32_t blocks_largest(const Blocks *blocks) {
    uint32_t largest = 0;
    for (BlockIndex block = 0; block < blocks->count; block++)
        largest = GREATER(largest, block_size(blocks, block));
    return largest;
}

void blocks_free(Blocks *blocks) {
    memory_free(blocks->starts);
    memory_free(blocks->opens_page);
    *blocks = (Blocks){0};
}

void block_graph_free(BlockGraph *graph) {
    memory_free(graph->firsts);
    memory_free(graph->sources);
    memory_free(graph->entries);
    memory_free(graph->diagonals);
    *graph = (BlockGraph){0};
}
