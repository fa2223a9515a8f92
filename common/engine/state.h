/* The engine's insides. Private to this folder. */
#ifndef STEADY_ENGINE_STATE_H
#define STEADY_ENGINE_STATE_H

#include "common/engine/far_stream.h"
#include "common/engine/halo_exchange.h"
#include "common/engine/page_cache.h"
#include "common/engine/source_table.h"
#include "common/engine/start.h"
#include "common/engine/thread_pool.h"
#include "common/engine/worker.h"

enum { KEPT_SCHEDULES = 6, MOST_DISK_VECTORS = 64 };

typedef struct {
    const StoredMatrix *stored;
    /* As stored, unless a flat matrix has been compiled. */
    bool flat;
    const Library *library;
    const uint32_t *diagonals[2]; /* by Direction */
    Scan *scans;                  /* by leaf; may be NULL */
    Kin *kin;                     /* by leaf; may be NULL */
    float **narrow_profiles;      /* may be NULL; one allocation, with the values */
    struct CompiledMatrix *compiled;
    uint8_t *reaches;     /* a Reach for each block; NULL where all are REACH_NEAR */
    bool omits_sources;   /* of some block, from its graph */
    const void **records; /* by block; of a streamed matrix, only those of the panel in hand are valid */
    char *resident;
    size_t resident_bytes;
} Matrix;

typedef struct {
    char *start;
    size_t bytes;
} Mapping;

struct Engine {
    EngineSetup setup;
    ChainFacts facts;
    EngineCounts counts;
    Matrix matrices[MOST_MATRICES];
    uint32_t largest_block, largest_in_lanes;

    /* The blocks of this rank. */
    const uint16_t *owners; /* by page; NULL where it has them all */
    unsigned rank;
    uint64_t *page_starts[PRECISION_COUNT]; /* the byte of a vector in memory at which each page starts, and its end */
    StateIndex own_states;
    void **gathered_pages; /* those of other ranks while they are at hand, and its own unless they are on disk */

    HaloExchange *halo;
    uint64_t unspent_bytes; /* counted for its buffers, and not yet taken */

    DiskSetup disk_setup;
    DiskIo *disk;
    PageCache *cache;
    uint32_t cache_slots;  /* the rest are those of the stream */
    uint32_t source_pages; /* the most that a block of REACH_NEAR gathers from */
    FarStream stream;
    SourceTable table;
    Error failure; /* within the work on a batch */
    PageStamp stamp;

    Vector *first;
    unsigned narrow_vectors;
    uint64_t kept_bytes;     /* of memory, that further vectors leave to the method */
    uint64_t disk_bytes;     /* that the scratch file may still take */
    ARRAY(Mapping) recycled; /* of vectors that have been freed, while memory is ample */
    uint64_t scratch_in_use; /* a bit for each place in the scratch file */

    Schedule schedules[KEPT_SCHEDULES];
    unsigned schedule_count;
    ThreadPool *pool;
    Worker *workers;
    _Atomic uint8_t *steps_done;
    BlockChange *changes;
    bool changes_shared;
    uint64_t timed_passes;
    double next_checkpoint;
};

static inline bool engine_owns(const Engine *engine, PageIndex page) {
    return !engine->owners || engine->owners[page] == engine->rank;
}

static inline void *engine_page(const Engine *engine, const Vector *vector, PageIndex page) {
    if (!engine_owns(engine, page))
        return engine->gathered_pages[page];
    return vector->values ? (char *)vector->values + engine->page_starts[vector->precision][page]
                          : (void *)page_values(diskio_slot(engine->disk, vector->slots[page]));
}

/* The values of a block, among those of a run of blocks from `first` on. */
static inline void *block_within(const Blocks *blocks, Precision precision, void *values, BlockIndex first,
                                 BlockIndex block) {
    StateIndex before = blocks->starts[block] - blocks->starts[first];
    return precision == PRECISION_NARROW ? (void *)((float *)values + before + (block - first) + 1)
                                         : (void *)((double *)values + before);
}

/* The block must be in the batch in hand, or a near source of one that is. */
static inline void *engine_block(const Engine *engine, const Vector *vector, BlockIndex block) {
    const Pages *pages = engine->setup.pages;
    if (vector->values && !engine->owners)
        return block_within(pages->blocks, vector->precision, vector->values, 0, block);
    PageIndex page = pages->of_block[block];
    return block_within(pages->blocks, vector->precision, engine_page(engine, vector, page), pages->firsts[page],
                        block);
}

/* Runs the job on this rank's blocks, batch by batch, and leaves the totals with the workers. */
bool engine_run(Engine *engine, const Job *job, bool stoppable, Error *error);
/* Does the work of one batch, whose panel and pages are in hand. */
void engine_work(Engine *engine, const Job *job, const Schedule *schedule, const Batch *batch);

/* Reads every panel once, and keeps this rank's records. */
bool matrix_load(Engine *engine, Side side, Error *error);
void matrix_point_at(Matrix *matrix, uint32_t panel, const void *bytes);

/* Sets how each block reaches its sources, given the most pages that the cache can hold for one. */
void matrix_find_reaches(Engine *engine, Side side, uint32_t most_pages);
/* Loads a panel at once, with no order posted. */
bool matrix_fetch_panel(Engine *engine, Side side, uint32_t panel, uint32_t buffer, Error *error);
/* Turns a flat matrix in memory into leaves, where its entries lie in runs and memory is ample. */
void matrix_compile(Engine *engine, Side side);
void matrix_free_compiled(Matrix *matrix);
void matrix_study_diagonals(Engine *engine, Side side); /* once the first vector has its memory */
void matrix_narrow_profiles(Engine *engine, Side side); /* likewise */
void matrix_forget_diagonals(Matrix *matrix);

Vector *vector_in_memory(Engine *engine, Precision precision);
void vectors_forget_recycled(Engine *engine);
Vector *vector_on_disk(Engine *engine, Store store, uint64_t offset);

#endif
