#include "common/matrix/plan.h"

#include "common/base/machine.h"

const char *const storage_names[] = {"auto", "in-core", "matrix", "vector", "complete", NULL};

void plan_free(Plan *plan) {
    blocks_free(&plan->blocks);
}

enum { BUDGET_BYTES_AN_ENTRY = 192, LEAST_RECORD_ENTRIES = 1 << 15 };

uint32_t plan_flat_block_states(StateIndex state_count, uint64_t entry_count, uint64_t budget_bytes) {
    enum { LEAST_STATES = 256, WANTED_BLOCKS = 64, BUDGET_BYTES_A_STATE = 4096, RECORD_MARGIN = 2 };
    uint64_t by_entries = (entry_count / state_count + 2) * BUDGET_BYTES_AN_ENTRY * RECORD_MARGIN;
    uint32_t states = 1 << FLAT_BLOCK_BITS;
    while (states > LEAST_STATES &&
           (state_count / states < WANTED_BLOCKS || budget_bytes / states < GREATER(by_entries, BUDGET_BYTES_A_STATE)))
        states /= 2;
    return states;
}

uint64_t plan_most_record_entries(const Plan *plan) {
    return GREATER(plan->budget_bytes / BUDGET_BYTES_AN_ENTRY, LEAST_RECORD_ENTRIES);
}

uint64_t plan_most_listed_sources(const Plan *plan) {
    enum { GRAPH_SHARE = 64, LEAST_SOURCES = 48 };
    return GREATER(plan->budget_bytes / GRAPH_SHARE / sizeof(BlockIndex) / plan->blocks.count, LEAST_SOURCES);
}

void plan_inherit_budget(uint64_t given, uint64_t inherited) {
    if (given || !inherited)
        return;
    uint64_t safe = inherited > memory_budget() ? machine_free_memory() / 8 * 7 : 0;
    memory_set_budget(LESSER(inherited, GREATER(safe, memory_budget())));
}
