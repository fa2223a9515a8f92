#include "common/ranks/page_graph.h"

void page_graph_build(PageGraph *graph, const Pages *pages, const BlockGraph *blocks) {
    *graph = (PageGraph){pages, memory_alloc((size_t)pages->count + 1, sizeof(uint64_t)),
                         .entries = memory_alloc(pages->count, sizeof(uint64_t))};
    PageIndex *listed_after = memory_alloc(pages->count, sizeof *listed_after);
    for (PageIndex page = 0; page < pages->count; page++) {
        BlockIndex first = pages->firsts[page], end = pages->firsts[page + 1];
        listed_after[page] = page + 1;
        bool takes_all = false;
        for (BlockIndex block = first; block < end; block++)
            takes_all |= block_graph_omits(blocks, block);
        uint64_t count = takes_all ? pages->count : blocks->firsts[end] - blocks->firsts[first];
        for (uint64_t i = 0; i < count; i++) {
            PageIndex source = takes_all ? (PageIndex)i : pages->of_block[blocks->sources[blocks->firsts[first] + i]];
            if (listed_after[source] != page + 1)
                ARRAY_PUSH(graph->sources, source);
            listed_after[source] = page + 1;
        }
        graph->firsts[page + 1] = graph->sources.count;
        for (BlockIndex block = first; block < end; block++)
            graph->entries[page] += blocks->entries[block];
    }
    memory_free(listed_after);
}

void page_graph_free(PageGraph *graph) {
    memory_free(graph->firsts);
    memory_free(graph->entries);
    ARRAY_FREE(graph->sources);
    *graph = (PageGraph){0};
}
