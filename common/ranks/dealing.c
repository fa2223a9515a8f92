#include "common/ranks/dealing.h"

#include <math.h>
#include <string.h>

#include "common/ranks/forecast.h"

static PageIndex slab_end(Slabs slabs, PageIndex first) {
    PageIndex end = first + 1;
    while (end < slabs.graph->pages->count && end - first < slabs.length && slabs.prefixes[end] > slabs.depth)
        end++;
    return end;
}

void deal_in_turn(Division *division, Slabs slabs, unsigned pieces) {
    unsigned groups = division->rank_count / pieces;
    for (PageIndex first = 0, end, slab = 0; first < slabs.graph->pages->count; first = end, slab++) {
        end = slab_end(slabs, first);
        double total = forecast_pages_seconds(slabs.graph, first, end), done = 0;
        for (PageIndex page = first; page < end; page++) {
            double work = forecast_page_seconds(slabs.graph, page);
            division->owners[page] =
                (uint16_t)(slab % groups * pieces + (unsigned)((done + work / 2) / total * pieces) % pieces);
            done += work;
        }
    }
}

typedef struct {
    const PageGraph *graph;
    Division *division;
    double *finishes;   /* by page */
    PageIndex *seen_by; /* by page: the end of the last slab that has read it */
    double *clocks;     /* by rank */
    double *savings;    /* by rank: the time to move those sources of the slab in hand that it has already */
} Dealer;

static void deal_slab(const Dealer *dealer, PageIndex first, PageIndex end) {
    const PageGraph *graph = dealer->graph;
    Division *division = dealer->division;
    double ready = 0, work = forecast_pages_seconds(graph, first, end), earliest = INFINITY;
    memset(dealer->savings, 0, division->rank_count * sizeof *dealer->savings);
    for (uint64_t edge = graph->firsts[first]; edge < graph->firsts[end]; edge++) {
        PageIndex source = graph->sources.items[edge];
        if (source >= first || dealer->seen_by[source] == end)
            continue;
        double at_both_ends = 2 * (double)page_states(graph->pages, source) * sizeof(double) / NETWORK_BYTES_A_SECOND;
        dealer->seen_by[source] = end;
        dealer->savings[division->owners[source]] += at_both_ends;
        work += at_both_ends;
        ready = fmax(ready, dealer->finishes[source]);
    }
    unsigned best = 0;
    for (unsigned rank = 0; rank < division->rank_count; rank++) {
        double finish = fmax(dealer->clocks[rank], ready) + work - dealer->savings[rank];
        best = finish < earliest ? rank : best;
        earliest = fmin(earliest, finish);
    }
    dealer->clocks[best] = earliest;
    for (PageIndex page = first; page < end; page++) {
        division->owners[page] = (uint16_t)best;
        dealer->finishes[page] = earliest;
    }
}

void deal_to_earliest(Division *division, Slabs slabs) {
    PageIndex count = slabs.graph->pages->count;
    Dealer dealer = {slabs.graph, division, memory_alloc(count, sizeof(double)), memory_alloc(count, sizeof(PageIndex)),
                     .clocks = memory_alloc(division->rank_count, 2 * sizeof(double))};
    dealer.savings = dealer.clocks + division->rank_count;
    for (PageIndex first = 0, end; first < count; first = end)
        deal_slab(&dealer, first, end = slab_end(slabs, first));
    memory_free(dealer.finishes);
    memory_free(dealer.seen_by);
    memory_free(dealer.clocks);
}
