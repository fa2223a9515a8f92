/* What a solve takes of memory in each storage mode. partition asks with estimates, and the solver with the facts. */
#ifndef STEADY_ENGINE_FOOTPRINT_H
#define STEADY_ENGINE_FOOTPRINT_H

#include "common/io/pages.h"
#include "common/matrix/plan.h"

typedef struct {
    uint64_t fixed_bytes; /* in every mode */
    uint64_t matrix_bytes, vector_bytes;
    uint64_t slot_bytes;         /* for each page in the cache */
    uint32_t source_pages;       /* the most that one block gathers from, up to NEAR_PAGES */
    bool has_far_sources;        /* some block has more */
    uint64_t table_bytes;        /* of the least source table for those, where they are flat */
    uint64_t schedule_bytes;     /* for the plan of a pass through the least cache */
    uint64_t far_schedule_bytes; /* and more, where a larger cache holds the far sources too */
} Footprint;

enum {
    BATCHES_IN_CACHE = 3, /* one being read, one in work, one being written */
    NEAR_PAGES = 16,      /* the least cache holds so many for a block; more pass by, unless the cache is larger */
    LEAST_STREAM_SLOTS = 8,
    AMPLE_VECTORS = 36, /* enough for any method */
    LEAST_SPARE_BYTES = 1 << 20
};

/* For the tables that have a row for each block or page, and one thread's buffers. */
uint64_t footprint_tables(const Pages *pages);
uint64_t footprint_worker(uint32_t largest_block, uint32_t largest_in_lanes);
uint64_t footprint_schedule(uint64_t batches, uint64_t page_uses);
/* How many pages a block gathers from; UINT32_MAX where that is not known. */
uint32_t footprint_source_pages(const Pages *pages, const BlockGraph *graph, BlockIndex block);
/* Takes in the pages that the blocks of a matrix gather from. A flat block has up to `most_tabled` far entries. */
void footprint_add_sources(Footprint *footprint, const Pages *pages, const BlockGraph *graph, uint64_t most_tabled);
/* The most pages that a cache of this size holds for one block. */
uint32_t footprint_near_pages(const Footprint *footprint, uint32_t cache_slots);
uint32_t footprint_stream_slots(const Footprint *footprint, uint32_t slots); /* its share of them all */

/* The smallest cache for a vector on disk, and the one that only carries checkpoints. */
uint32_t footprint_least_slots(const Footprint *footprint);
uint32_t footprint_checkpoint_slots(const Footprint *footprint);
/* Beside a first vector in memory: room for further ones, or for a cache to page them through. */
uint64_t footprint_for_more_vectors(const Footprint *footprint);
uint64_t footprint_need(const Footprint *footprint, Storage storage);
/* The fastest mode that fits, or else the smallest. */
Storage footprint_choose(const Footprint *footprint, uint64_t available);
/* What a mode leaves over, beyond the plans that a larger cache needs. */
uint64_t footprint_over(const Footprint *footprint, Storage storage, uint64_t available);
/* How much of the memory that a mode leaves over goes to the cache of a vector on disk. */
uint32_t footprint_slots(const Footprint *footprint, Storage storage, uint64_t available, const Pages *pages);

static inline bool storage_streams_matrix(Storage storage) {
    return storage == STORAGE_MATRIX || storage == STORAGE_COMPLETE;
}

static inline bool storage_pages_vector(Storage storage) {
    return storage == STORAGE_VECTOR || storage == STORAGE_COMPLETE;
}

#endif
