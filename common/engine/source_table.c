#include "common/engine/source_table.h"

#include <string.h>

#include "common/engine/gather.h"

static size_t word_count(StateIndex state_count) {
    return state_count / 64 + 1;
}

uint64_t source_table_bytes(StateIndex state_count, uint64_t capacity) {
    return word_count(state_count) * (sizeof(uint64_t) + sizeof(uint32_t)) + capacity * sizeof(double);
}

void source_table_create(SourceTable *table, StateIndex state_count, uint64_t capacity) {
    *table =
        (SourceTable){capacity, memory_alloc(word_count(state_count), sizeof(uint64_t)),
                      memory_alloc(word_count(state_count), sizeof(uint32_t)), memory_alloc(capacity, sizeof(double))};
}

void source_table_free(SourceTable *table) {
    memory_free(table->bits);
    memory_free(table->ranks);
    memory_free(table->values);
    *table = (SourceTable){0};
}

static void mark_sources(Engine *engine, const Matrix *matrix, BlockIndex block) {
    FlatBlock flat = flat_block_of(matrix->records[block]);
    uint64_t *bits = engine->table.bits;
    for (uint64_t i = 0; i < flat.counts->entry_count; i++) {
        BlockIndex source = flat.sources[flat.entries[i] >> FLAT_BLOCK_BITS];
        StateIndex state = engine->facts.blocks->starts[source] + (flat.entries[i] & FLAT_OFFSET_MASK);
        bits[state / 64] |= (uint64_t)is_tabled(engine, block, source) << state % 64;
    }
}

/* A file may understate its entries, so their number is checked. */
static bool rank_sources(Engine *engine, Error *error) {
    SourceTable *table = &engine->table;
    uint64_t count = 0;
    for (size_t word = 0; word < word_count(engine->facts.state_count); word++) {
        table->ranks[word] = (uint32_t)count;
        count += (uint64_t)__builtin_popcountll(table->bits[word]);
    }
    return count <= table->capacity ||
           error_set(error, STATUS_BAD_INPUT,
                     "%s is damaged (a block has more entries than it says); run msrpack again", engine->setup.name);
}

static bool has_sources(const Engine *engine, BlockIndex block) {
    const StateIndex *starts = engine->facts.blocks->starts + block;
    return source_table_rank(&engine->table, starts[0]) < source_table_rank(&engine->table, starts[1]);
}

void source_table_update(Engine *engine, BlockIndex block, Precision precision, const void *values) {
    const SourceTable *table = &engine->table;
    StateIndex first = engine->facts.blocks->starts[block], end = engine->facts.blocks->starts[block + 1];
    double *next = table->values + source_table_rank(table, first);
    BlockValues view = block_values(precision, values);
    for (StateIndex word = first / 64; word * 64 < end; word++)
        for (uint64_t bits = table->bits[word]; bits; bits &= bits - 1) {
            StateIndex k = word * 64 + (unsigned)__builtin_ctzll(bits) - first;
            if (k < end - first)
                *next++ = block_value(view, k);
        }
}

bool source_table_fill(Engine *engine, const Job *job, const Schedule *schedule, size_t batch, uint32_t panel_buffer,
                       Error *error) {
    const Matrix *matrix = &engine->matrices[job->side];
    const Batch *first = &schedule->batches.items[batch], *end = schedule->batches.items + first->table_end;
    uint32_t panel = first->panel;
    memset(engine->table.bits, 0, word_count(engine->facts.state_count) * sizeof(uint64_t));
    for (const Batch *next = first; next < end; next++)
        for (BlockIndex block = next->first; block < next->end; block++) {
            if (matrix->reaches[block] != REACH_TABLE)
                continue;
            if (next->panel != panel &&
                !matrix_fetch_panel(engine, job->side, panel = next->panel, panel_buffer, error))
                return false;
            mark_sources(engine, matrix, block);
        }
    if (!rank_sources(engine, error) ||
        (panel != first->panel && !matrix_fetch_panel(engine, job->side, first->panel, panel_buffer, error)))
        return false;
    far_stream_open(engine, job->gathered.vector);
    for (BlockIndex block = 0; block < engine->facts.blocks->count; block++)
        if (has_sources(engine, block))
            far_stream_expect(engine, block);
    for (BlockIndex block = 0; block < engine->facts.blocks->count; block++)
        if (has_sources(engine, block))
            source_table_update(engine, block, job->gathered.vector->precision, far_stream_take(engine, block));
    return true;
}
