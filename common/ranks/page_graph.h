/* The block graph, coarsened to pages: a page is what a rank owns, and what it sends. */
#ifndef STEADY_RANKS_PAGE_GRAPH_H
#define STEADY_RANKS_PAGE_GRAPH_H

#include "common/io/pages.h"

/* Zeroed, it is safe to free. */
typedef struct {
    const Pages *pages; /* borrowed */
    uint64_t *firsts;   /* in `sources`, for each page and then for the end */
    ARRAY(PageIndex) sources;
    uint64_t *entries; /* into each page */
} PageGraph;

void page_graph_build(PageGraph *graph, const Pages *pages, const BlockGraph *blocks);
void page_graph_free(PageGraph *graph);

#endif
