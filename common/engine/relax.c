/* Gauss-Seidel on the blocks of one step. */
#include <string.h>

#include "common/engine/gather.h"

static void prepare(const Worker *worker, const Lane *lane, BlockIndex block, double diagonal_scale) {
    const Engine *engine = worker->engine;
    const Sweep *sweep = worker->job->sweep;
    RelaxSetup relaxation = {sweep->rhs ? engine_block(engine, sweep->rhs, block) : NULL,
                             sweep->fixed ? engine_block(engine, sweep->fixed, block) : NULL,
                             sweep->omega != 0 ? sweep->omega : 1, diagonal_scale};
    uint32_t size = block_size(engine->facts.blocks, block);
    for (uint32_t k = 0; sweep->shift != 0 && k < size; k++)
        lane->weight[k] += sweep->shift;
    engine->setup.kernel->prepare(lane, size, &relaxation);
}

static void commit(Worker *worker, const Lane *lane, BlockIndex block, double *fresh) {
    Engine *engine = worker->engine;
    engine->changes[block] = engine->setup.kernel->commit(lane->x, fresh, block_size(engine->facts.blocks, block));
    if (worker->job->pass)
        worker_visit(worker, block, fresh);
}

static void sweep_flat(Worker *worker, BlockIndex block, unsigned passes) {
    uint32_t size = block_size(worker->engine->facts.blocks, block);
    double *fresh = worker_buffer(worker, BUFFER_SWEEP);
    Lane lane = {gathered_block(worker, block), fresh + padded_length(size), fresh + 2 * padded_length(size)};
    FlatBlock flat = flat_block_of(matrix_of(worker)->records[block]);
    memset(lane.base, 0, size * sizeof(double));
    memcpy(fresh, lane.x, size * sizeof(double));
    gather_rates(worker, block, BUFFER_EXIT_RATES, lane.weight);
    prepare(worker, &lane, block, 1);
    LinkedBlocks links = gather_links(worker, &flat, block, fresh);
    for (unsigned pass = 0; pass < passes; pass++)
        worker->engine->setup.kernel->relax_flat(&flat, size, links, &lane, worker->job->direction, fresh);
    commit(worker, &lane, block, fresh);
}

static Lane open_lane(Worker *worker, BlockIndex block, uint32_t size, double *buffers) {
    Lane lane = {gathered_block(worker, block), buffers, buffers + padded_length(size)};
    double diagonal_scale = gather_from_others(worker, block, lane.base);
    gather_rates(worker, block, BUFFER_EXIT_RATES, lane.weight);
    prepare(worker, &lane, block, diagonal_scale);
    return lane;
}

void worker_sweep(Worker *worker, const BlockIndex *blocks, uint32_t count) {
    const StoredMatrix *stored = matrix_of(worker)->stored;
    const Kernel *kernel = worker->engine->setup.kernel;
    unsigned passes = GREATER(worker->job->sweep->inner, 1);
    if (stored->flat) {
        sweep_flat(worker, *blocks, passes);
        return;
    }
    uint32_t size = block_size(worker->engine->facts.blocks, *blocks);
    const LeafProgram *leaf = diagonal_leaf(worker, *blocks);
    size_t length = padded_length(size);
    double *work = worker_buffer(worker, BUFFER_SWEEP);
    if (suits_lanes(leaf, count)) {
        Lane lanes[LANES];
        for (size_t i = 0; i < LANES; i++)
            lanes[i] = i < count ? open_lane(worker, blocks[i], size, work + (LANES + 2 * i) * length) : lanes[0];
        kernel->relax_lanes(leaf, lanes, worker->job->direction, passes, work);
        for (size_t i = 0; i < count; i++)
            commit(worker, &lanes[i], blocks[i], lanes[i].base);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        Lane lane = open_lane(worker, blocks[i], size, work + length);
        if (leaf)
            memcpy(work, lane.x, size * sizeof(double));
        for (unsigned pass = 0; leaf && pass < passes; pass++)
            kernel->relax(leaf, &lane, worker->job->direction, work);
        commit(worker, &lane, blocks[i], leaf ? work : lane.base);
    }
}
