/* The record of one target block, as it lies in a file and as the kernels read it. A panel is the records of a run of
 * blocks, after a table of their offsets that ends with the panel's size. Records start at multiples of 8 bytes. */
#ifndef STEADY_MATRIX_RECORD_H
#define STEADY_MATRIX_RECORD_H

#include "common/matrix/sink.h"

static inline const void *panel_record(const void *panel, BlockIndex position, size_t *size) {
    const uint64_t *offsets = panel;
    *size = offsets[position + 1] - offsets[position];
    return (const char *)panel + offsets[position];
}

/* Followed by the terms, then the profile terms of the exit rate, then those of the self-loops. */
typedef struct {
    uint32_t term_count, exit_term_count, loop_term_count, unused;
    double exit_constant, loop_constant;
} SharedRecord;

static inline uint64_t shared_record_size(const SharedRecord *record) {
    return sizeof *record + (uint64_t)record->term_count * sizeof(Term) +
           ((uint64_t)record->exit_term_count + record->loop_term_count) * sizeof(ProfileTerm);
}

static inline SharedBlock shared_block_of(const SharedRecord *record) {
    const Term *terms = (const Term *)(record + 1);
    const ProfileTerm *profiles = (const ProfileTerm *)(terms + record->term_count);
    return (SharedBlock){terms,
                         record->term_count,
                         {record->exit_constant, profiles, record->exit_term_count},
                         {record->loop_constant, profiles + record->exit_term_count, record->loop_term_count}};
}

/* Followed by the arrays of a FlatBlock, in that order. */
typedef struct {
    uint64_t entry_count;
    uint32_t link_count, kind_count;
    uint32_t has_self_loops, has_entry_rates;
} FlatRecord;

/* An entry is a link's number above FLAT_BLOCK_BITS bits of offset. A link is a source block and a rate; where rates
 * hardly repeat, each entry has its own instead. A row's kind gives its length, its exit rate and its self-loop. */
typedef struct {
    const FlatRecord *counts;
    const double *exit_rates, *self_loops; /* by kind; the second may be NULL */
    const double *rates;                   /* by link, or by entry */
    const uint32_t *lengths;               /* by kind */
    const BlockIndex *sources;             /* by link */
    const uint32_t *entries;
    const uint16_t *kinds; /* by row */
} FlatBlock;

enum { FLAT_OFFSET_MASK = (1 << FLAT_BLOCK_BITS) - 1, MOST_FLAT_LINKS = 1 << (32 - FLAT_BLOCK_BITS) };

static inline uint64_t flat_rate_count(const FlatRecord *record) {
    return record->has_entry_rates ? record->entry_count : record->link_count;
}

static inline uint64_t flat_record_size(const FlatRecord *record, uint32_t rows) {
    uint64_t reals = (uint64_t)record->kind_count * (record->has_self_loops ? 2 : 1) + flat_rate_count(record);
    uint64_t words = (uint64_t)record->kind_count + record->link_count + record->entry_count;
    return round_up(sizeof *record + 8 * reals + 4 * words + 2 * (uint64_t)rows, 8);
}

static inline FlatBlock flat_block_of(const FlatRecord *record) {
    FlatBlock block = {.counts = record, .exit_rates = (const double *)(record + 1)};
    block.rates = block.exit_rates + record->kind_count;
    if (record->has_self_loops) {
        block.self_loops = block.rates;
        block.rates += record->kind_count;
    }
    block.lengths = (const uint32_t *)(block.rates + flat_rate_count(record));
    block.sources = block.lengths + record->kind_count;
    block.entries = block.sources + record->link_count;
    block.kinds = (const uint16_t *)(block.entries + record->entry_count);
    return block;
}

static inline double flat_entry_rate(const FlatBlock *block, uint64_t entry) {
    return block->rates[block->counts->has_entry_rates ? entry : block->entries[entry] >> FLAT_BLOCK_BITS];
}

#endif
