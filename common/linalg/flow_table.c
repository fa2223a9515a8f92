#include "common/linalg/flow_table.h"

#include "common/base/hash.h"
#include "common/linalg/direct.h"

enum { ROW_BITS = 5 };

/* The flows into one group start from nearby slots, which keeps a pass over the targets in the cache. Groups with
 * many flows fill long stretches, so from the third try on each slot is a random one. */
static inline uint32_t *find_slot(const FlowTable *table, uint32_t from, uint32_t to) {
    size_t mask = table->slot_count - 1;
    size_t place = flow_place(from, to, ROW_BITS);
    for (uint64_t tries = 0;; tries++) {
        uint32_t *slot = &table->slots[place & mask];
        if (*slot == 0 || (table->flows.items[*slot - 1].from == from && table->flows.items[*slot - 1].to == to))
            return slot;
        place = tries >= 2 ? hash_mix((uint64_t)from << 32 | to, tries * UINT64_C(0x9e3779b97f4a7c15)) : place + 1;
    }
}

static void make_slots(FlowTable *table, size_t least) {
    memory_free(table->slots);
    while (table->slot_count < least)
        table->slot_count *= 2;
    table->slots = memory_alloc(table->slot_count, sizeof *table->slots);
    for (uint32_t i = 0; i < table->flows.count; i++)
        *find_slot(table, table->flows.items[i].from, table->flows.items[i].to) = i + 1;
}

FlowTable flow_table_start(size_t limit, uint32_t group_count) {
    FlowTable table = {limit, .slot_count = 1};
    if (group_count > 0)
        make_slots(&table, LESSER((size_t)group_count << ROW_BITS, 2 * limit));
    return table;
}

void flow_table_add(FlowTable *table, const Rate *flows, size_t count) {
    if (table->flows.count > table->limit)
        return;
    ARRAY_RESERVE(table->flows, table->flows.count + count);
    if (table->slots && 2 * (table->flows.count + count) > table->slot_count)
        make_slots(table, 2 * (table->flows.count + count));
    for (const Rate *flow = flows; flow < flows + count; flow++) {
        uint32_t *slot = table->slots ? find_slot(table, flow->from, flow->to) : &(uint32_t){0};
        if (*slot != 0) {
            table->flows.items[*slot - 1].rate += flow->rate;
        } else {
            table->flows.items[table->flows.count++] = *flow;
            *slot = (uint32_t)table->flows.count;
        }
    }
}

void flow_table_absorb(FlowTable *table, FlowTable *other) {
    ARRAY_RESERVE(table->flows, table->flows.count + other->flows.count);
    for (size_t i = 0; i < other->flows.count; i++)
        table->flows.items[table->flows.count++] = other->flows.items[i];
    flow_table_free(other);
}

bool flow_table_share(FlowTable *table, Engine *engine) {
    memory_free(table->slots);
    table->slots = NULL;
    return direct_share_rates(engine, &table->flows, table->limit);
}

void flow_table_free(FlowTable *table) {
    memory_free(table->slots);
    ARRAY_FREE(table->flows);
    table->slots = NULL;
}
