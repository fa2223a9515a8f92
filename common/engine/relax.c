/* Gauss-Seidel on the blocks of one step. */
#include <string.h>

#include "common/engine/gather.h"

/* The sweep's buffer number `number`, of `length` reals each. */
static void *sweep_buffer(const Worker *worker, size_t number, size_t length) {
    return (char *)worker_buffer(worker, BUFFER_SWEEP) + number * length * worker->kernel->real_bytes;
}

static void prepare(Worker *worker, const Lane *lane, BlockIndex block, double diagonal_scale) {
    const Engine *engine = worker->engine;
    const Sweep *sweep = worker->job->sweep;
    RelaxSetup relaxation = {.fixed = sweep->fixed ? engine_block(engine, sweep->fixed, block) : NULL,
                             .omega = sweep->omega != 0 ? sweep->omega : 1,
                             .diagonal_scale = diagonal_scale};
    if (sweep->rhs) {
        relaxation.rhs.values = engine_block(engine, sweep->rhs, block);
        relaxation.rhs.scale = scale_between(worker, relaxation.rhs.values, lane->x);
    }
    gather_exit_rates(worker, block, &relaxation);
    relaxation.exit_constant += sweep->shift;
    worker->kernel->prepare(lane, block_size(engine->facts.blocks, block), &relaxation);
}

static void commit(Worker *worker, const Lane *lane, BlockIndex block, void *fresh) {
    Engine *engine = worker->engine;
    uint32_t size = block_size(engine->facts.blocks, block);
    bool fading = false, is_narrow = precision_of(worker) == PRECISION_NARROW;
    BlockChange change = worker->kernel->commit(lane->x, fresh, size, &fading);
    if (is_narrow) {
        double scale = power_of_two(narrow_exponent(lane->x));
        worker->has_faded |= narrow_rescale(lane->x, size, change.mass) || fading;
        change.mass *= scale;
        change.change *= scale;
    }
    engine->changes[block] = change;
    note_update(worker, block);
    if (worker->job->pass)
        worker_visit(worker, block, is_narrow ? NULL : fresh);
}

static void sweep_flat(Worker *worker, BlockIndex block, unsigned passes) {
    uint32_t size = block_size(worker->engine->facts.blocks, block);
    size_t length = padded_length(size);
    void *fresh = sweep_buffer(worker, 0, length);
    Lane lane = {gathered_block(worker, block), sweep_buffer(worker, 1, length),
                 .weight = sweep_buffer(worker, 2, length)};
    FlatBlock flat = flat_block_of(matrix_of(worker)->records[block]);
    gather_far_entries(worker, block, lane.base);
    prepare(worker, &lane, block, 1);
    memcpy(fresh, lane.x, size * worker->kernel->real_bytes);
    const Addend *links = gather_links(worker, &flat, block, fresh);
    for (unsigned pass = 0; pass < passes; pass++)
        worker->kernel->relax_flat(&flat, size, links, &lane, worker->job->direction, fresh);
    commit(worker, &lane, block, fresh);
}

/* It takes two buffers, from number `first` on. */
static Lane open_lane(Worker *worker, BlockIndex block, size_t first, size_t length) {
    Lane lane = {gathered_block(worker, block), sweep_buffer(worker, first, length),
                 .weight = sweep_buffer(worker, first + 1, length)};
    prepare(worker, &lane, block, gather_from_others(worker, block, lane.base));
    return lane;
}

/* Of the values that the next blocks read, their own and those of their furthest source in the direction of the sweep
 * are the least likely to be in a cache. NULL where the vector is small enough to stay there, or where another thread
 * may take those blocks. */
static const Upcoming *list_upcoming(const Worker *worker, Upcoming *upcoming) {
    enum { CACHED_BYTES = 16 << 20 };
    if (worker->engine->facts.threads > 1 || worker->upcoming_count < worker->kernel->lane_count ||
        worker->engine->facts.state_count * worker->kernel->real_bytes < CACHED_BYTES)
        return NULL;
    for (size_t i = 0; i < worker->kernel->lane_count; i++) {
        BlockIndex block = worker->upcoming[i], furthest = block;
        SharedBlock shared = shared_block_of(matrix_of(worker)->records[block]);
        if (shared.term_count > 0 && reach_of(worker, block) == REACH_NEAR)
            furthest = shared.terms[worker->job->direction == DIRECTION_FORWARD ? shared.term_count - 1 : 0].source;
        upcoming->own[i] = gathered_block(worker, block);
        upcoming->furthest[i] = gathered_block(worker, furthest);
    }
    return upcoming;
}

static const Scan *scan_of(const Worker *worker, const LeafProgram *leaf) {
    const Matrix *matrix = matrix_of(worker);
    const Scan *scan = matrix->scans ? &matrix->scans[leaf - matrix->library->leaves.items] : NULL;
    return scan && scan->chunks ? scan : NULL;
}

void worker_sweep(Worker *worker, const BlockIndex *blocks, uint32_t count) {
    const Kernel *kernel = worker->kernel;
    unsigned passes = GREATER(worker->job->sweep->inner, 1);
    if (matrix_of(worker)->flat) {
        sweep_flat(worker, *blocks, passes);
        return;
    }
    uint32_t size = block_size(worker->engine->facts.blocks, *blocks);
    const LeafProgram *leaf = diagonal_leaf(worker, *blocks);
    size_t length = padded_length(size);
    void *work = sweep_buffer(worker, 0, length);
    if (suits_lanes(leaf, count)) {
        Lane lanes[MOST_LANES];
        for (size_t i = 0; i < count; i++)
            lanes[i] = open_lane(worker, blocks[i], kernel->lane_count + 2 * i, length);
        name_kin(worker, blocks, count, lanes, count);
        Upcoming upcoming;
        kernel->relax_lanes(leaf, lanes, count, worker->job->direction, passes, work, list_upcoming(worker, &upcoming));
        for (size_t i = 0; i < count; i++)
            commit(worker, &lanes[i], blocks[i], lanes[i].base);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        Lane lane = open_lane(worker, blocks[i], 1, length);
        if (leaf)
            memcpy(work, lane.x, size * kernel->real_bytes);
        for (unsigned pass = 0; leaf && pass < passes; pass++)
            kernel->relax(leaf, scan_of(worker, leaf), &lane, worker->job->direction, work);
        commit(worker, &lane, blocks[i], leaf ? work : lane.base);
    }
}
