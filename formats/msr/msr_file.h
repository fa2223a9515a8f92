/* The .msr file: a rate matrix as compact-MSR blocks, stored by target. It links to its .plan and its .space. */
#ifndef STEADY_MSR_MSR_FILE_H
#define STEADY_MSR_MSR_FILE_H

#include "common/matrix/plan.h"
#include "common/matrix/sink.h"
#include "formats/container/container.h"

typedef struct {
    bool flat;
    uint64_t entry_count; /* off the diagonal; a pair that two terms share counts twice */
    uint64_t term_count;
    uint64_t leaf_count, leaf_entry_count, profile_count, panel_count;
    uint64_t raw_bytes; /* of the leaves, profiles and panels, before zstd */
    double largest_exit_rate, largest_rate, smallest_rate;
} MsrSummary;

typedef struct MsrWriter MsrWriter;

/* Writes into `container`, a new FILE_MSR that the caller links and commits. Borrows both. For a `flat` matrix over a
 * plan with a cut, shared blocks come in the plan's blocks and are stored in even ones. */
MsrWriter *msr_writer_create(ContainerWriter *container, const Plan *plan, bool flat);
/* For a flat plan: shared blocks will come in these, which are borrowed. */
void msr_writer_expect(MsrWriter *writer, const Blocks *blocks);
MatrixSink *msr_writer_sink(MsrWriter *writer);
bool msr_writer_finish(MsrWriter *writer, MsrSummary *summary, Error *error);
void msr_writer_free(MsrWriter *writer); /* accepts NULL */

typedef struct MsrContents MsrContents;

/* Must not move while it is open. Zeroed, it is safe to close. */
typedef struct {
    Container file;
    Plan plan; /* with the blocks as they are stored */
    MsrSummary summary;
    MsrContents *contents;
} MsrFile;

bool msr_open(MsrFile *msr, const char *path, Error *error);
void msr_close(MsrFile *msr);

/* What these give is valid until the next call on the file. Blocks are quickest read in order. */
bool msr_read_rows(MsrFile *msr, BlockIndex target, BlockRows *rows, Error *error);
bool msr_read_shared(MsrFile *msr, BlockIndex target, SharedBlock *block, Error *error); /* not for a flat matrix */
bool msr_read_graph(MsrFile *msr, BlockGraph *graph, Error *error);                      /* the caller frees it */

/* Leaves and profiles are numbered from 0, and stay in memory until msr_forget. */
bool msr_read_leaf(MsrFile *msr, uint32_t leaf, LeafEntries *entries, Error *error);
bool msr_read_profile(MsrFile *msr, uint32_t profile, const double **values, uint32_t *count, Error *error);
void msr_forget(MsrFile *msr); /* frees what the calls above have kept */

/* Writes into a new FILE_MSR, which the caller commits, the matrix with the same blocks, exit rates and self-loops and
 * every entry reversed. A shared matrix stays shared. */
bool msr_transpose(MsrFile *msr, ContainerWriter *into, const char *scratch_directory, Error *error);

#endif
