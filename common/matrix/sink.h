/* What a builder hands the matrix to, target block after target block. Self-loops are no entries: they are given
 * apart, and are no part of the exit rates. A matrix is either all shared blocks or all flat ones. */
#ifndef STEADY_MATRIX_SINK_H
#define STEADY_MATRIX_SINK_H

#include "common/matrix/blocks.h"

/* Indices count from the start of their blocks. */
typedef struct {
    uint32_t target, source;
    double rate; /* above 0 */
} LeafEntry;

typedef struct {
    uint32_t target_count, source_count;
    const LeafEntry *entries; /* by rising target, then source */
    size_t count;
} LeafEntries;

/* The rates from block `source` are the sum, over its terms, of scale times leaf. */
typedef struct {
    BlockIndex source;
    uint32_t leaf;
    double scale;
} Term;

/* A profile is a shared vector, as long as the block that uses it. */
typedef struct {
    uint32_t profile, unused;
    double scale;
} ProfileTerm;

/* A number for each state of a block: constant + the sum of scale times profile. No part is negative. */
typedef struct {
    double constant;
    const ProfileTerm *terms;
    uint32_t term_count;
} BlockFunction;

/* Terms go by rising source. At most one, the diagonal term, has the block itself as its source. */
typedef struct {
    const Term *terms;
    uint32_t term_count;
    BlockFunction exit_rate, self_loop;
} SharedBlock;

/* Row k is the rates into the block's state k: entries row_starts[k] up to row_starts[k + 1], by rising source, with
 * no source twice. */
typedef struct {
    const uint64_t *row_starts;
    const StateIndex *sources;
    const double *rates;
    const double *exit_rates;
    const double *self_loops; /* may be NULL */
} BlockRows;

/* A flat block with more entries than a record may hold keeps there only those from itself. The rest *overflow*, in
 * pieces that each go by rising source. A pair may come in several. */
typedef struct {
    StateIndex source;
    uint64_t row;
    double rate;
} OverflowEntry;

typedef struct MatrixSink {
    /* Entries go by rising target, then source, with no pair twice, and there is at least one. They equal `scale`
     * times the stored `leaf`, which may be one added before. */
    bool (*add_leaf)(struct MatrixSink *sink, uint32_t target_count, uint32_t source_count, const LeafEntry *entries,
                     size_t count, uint32_t *leaf, double *scale, Error *error);
    /* Equal profiles are stored once. */
    bool (*add_profile)(struct MatrixSink *sink, const double *values, uint32_t count, uint32_t *profile, Error *error);
    /* A flat matrix takes shared blocks too, and multiplies them out. */
    bool (*put_shared)(struct MatrixSink *sink, const SharedBlock *block, Error *error);
    bool (*put_rows)(struct MatrixSink *sink, const BlockRows *rows, Error *error);
    /* A piece for the block whose rows come next. */
    bool (*put_overflow)(struct MatrixSink *sink, const OverflowEntry *entries, size_t count, Error *error);
    uint64_t most_entries; /* of a flat record; 0 for no limit */
} MatrixSink;

#endif
