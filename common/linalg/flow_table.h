/* Sums flows by pair of groups on one thread, and then gives every rank the flows of all. */
#ifndef STEADY_LINALG_FLOW_TABLE_H
#define STEADY_LINALG_FLOW_TABLE_H

#include "common/linalg/elimination.h"

typedef struct {
    size_t limit;    /* on the number of flows; past it the table has overflowed, and is of no use */
    RateArray flows; /* a pair may come twice */
    uint32_t *slots; /* 0, or a flow's place plus 1; NULL where pairs seldom repeat */
    size_t slot_count;
    char margin[128]; /* so that no two threads share a cache line */
} FlowTable;

/* One of the 2^bits consecutive places that belong to `to`, by a hash of `from`. */
static inline size_t flow_place(uint32_t from, uint32_t to, unsigned bits) {
    return (size_t)to << bits | from * UINT32_C(0x9e3779b1) >> (32 - bits);
}

/* With a `group_count` of 0, pairs are not looked for. */
FlowTable flow_table_start(size_t limit, uint32_t group_count);
void flow_table_add(FlowTable *table, const Rate *flows, size_t count);
void flow_table_absorb(FlowTable *table, FlowTable *other); /* frees the other; nothing may be added afterwards */
/* False where the table has overflowed. Afterwards `flows` is the same on every rank, and nothing may be added. */
bool flow_table_share(FlowTable *table, Engine *engine);
void flow_table_free(FlowTable *table);

#endif
