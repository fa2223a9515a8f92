/* How a matrix is to be cut and stored: what partition decides. */
#ifndef STEADY_MATRIX_PLAN_H
#define STEADY_MATRIX_PLAN_H

#include "common/matrix/blocks.h"

/* Named for what is on disk during a sweep. */
typedef enum { STORAGE_AUTO, STORAGE_IN_CORE, STORAGE_MATRIX, STORAGE_VECTOR, STORAGE_COMPLETE } Storage;
extern const char *const storage_names[]; /* ends with NULL */

#define NO_CUT UINT32_MAX
enum { MOST_RANKS = 65535 };

typedef struct {
    /* The number of variables above the cut: each of their valuations is a block. With NO_CUT the blocks are even
     * ranges of states, and the matrix is flat. */
    uint32_t cut;
    Blocks blocks;
    uint64_t budget_bytes; /* which later stages inherit */
    Storage storage;       /* as chosen for that budget */
    bool storage_forced;   /* by --storage, so that it holds for any budget */
    uint32_t panel_count;  /* from --panels, or 0 to cut panels by their size */
    uint64_t panel_bytes;
    uint32_t rank_count; /* that the budget is meant for; at least 1 */
} Plan;

/* The size of the blocks of a flat matrix: as large as entries allow, unless the chain or the budget is small. */
uint32_t plan_flat_block_states(StateIndex state_count, uint64_t entry_count, uint64_t budget_bytes);
/* What the budget allows a flat block: entries in its record, and sources in the graph. */
uint64_t plan_most_record_entries(const Plan *plan);
uint64_t plan_most_listed_sources(const Plan *plan);
/* Makes an earlier stage's budget ours, as far as this machine has the memory, unless one was `given`. */
void plan_inherit_budget(uint64_t given, uint64_t inherited);
void plan_free(Plan *plan);

#endif
