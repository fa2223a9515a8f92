/* X.vec.part, the working file of a solve. Its first region is the long-run vector or its checkpoint. Sections are only
 * ever appended, and the header is written last, so it opens after a crash at any moment. It becomes X.vec by rename.
 */
#ifndef STEADY_VECTOR_PART_H
#define STEADY_VECTOR_PART_H

#include "common/converge/problem.h"
#include "common/io/pages.h"
#include "common/io/queue.h"
#include "formats/vector/vector_file.h"

/* What a solve is of. Borrowed. */
typedef struct {
    const Container *space_file, *input_file;
    Hash states_hash, settings_hash;
    const Pages *pages;
    bool is_reordered;
} PartOrigin;

/* Must not move. Zeroed, it is safe to close. */
typedef struct {
    PartOrigin origin;
    char *output, *path;
    char *step_path; /* of the folder that goes with it, and is removed when the solve has converged */
    int descriptor;
    bool locked;
    DirectFile direct;
    ContainerWriter writer;
    uint32_t region_count;
    uint64_t offset; /* of the first region */
    bool has_values;
    Bytes answers; /* as found by an earlier run, and as they are to be saved */
    bool is_kept;  /* even without values */
    PageStamp stamp;
    FirstSolution first; /* goes with the pages only as part_finish leaves them */
    bool keeps_first;
    bool has_final_long_run; /* for part_finish to record */
} Part;

/* Takes the file, refusing a second writer. */
bool part_lock(Part *part, const char *output, const PartOrigin *origin, Error *error);
/* Goes on from what an earlier run on this chain has left, if anything, and otherwise starts the file afresh. */
bool part_resume(Part *part, Error *error);
/* For the ranks but the first: opens the file that the first has made ready. */
bool part_join(Part *part, const char *output, const PartOrigin *origin, Error *error);
bool part_flush(Part *part, Error *error); /* makes their pages durable */
void part_close(Part *part);

/* The first vector, in one go and without an engine. */
bool part_copy_from(Part *part, ValueSource *source, void *context, Error *error);
bool part_store(Part *part, const double *values, Error *error);
bool part_load(Part *part, double *values, Error *error);

/* Makes room for another vector, in region number part->region_count - 1. */
bool part_add_region(Part *part, uint64_t *offset, Error *error);
bool part_keep_answers(Part *part, Error *error);
/* Records the outcome. A solve that has converged gets its final name. */
bool part_finish(Part *part, const SolveReport *report, const VectorEntries *vectors, Error *error);

#endif
