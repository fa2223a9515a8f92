/* Makes scans of the diagonal leaves, those that serve the most blocks first, and families of the rest, while memory
 * allows. */
#include <stdlib.h>

#include "common/base/order.h"
#include "common/engine/state.h"

enum { SPARE_SHARE = 8 };
static const double WIDEST_RATES = 1e30; /* a scan multiplies LANES of their ratios, which must not underflow */

/* The number of each leaf, below that of the blocks that have it on their diagonal; in rising order. */
static uint64_t *rank_leaves(const Matrix *matrix, BlockIndex block_count) {
    uint64_t *keys = memory_alloc(matrix->library->leaves.count, sizeof *keys);
    for (BlockIndex block = 0; block < block_count; block++) {
        uint32_t leaves[] = {matrix->diagonals[DIRECTION_FORWARD][block], matrix->diagonals[DIRECTION_BACKWARD][block]};
        for (size_t i = 0; i < (leaves[0] == leaves[1] ? 1 : 2); i++)
            if (leaves[i] != NO_LEAF)
                keys[leaves[i]] = (keys[leaves[i]] + (UINT64_C(1) << 32)) | leaves[i];
    }
    qsort(keys, matrix->library->leaves.count, sizeof *keys, order_uint64);
    return keys;
}

static void make_scans(const Engine *engine, Matrix *matrix, const uint64_t *keys, uint64_t most_used) {
    size_t count = matrix->library->leaves.count;
    if (engine->facts.largest_exit_rate > WIDEST_RATES * engine->facts.smallest_rate)
        return;
    matrix->scans = memory_alloc(count, sizeof *matrix->scans);
    for (size_t i = count; i-- > 0 && keys[i] > 0 && memory_used() < most_used;) {
        const LeafProgram *leaf = &matrix->library->leaves.items[(uint32_t)keys[i]];
        bool has_lanes = keys[i] >> 32 >= LANES && leaf->target_count <= engine->largest_in_lanes;
        matrix->scans[(uint32_t)keys[i]] = scan_create(leaf, has_lanes, most_used - memory_used());
    }
}

static void find_families(const Engine *engine, Matrix *matrix, const uint64_t *keys, uint64_t most_used) {
    bool *wanted = memory_alloc(matrix->library->leaves.count, sizeof *wanted);
    for (size_t i = matrix->library->leaves.count; i-- > 0 && keys[i] > 0;) {
        uint32_t leaf = (uint32_t)keys[i];
        wanted[leaf] = matrix->library->leaves.items[leaf].target_count <= engine->largest_in_lanes &&
                       !(matrix->scans && matrix->scans[leaf].chunks);
    }
    matrix->kin = families_find(matrix->library, wanted, most_used - LESSER(memory_used(), most_used));
    memory_free(wanted);
}

void matrix_study_diagonals(Engine *engine, Side side) {
    Matrix *matrix = &engine->matrices[side];
    size_t count = matrix->flat ? 0 : matrix->library->leaves.count;
    uint64_t spare = engine_spare_memory(engine) / SPARE_SHARE, most_used = memory_used() + spare;
    if (count == 0 || count * (sizeof *matrix->scans + sizeof(uint64_t) + sizeof(bool)) > spare)
        return;
    uint64_t *keys = rank_leaves(matrix, engine->facts.blocks->count);
    make_scans(engine, matrix, keys, most_used);
    find_families(engine, matrix, keys, most_used);
    memory_free(keys);
}

void matrix_forget_diagonals(Matrix *matrix) {
    for (size_t i = 0; matrix->scans && i < matrix->library->leaves.count; i++)
        scan_free(&matrix->scans[i]);
    memory_free(matrix->scans);
    families_free(matrix->kin, matrix->kin ? matrix->library->leaves.count : 0);
}
