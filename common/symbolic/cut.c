/* The blocks of a cut, and which cut to take. */
#include <inttypes.h>
#include <math.h>

#include "common/base/progress.h"
#include "common/base/text.h"
#include "common/symbolic/cut_leaves.h"
#include "common/symbolic/explore.h"

/* A sweep's time for each state, in units of what a flat matrix takes for an entry. */
#define TERM_COST 30.0            /* to start on a term */
#define BLOCK_COST 100.0          /* and on a block */
#define DIAGONAL_ENTRY_COST 0.6   /* an entry within a block, which waits for new values */
#define SHARED_ENTRY_COST 0.3     /* one between blocks, most of which lie in runs */
#define STORED_ENTRY_COST 2.0     /* a distinct one: it is built, and read from memory in each sweep */
#define LARGE_BLOCK_STATES 4096.0 /* each doubling beyond this slows all entries by LARGE_BLOCK_COST */
#define LARGE_BLOCK_COST 0.1

enum { LEAST_MEAN_BLOCK_STATES = 32 };
enum { BYTES_A_BLOCK = 200, BYTES_A_TERM = 8 }; /* in the tables of a solve, and no less */

typedef struct {
    uint64_t count, largest;
    double doublings; /* beyond LARGE_BLOCK_STATES, summed over the states */
} CutBlocks;

bool two_layer_applies(const Space *space) {
    return space->kind == SPACE_DIAGRAM && !symbolic_obstacle(space->model);
}

/* One for each cut, for memory_free. */
static CutBlocks *measure_cuts(const Space *space) {
    const Mdd *mdd = space->mdd;
    CutBlocks *cuts = memory_alloc((size_t)mdd_level_count(mdd) + 1, sizeof *cuts);
    uint64_t *paths = memory_alloc((size_t)space->root + 1, sizeof *paths);
    paths[space->root] = 1;
    for (MddNode node = space->root; node > MDD_EMPTY; node--) {
        if (paths[node] == 0)
            continue;
        CutBlocks *cut = &cuts[mdd_level(mdd, node)];
        double states = (double)mdd_count(mdd, node);
        cut->count += paths[node];
        cut->largest = GREATER(cut->largest, mdd_count(mdd, node));
        cut->doublings += (double)paths[node] * states * fmax(log2(states / LARGE_BLOCK_STATES), 0);
        uint32_t count = 0;
        const MddEdge *edges = mdd_edges(mdd, node, &count);
        for (uint32_t i = 0; i < count; i++)
            paths[edges[i].child] += paths[node] * mdd_edge_width(&edges[i]);
    }
    memory_free(paths);
    return cuts;
}

static void list_starts(const Mdd *mdd, MddNode node, uint32_t cut, Blocks *blocks) {
    if (mdd_level(mdd, node) == cut) {
        blocks->starts[blocks->count + 1] = blocks->starts[blocks->count] + mdd_count(mdd, node);
        blocks->count++;
        return;
    }
    uint32_t count = 0;
    const MddEdge *edges = mdd_edges(mdd, node, &count);
    for (uint32_t i = 0; i < count; i++)
        for (uint64_t left = mdd_edge_width(&edges[i]); left > 0; left--)
            list_starts(mdd, edges[i].child, cut, blocks);
}

bool two_layer_blocks(const Space *space, uint32_t cut, Blocks *blocks, Error *error) {
    CutBlocks *cuts = measure_cuts(space), chosen = cuts[cut];
    memory_free(cuts);
    if (chosen.largest > MOST_BLOCK_STATES)
        return error_set(error, STATUS_BAD_USAGE,
                         "this cut gives a block of %s states, and the most is %s; cut at a later variable",
                         text_count(chosen.largest).text, text_count(MOST_BLOCK_STATES).text);
    if (chosen.count >= UINT32_MAX)
        return error_set(error, STATUS_BAD_USAGE,
                         "this cut gives %s blocks, too many to number; cut at an earlier variable",
                         text_count(chosen.count).text);
    if (chosen.count * sizeof *blocks->starts > memory_budget())
        return error_set(error, STATUS_NO_RESOURCE,
                         "-m %s is too small for the %s blocks of this cut; cut at an earlier variable",
                         text_size(memory_budget()).text, text_count(chosen.count).text);
    *blocks = (Blocks){.starts = memory_alloc(chosen.count + 1, sizeof *blocks->starts)};
    list_starts(space->mdd, space->root, cut, blocks);
    return true;
}

