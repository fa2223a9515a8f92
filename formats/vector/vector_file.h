/* The .vec file: named vectors in checksummed pages, how they were found, and the answers to properties. It links to
 * its .msr and its .space. */
#ifndef STEADY_VECTOR_VECTOR_FILE_H
#define STEADY_VECTOR_VECTOR_FILE_H

#include "common/engine/accuracy.h"
#include "common/matrix/plan.h"
#include "formats/container/container.h"

#define LONG_RUN_VECTOR "long-run"

typedef struct {
    bool converged;
    Storage storage;
    char method[32];
    uint32_t threads, ranks;
    uint64_t sweeps;
    double epsilon, solve_seconds, error_estimate, residual;
    uint64_t matrix_bytes, bytes_read, bytes_written, peak_memory_bytes;
} SolveReport;

typedef struct {
    char *name;
    double scale;       /* already applied to what vector_read gives */
    BlockError *errors; /* for each block, after scaling; NULL where nothing is known */
} VectorEntry;

typedef struct VectorPages VectorPages;

/* Must not move while it is open. Zeroed, it is safe to close. */
typedef struct {
    Container file;
    Hash states_hash;
    Blocks blocks;
    SolveReport report;
    ARRAY(VectorEntry) vectors;
    Bytes answers; /* encoded by formats/answers */
    VectorPages *pages;
} VectorFile;

/* Opens a finished .vec, or a .vec.part, whose report says that it has not converged. */
bool vector_file_open(VectorFile *file, const char *path, Error *error);
void vector_file_close(VectorFile *file);
/* Verified values from vector number `vector`; quickest in rising order. */
bool vector_read(VectorFile *file, size_t vector, StateIndex first, size_t count, double *values, Error *error);

#endif
