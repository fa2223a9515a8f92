/* Lists the transitions below the cut one by one. */
#ifndef STEADY_SYMBOLIC_LEAVES_H
#define STEADY_SYMBOLIC_LEAVES_H

#include "common/matrix/sink.h"
#include "common/symbolic/arcs.h"

/* Start with {.arcs = ...}. What the functions fill in lasts until the next call. */
typedef struct {
    ArcIndex *arcs;
    ARRAY(LeafEntry) entries, by_source;
    ARRAY(uint32_t) row_starts;
    ARRAY(double) rates;
    Memo dead_ends; /* of the walk in hand */
    uint64_t found;
} LeafLister;

void leaf_lister_free(LeafLister *lister);
/* Fills `entries`, in the order that a MatrixSink wants, with no self-loops. */
void leaf_list_entries(LeafLister *lister, SumId sum, MddNode source, MddNode target);
/* Fills `rates` with each state's total rate: of its self-loops, or else of its other transitions. */
void leaf_list_rates(LeafLister *lister, SumId sum, MddNode source, bool self_loops);

#endif
