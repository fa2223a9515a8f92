/* For flat blocks whose sources are scattered over the whole vector on disk, as in a random matrix: a table of just the
 * values that a run of them needs, filled in one pass over the vector. A bit for each state says which are there. */
#ifndef STEADY_ENGINE_SOURCE_TABLE_H
#define STEADY_ENGINE_SOURCE_TABLE_H

#include "common/engine/schedule.h"
#include "common/engine/worker.h"

/* Zeroed, there is none. */
typedef struct {
    uint64_t capacity;
    uint64_t *bits;
    uint32_t *ranks; /* the bits that are set before each word */
    double *values;
} SourceTable;

uint64_t source_table_bytes(StateIndex state_count, uint64_t capacity);
void source_table_create(SourceTable *table, StateIndex state_count, uint64_t capacity);
void source_table_free(SourceTable *table);

/* Fills it for the batch that opens it and those that follow. It uses the panel buffer, with no order posted. */
bool source_table_fill(Engine *engine, const Job *job, const Schedule *schedule, size_t batch, uint32_t panel_buffer,
                       Error *error);
/* Takes the new values of a block that has been updated. */
void source_table_update(Engine *engine, BlockIndex block, Precision precision, const void *values);

static inline size_t source_table_rank(const SourceTable *table, StateIndex state) {
    uint64_t below = table->bits[state / 64] & ((UINT64_C(1) << state % 64) - 1);
    return table->ranks[state / 64] + (size_t)__builtin_popcountll(below);
}

#endif
