/* A relation's steps out of one node, found by their target; and how many transitions lie below them. */
#ifndef STEADY_SYMBOLIC_ARCS_H
#define STEADY_SYMBOLIC_ARCS_H

#include "common/symbolic/relation.h"

typedef struct {
    int32_t target, source;
    SumId sum;
    MddNode child; /* under the source value */
    double scale;
    uint32_t length; /* it stands for so many, each with the next source and target */
} Arc;

/* By rising target, then source. */
typedef struct {
    Arc *first, *end;
    Arc *long_end; /* those from `end` up to here have a length above 1, and no order */
} ArcList;

/* Start with {.relation = ...}. */
typedef struct {
    Relation *relation;
    Memo list_numbers, count_numbers;
    ARRAY(ArcList) lists;
    ARRAY(uint64_t) counts;
    ARRAY(Arc) stack;
    uint64_t most_used; /* if not 0, it gives up rather than risk a greater use of memory */
    bool has_given_up;  /* its answers are then wrong */
} ArcIndex;

void arc_index_forget_lists(ArcIndex *index);
void arc_index_free(ArcIndex *index);

/* The distinct pairs of a state in `node` and a target; UINT64_MAX where there are that many or more. */
uint64_t arcs_count_pairs(ArcIndex *index, SumId sum, MddNode node);
/* Leaves out arcs that are not diagonal and have no transition below them. Lasts until lists are forgotten. */
ArcList arcs_by_target(ArcIndex *index, SumId sum, MddNode node, bool with_long);
const Arc *arcs_find(ArcList list, int32_t target); /* the first with this target or a higher one */

#endif
