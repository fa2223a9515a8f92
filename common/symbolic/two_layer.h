/* The matrix in two layers. The diagram is cut below its first `cut` variables; each path to the cut is a block, and
 * the rates between two blocks are a sum of scaled leaves, which many pairs of blocks share.
 *
 * All of this needs a space for which two_layer_applies. Its time grows with the number of blocks and the size of the
 * distinct leaves, not with the number of states. */
#ifndef STEADY_SYMBOLIC_TWO_LAYER_H
#define STEADY_SYMBOLIC_TWO_LAYER_H

#include "common/matrix/plan.h"
#include "common/matrix/sink.h"
#include "common/space/space.h"

/* Counts before equal leaves and profiles are merged, so the stored matrix may be smaller. */
typedef struct {
    uint64_t leaf_count, leaf_entries;
    uint64_t leaf_rows;      /* the sum of the leaves' target counts */
    uint64_t profile_values; /* the sum of the profiles' lengths */
    uint64_t term_count;     /* over all blocks */
} TwoLayerSize;

/* What choosing a cut has found, and counting would find again. It is NULL at first, and is kept where memory is ample.
 */
typedef struct CutLeaves CutLeaves;
void two_layer_forget(CutLeaves **kept);

bool two_layer_applies(const Space *space);

/* Of the leaves and profiles, in a file and in the solver. */
static inline uint64_t two_layer_stored_bytes(const TwoLayerSize *size) {
    return 4 * size->leaf_entries + size->leaf_rows + 8 * size->profile_values;
}

static inline uint64_t two_layer_compiled_bytes(const TwoLayerSize *size) {
    return 7 * size->leaf_entries + 8 * size->profile_values;
}

/* The cut that suits the kernels and the budget best, among those whose blocks have at most `most_block_states` states
 * and that store at most `leaf_bytes`. NO_CUT where none does, where the search lacks memory, or where the blocks would
 * be so small that a flat matrix is faster. */
uint32_t two_layer_choose_cut(const Space *space, uint32_t most_block_states, uint64_t leaf_bytes, CutLeaves **kept);
/* What a sweep would take with ample memory, for each state, in units of what a flat matrix takes for an entry. */
double two_layer_cost(const Space *space);

/* The blocks of any cut from 0 to the number of variables. Refuses, as bad usage, one that gives a block of more than
 * MOST_BLOCK_STATES states, or more blocks than can be numbered. */
bool two_layer_blocks(const Space *space, uint32_t cut, Blocks *blocks, Error *error);

/* Builds no leaf. `blocks` are those of the cut. `graph` is for block_graph_free. Forgets what was kept. */
void two_layer_count(const Space *space, uint32_t cut, const Blocks *blocks, CutLeaves **kept, TwoLayerSize *size,
                     BlockGraph *graph);

/* Calls put_shared for each block in order. Leaves and profiles are added just before the first block that uses them.
 */
bool two_layer_build(const Space *space, uint32_t cut, MatrixSink *sink, Error *error);

#endif
