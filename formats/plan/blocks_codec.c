#include "formats/plan/blocks_codec.h"

#define OPENS_PAGE (UINT32_C(1) << 31)

void blocks_encode(Bytes *bytes, const Blocks *blocks) {
    bytes_put_u64(bytes, blocks->count);
    for (BlockIndex block = 0; block < blocks->count; block++)
        bytes_put_u32(bytes, block_size(blocks, block) | (block_opens_page(blocks, block) ? OPENS_PAGE : 0));
}

void blocks_decode(Reader *reader, Blocks *blocks) {
    size_t count = reader_count(reader, sizeof(uint32_t));
    reader->failed |= count == 0 || count >= UINT32_MAX;
    blocks->count = reader->failed ? 0 : (BlockIndex)count;
    blocks->starts = memory_alloc((size_t)blocks->count + 1, sizeof *blocks->starts);
    blocks->opens_page = memory_alloc(blocks->count, sizeof *blocks->opens_page);
    for (BlockIndex block = 0; block < blocks->count; block++) {
        uint32_t word = reader_u32(reader), size = word & ~OPENS_PAGE;
        blocks->opens_page[block] = word & OPENS_PAGE;
        reader->failed |= size == 0 || size > MOST_BLOCK_STATES;
        blocks->starts[block + 1] = blocks->starts[block] + size;
    }
}

/* Sources are stored as distances from their target, which repeat, and so compress. */
void block_graph_encode(Bytes *bytes, const BlockGraph *graph, BlockIndex block_count) {
    bytes_put_u64(bytes, graph->firsts[block_count]);
    for (BlockIndex block = 0; block < block_count; block++) {
        bytes_put_u64(bytes, graph->entries[block]);
        bytes_put_u32(bytes, graph->diagonals ? graph->diagonals[block] : NO_LEAF);
        bytes_put_u32(bytes, (uint32_t)(graph->firsts[block + 1] - graph->firsts[block]));
        for (uint64_t edge = graph->firsts[block]; edge < graph->firsts[block + 1]; edge++)
            bytes_put_u32(bytes, graph->sources[edge] - block);
    }
}

void block_graph_decode(Reader *reader, BlockGraph *graph, BlockIndex block_count) {
    size_t edge_count = reader_count(reader, sizeof(uint32_t));
    graph->firsts = memory_alloc((size_t)block_count + 1, sizeof *graph->firsts);
    graph->sources = memory_alloc(edge_count, sizeof *graph->sources);
    graph->entries = memory_alloc(block_count, sizeof *graph->entries);
    graph->diagonals = memory_alloc(block_count, sizeof *graph->diagonals);
    uint64_t edge = 0;
    for (BlockIndex block = 0; block < block_count && !reader->failed; block++) {
        graph->entries[block] = reader_u64(reader);
        graph->diagonals[block] = reader_u32(reader);
        uint32_t count = reader_u32(reader);
        reader->failed |= count > edge_count - edge;
        for (uint32_t i = 0; i < count && !reader->failed; i++, edge++) {
            BlockIndex source = graph->sources[edge] = block + reader_u32(reader);
            reader->failed |=
                source >= block_count || (source == block && count > 1) || (i && source <= graph->sources[edge - 1]);
        }
        graph->firsts[block + 1] = edge;
    }
}
