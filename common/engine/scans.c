/* Makes scans of the diagonal leaves, those that serve the most blocks first, while memory allows. */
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

void matrix_make_scans(Engine *engine, Side side) {
    Matrix *matrix = &engine->matrices[side];
    size_t count = matrix->flat ? 0 : matrix->library->leaves.count;
    uint64_t spare = engine_spare_memory(engine) / SPARE_SHARE, most_used = memory_used() + spare;
    if (count == 0 || count * (sizeof *matrix->scans + sizeof(uint64_t)) > spare ||
        engine->facts.largest_exit_rate > WIDEST_RATES * engine->facts.smallest_rate)
        return;
    matrix->scans = memory_alloc(count, sizeof *matrix->scans);
    uint64_t *keys = rank_leaves(matrix, engine->facts.blocks->count);
    for (size_t i = count; i-- > 0 && keys[i] > 0 && memory_used() < most_used;) {
        const LeafProgram *leaf = &matrix->library->leaves.items[(uint32_t)keys[i]];
        bool has_lanes = keys[i] >> 32 >= LANES && leaf->target_count <= engine->largest_in_lanes;
        matrix->scans[(uint32_t)keys[i]] = scan_create(leaf, has_lanes, most_used - memory_used());
    }
    memory_free(keys);
}

void matrix_free_scans(Matrix *matrix) {
    for (size_t i = 0; matrix->scans && i < matrix->library->leaves.count; i++)
        scan_free(&matrix->scans[i]);
    memory_free(matrix->scans);
}
