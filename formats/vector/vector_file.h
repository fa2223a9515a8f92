/* The .vec file: named vectors in checksummed pages, how they were found, and the answers to properties. It links to
 * its .space, and to its .msr (or, from a solve with no matrix, its .plan). */
#ifndef STEADY_VECTOR_VECTOR_FILE_H
#define STEADY_VECTOR_VECTOR_FILE_H

#include "common/matrix/accuracy.h"
#include "common/matrix/plan.h"
#include "common/space/numbering.h"
#include "formats/container/container.h"

#define LONG_RUN_VECTOR "long-run"

typedef struct {
    bool converged;
    bool is_stuck; /* the same command would not take an unconverged solve further */
    Storage storage;
    char method[32];
    uint32_t threads, ranks;
    uint64_t sweeps;
    double epsilon, solve_seconds, error_estimate, residual;
    uint64_t matrix_bytes, bytes_read, bytes_written, peak_memory_bytes;
    uint64_t budget_bytes, max_sweeps;                            /* the limits of the last run; 0 for none */
    double sweep_seconds;                                         /* the mean of a pass over the matrix */
    double compute_seconds, disk_wait_seconds, rank_wait_seconds; /* Compute's time */
    double compute_wait_seconds, decompress_seconds;              /* DiskIO's */
} SolveReport;

typedef struct {
    char *name;
    uint32_t region;    /* which of the file's regions has its pages */
    double scale;       /* already applied to what vector_read gives */
    BlockError *errors; /* for each block, after scaling; NULL where nothing is known */
} VectorEntry;
typedef ARRAY(VectorEntry) VectorEntries;

void vector_entries_free(VectorEntries *vectors);

typedef struct VectorPages VectorPages;

/* Must not move while it is open. Zeroed, it is safe to close. */
typedef struct {
    Container file;
    Hash states_hash;
    Hash settings_hash;      /* of the options that the solve was given, but for its limits */
    bool is_checked;         /* false from the first release, whose errors could miss a slow mode or an underflow */
    bool is_reordered;       /* its states are not in the declared order, which only its space can give */
    bool has_final_long_run; /* of an unfinished solve: only its questions are left */
    Blocks blocks;
    SolveReport report;
    VectorEntries vectors;
    Bytes answers; /* see answers.h */
    VectorPages *pages;
} VectorFile;

/* Opens a finished .vec, or a .vec.part, whose report says that it has not converged. */
bool vector_file_open(VectorFile *file, const char *path, Error *error);
/* Opens the file without reading any page. */
bool vector_file_open_head(VectorFile *file, const char *path, Error *error);
void vector_file_close(VectorFile *file);
/* Verified values from vector number `vector`; quickest in rising order. */
bool vector_read(VectorFile *file, size_t vector, StateIndex first, size_t count, double *values, Error *error);

/* The same as a ValueSource, whose context this is. */
typedef struct {
    VectorFile *file;
    size_t vector;
} VectorSource;
ValueSource vector_source_read;

/* Finds one of a .vec file's vectors by its name.
 * Where there is none of that name, the error lists those that there are. */
bool vector_find(const VectorFile *file, const char *name, size_t *vector, Error *error);

#endif