/* Per state. Flat, it would be the number of entries. */
static double sweep_cost(CutLeaves *layer, const Space *space, const CutBlocks *blocks, const TwoLayerSize *size) {
    double entries = 0, states = (double)space->state_count;
    for (const LeafUse *leaf = layer->leaves.items; leaf < layer->leaves.items + layer->leaves.count; leaf++)
        entries += (double)leaf->uses * (double)arcs_count_pairs(&layer->arcs, leaf->sum, leaf->source) *
                   (layer->relation.facts.items[leaf->sum].diagonal ? DIAGONAL_ENTRY_COST : SHARED_ENTRY_COST);
    return (entries * (1 + LARGE_BLOCK_COST * blocks->doublings / states) + TERM_COST * (double)size->term_count +
            BLOCK_COST * (double)blocks->count + STORED_ENTRY_COST * (double)size->leaf_entries) /
           states;
}

/* How much slower a solve is for the memory that its tables and leaves take from the vectors or their cache. */
static double crowding(const CutBlocks *blocks, const TwoLayerSize *size) {
    const double least_left = 1.0 / 64;
    double budget = (double)memory_budget();
    double held = BYTES_A_BLOCK * (double)blocks->count + BYTES_A_TERM * (double)size->term_count +
                  (double)two_layer_compiled_bytes(size);
    return 1 / fmax(1 - held / fmax(budget - (double)MEMORY_RESERVE, 1), least_left);
}

static bool is_candidate(const Space *space, const CutBlocks *blocks, uint32_t most_block_states) {
    return blocks->largest <= LESSER(most_block_states, MOST_BLOCK_STATES) &&
           blocks->count < LESSER(UINT32_MAX, memory_budget() / BYTES_A_BLOCK) &&
           blocks->count <= space->state_count / LEAST_MEAN_BLOCK_STATES;
}

static uint32_t choose_cut(const Space *space, uint32_t most_block_states, uint64_t leaf_bytes, CutLeaves **kept,
                           double *least) {
    CutBlocks *cuts = measure_cuts(space);
    cut_leaves_start(kept, space);
    CutLeaves *layer = *kept;
    layer->arcs.most_used = memory_budget() - memory_available() / 4;
    uint32_t best = NO_CUT;
    double least_cost = INFINITY;
    for (uint32_t cut = 0; cut <= mdd_level_count(space->mdd); cut++) {
        if (!is_candidate(space, &cuts[cut], most_block_states))
            continue;
        while (layer->cut < cut)
            cut_leaves_deepen(layer);
        TwoLayerSize size = cut_leaves_size(layer);
        if (layer->arcs.has_given_up)
            break;
        double cost = sweep_cost(layer, space, &cuts[cut], &size) * crowding(&cuts[cut], &size);
        uint64_t bytes = two_layer_stored_bytes(&size);
        progress_detail("cut %" PRIu32 ": %s blocks of up to %s states, %s terms, %s leaves in %s; cost %.2f", cut,
                        text_count(cuts[cut].count).text, text_count(cuts[cut].largest).text,
                        text_count(size.term_count).text, text_count(size.leaf_count).text, text_size(bytes).text,
                        cost);
        if (bytes <= leaf_bytes && cost < least_cost) {
            best = cut;
            least_cost = cost;
        }
    }
    layer->arcs.most_used = 0;
    if (best == NO_CUT || layer->arcs.has_given_up || memory_used() > memory_budget() / 4)
        two_layer_forget(kept);
    memory_free(cuts);
    *least = least_cost;
    return best;
}

uint32_t two_layer_choose_cut(const Space *space, uint32_t most_block_states, uint64_t leaf_bytes, CutLeaves **kept) {
    return choose_cut(space, most_block_states, leaf_bytes, kept, &(double){0});
}

double two_layer_cost(const Space *space) {
    enum { USUAL_BLOCK_STATES = 1 << 16, FLAT_BUILD_COST = 2 };
    CutLeaves *kept = NULL;
    double cost = INFINITY;
    choose_cut(space, USUAL_BLOCK_STATES, UINT64_MAX, &kept, &cost);
    two_layer_forget(&kept);
    return fmin(cost, FLAT_BUILD_COST * (double)space->transition_count / (double)space->state_count);
}
