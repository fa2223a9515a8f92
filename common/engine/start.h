/* Starts and stops an engine, and moves vectors between it and the result file. For the solver's main alone. */
#ifndef STEADY_ENGINE_START_H
#define STEADY_ENGINE_START_H

#include "common/base/run_limits.h"
#include "common/engine/engine.h"
#include "common/engine/footprint.h"
#include "common/io/diskio.h"
#include "common/kernel/kernel.h"
#include "common/ranks/division.h"
#include "common/ranks/network.h"

/* The pieces that have overflowed from flat records. They stay on disk. */
typedef struct {
    const BlockIndex *blocks; /* of each, rising */
    size_t count;
    uint64_t bytes; /* that reading one takes */
    /* The entries are valid until the next call. */
    bool (*read)(void *context, size_t piece, const OverflowEntry **entries, size_t *count, Error *error);
    void *context;
} Overflow;

/* A matrix, stored by the state that gathers. */
typedef struct {
    bool flat;
    const BlockGraph *graph;
    Library library;
    Panels panels;
    Overflow overflow;
} StoredMatrix;

/* All that it points to is borrowed until engine_stop. */
typedef struct {
    ChainFacts facts;                            /* with the threads that are wanted, and the passes so far */
    const StoredMatrix *matrices[MOST_MATRICES]; /* by Side; the second may be NULL */
    const Pages *pages;
    const Kernel *kernel;
    Storage storage;
    bool storage_forced; /* otherwise it is only preferred, and may be STORAGE_AUTO */
    const char *name;    /* of the matrix, for messages */
    const char *scratch_directory;
    /* Where the first vector lives or is saved. */
    DirectFile result;
    uint64_t result_offset;
    bool result_has_values;
    uint64_t tuning;
    RunLimit limit;
    bool must_not_fork;
    bool sweeps_within_blocks; /* some sweep will have several inner passes */
    /* NULL unless there are several ranks. */
    const Network *network;
    const Division *division;
} EngineSetup;

typedef struct {
    Storage storage;
    DiskCounts disk;
    double compute_seconds, disk_wait_seconds, rank_wait_seconds;
    double sweep_seconds; /* the mean of a pass over the matrix */
} EngineCounts;

/* Forks, so call it before any thread starts. NULL on error. */
Engine *engine_start(const EngineSetup *setup, Error *error);
void engine_stop(Engine *engine); /* accepts NULL */

Vector *engine_first_vector(Engine *engine);
EngineCounts engine_counts(const Engine *engine);
/* Writes a vector's pages at this offset of the result file, even after a stop. */
bool engine_save(Engine *engine, Vector *vector, uint64_t offset, Error *error);

#endif
