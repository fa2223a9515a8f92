/* Leaves compiled for the kernels. A *chunk* is LANES consecutive targets, from a multiple of LANES. The entries of a
 * chunk that lie on one diagonal are a *tile*: one masked load and one multiply-add. Full tiles in a row are a run,
 * and the entries of a nearly empty tile are kept as singles. A *fold* takes consecutive sources to one target, as a
 * reset does. */
#ifndef STEADY_KERNEL_LEAF_PROGRAM_H
#define STEADY_KERNEL_LEAF_PROGRAM_H

#include "common/matrix/sink.h"

enum { LANES = 8, ALL_LANES = (1 << LANES) - 1 };
enum { MOST_LANES = 2 * LANES }; /* of any kernel */

typedef struct {
    uint32_t target, source, length;
    double rate;
} LeafRun;

/* `place` is the chunk's number above LANES bits of mask. `source` is that of lane 0, which may be masked off. */
typedef struct {
    uint32_t place;
    int32_t source;
    double rate;
} Tile;

typedef struct {
    uint32_t place;
    int32_t source;
    uint32_t rates; /* where the LANES rates start in the library's table */
} MixedTile;

/* The number of its rate in the library's table, its source, and its target. */
typedef uint64_t Single;
enum { SINGLE_INDEX_BITS = 22, MOST_SINGLE_RATES = 1 << (64 - 2 * SINGLE_INDEX_BITS) };
_Static_assert(MOST_BLOCK_STATES <= 1 << SINGLE_INDEX_BITS, "a single reaches every state of a block");

static inline LeafEntry single_entry(Single single, const double *rates) {
    enum { MASK = (1 << SINGLE_INDEX_BITS) - 1 };
    return (LeafEntry){single & MASK, single >> SINGLE_INDEX_BITS & MASK, rates[single >> 2 * SINGLE_INDEX_BITS]};
}

static inline uint32_t place_target(uint32_t place) {
    return (place >> LANES) * LANES;
}

typedef struct {
    uint32_t target_count;
    bool is_shift; /* the only run covers every target, and its length need be no multiple of LANES */
    uint32_t run_count, fold_count, tile_count, mixed_count, single_count;
    LeafRun *runs, *folds;
    Tile *tiles;
    MixedTile *mixed;
    Single *singles;
    /* Only for a leaf on the diagonal: its rows, for Gauss-Seidel. */
    uint32_t *row_starts;
    uint32_t *cells; /* the number of a rate above `source_bits` bits of source */
    double *rates;   /* by that number; or by entry, with no number in the cell, where they are too many */
    float *narrow_rates;
    uint32_t rate_count;
    uint8_t source_bits;
    bool has_entry_rates;
} LeafProgram;

static inline uint32_t cell_source(const LeafProgram *leaf, uint32_t cell) {
    return cell & ((UINT32_C(1) << leaf->source_bits) - 1);
}

typedef struct {
    double *values;
    size_t length; /* padded as buffers are */
} Profile;

/* All that the blocks of a matrix share. Zeroed, it is empty. */
typedef struct {
    ARRAY(LeafProgram) leaves;
    ARRAY(Profile) profiles;
    Interner mixed_rates, single_rates;
} Library;

void library_add_leaf(Library *library, const LeafEntries *leaf, bool on_diagonal);
void library_add_profile(Library *library, const double *values, uint32_t count);
void library_free(Library *library);

static inline const double *rates_in(const Interner *table) {
    return (const double *)(const void *)table->keys.items;
}

#endif
