#include "common/engine/worker.h"

#include <string.h>

#include "common/engine/state.h"

/* Fewer blocks than this are quicker one by one. */
enum { LEAST_LANES = 2, BUFFERS_A_LANE = 3 };

/* An odd number of chunks, so that the buffers do not compete for the same sets of the cache. */
static size_t padded_length(uint32_t size) {
    return (round_up(size, LANES) / LANES | 1) * LANES;
}

size_t worker_buffer_length(uint32_t largest_block, uint32_t largest_in_lanes) {
    size_t block = padded_length(largest_block);
    return BUFFER_SWEEP * block + BUFFERS_A_LANE * GREATER(block, LANES * padded_length(largest_in_lanes));
}

void worker_init(Worker *worker, Engine *engine, unsigned thread) {
    *worker = (Worker){.engine = engine,
                       .thread = thread,
                       .buffer_length = worker_buffer_length(engine->largest_block, engine->largest_in_lanes),
                       .block_length = padded_length(engine->largest_block)};
    worker->buffers = memory_map(worker->buffer_length * sizeof(double), false);
}

void worker_free(Worker *worker) {
    memory_unmap(worker->buffers, worker->buffer_length * sizeof(double));
    ARRAY_FREE(worker->addends);
    ARRAY_FREE(worker->totals);
}

static const Matrix *matrix_of(const Worker *worker) {
    return &worker->engine->matrices[worker->job->side];
}

static double *gathered_block(const Worker *worker, BlockIndex block) {
    return engine_block(worker->engine, worker->job->gathered.vector, block);
}

/* The processor does not see a source coming, and most are too short for it to catch on. So while one block is worked
 * on, the sources of the next are fetched, and the record of a later one. */
static void prefetch_ahead(Worker *worker) {
    enum { RECORDS_AHEAD = 3, RECORD_LINES = 5, LINE_BYTES = 64, MOST_VALUES = 4096, OUTER_CACHES = 2 };
    const void *const *records = matrix_of(worker)->records;
    if (worker->upcoming_count <= RECORDS_AHEAD + 1)
        return;
    worker->upcoming_count--;
    const BlockIndex *upcoming = ++worker->upcoming;
    for (size_t line = 0; line < RECORD_LINES; line++)
        __builtin_prefetch((const char *)records[upcoming[RECORDS_AHEAD]] + line * LINE_BYTES);
    SharedBlock next = shared_block_of(records[*upcoming]);
    for (const Term *term = next.terms; term < next.terms + next.term_count; term++) {
        const double *x = gathered_block(worker, term->source);
        uint32_t size = LESSER(block_size(worker->engine->facts.blocks, term->source), MOST_VALUES);
        for (uint32_t k = 0; k < size; k += LANES)
            __builtin_prefetch(x + k, 0, OUTER_CACHES);
    }
}

static void evaluate(Worker *worker, const BlockFunction *function, uint32_t size, double *buffer) {
    double *const *profiles = matrix_of(worker)->stored->library.profiles.items;
    ARRAY_RESERVE(worker->addends, function->term_count);
    for (uint32_t i = 0; i < function->term_count; i++)
        worker->addends.items[i] = (Addend){profiles[function->terms[i].profile], function->terms[i].scale};
    worker->engine->setup.kernel->combine(buffer, size, function->constant, worker->addends.items,
                                          function->term_count);
}

static void spread_by_kind(const FlatBlock *block, const double *by_kind, uint32_t size, double *buffer) {
    for (uint32_t k = 0; k < size; k++)
        buffer[k] = by_kind ? by_kind[block->kinds[k]] : 0;
}

/* Sums the terms whose source is not `skipped`: the shifts in one go, then the others one by one. */
static void gather_terms(Worker *worker, const SharedBlock *block, BlockIndex skipped, uint32_t size, double *buffer) {
    const Library *library = &matrix_of(worker)->stored->library;
    const Kernel *kernel = worker->engine->setup.kernel;
    const Term *end = block->terms + block->term_count;
    size_t shift_count = 0;
    ARRAY_RESERVE(worker->addends, block->term_count);
    for (const Term *term = block->terms; term < end; term++) {
        const LeafProgram *leaf = &library->leaves.items[term->leaf];
        if (leaf->is_shift && term->source != skipped)
            worker->addends.items[shift_count++] =
                (Addend){gathered_block(worker, term->source) + leaf->runs->source, term->scale * leaf->runs->rate};
    }
    kernel->combine(buffer, size, 0, worker->addends.items, shift_count);
    for (const Term *term = block->terms; term < end; term++) {
        const LeafProgram *leaf = &library->leaves.items[term->leaf];
        if (!leaf->is_shift && term->source != skipped)
            kernel->scatter(buffer, leaf, library, gathered_block(worker, term->source), term->scale);
    }
}

/* Links from the block itself read `own`. */
static const Addend *resolve_links(Worker *worker, const FlatBlock *flat, BlockIndex block, const double *own) {
    ARRAY_RESERVE(worker->addends, flat->counts->link_count);
    for (uint32_t link = 0; link < flat->counts->link_count; link++) {
        BlockIndex source = flat->sources[link];
        worker->addends.items[link] =
            (Addend){source == block ? own : gathered_block(worker, source), flat->rates[link]};
    }
    return worker->addends.items;
}

double *visit_gathered(const Visit *visit) {
    Worker *worker = visit->worker;
    const Matrix *matrix = matrix_of(worker);
    double *buffer = worker_buffer(worker, BUFFER_GATHERED);
    if (matrix->stored->flat) {
        FlatBlock block = flat_block_of(matrix->records[visit->block]);
        worker->engine->setup.kernel->gather_flat(&block, visit->size,
                                                  resolve_links(worker, &block, visit->block, visit->x), buffer);
    } else {
        SharedBlock block = shared_block_of(matrix->records[visit->block]);
        gather_terms(worker, &block, UINT32_MAX, visit->size, buffer);
    }
    return buffer;
}

static double *visit_function(const Visit *visit, BufferName name) {
    const Matrix *matrix = matrix_of(visit->worker);
    double *buffer = worker_buffer(visit->worker, name);
    if (matrix->stored->flat) {
        FlatBlock block = flat_block_of(matrix->records[visit->block]);
        spread_by_kind(&block, name == BUFFER_EXIT_RATES ? block.exit_rates : block.self_loops, visit->size, buffer);
    } else {
        SharedBlock block = shared_block_of(matrix->records[visit->block]);
        evaluate(visit->worker, name == BUFFER_EXIT_RATES ? &block.exit_rate : &block.self_loop, visit->size, buffer);
    }
    return buffer;
}

double *visit_exit_rates(const Visit *visit) {
    return visit_function(visit, BUFFER_EXIT_RATES);
}

double *visit_self_loops(const Visit *visit) {
    return visit_function(visit, BUFFER_SELF_LOOPS);
}

void worker_visit(Worker *worker, BlockIndex block, const double *previous) {
    const Job *job = worker->job;
    const Blocks *blocks = worker->engine->facts.blocks;
    Visit visit = {.block = block,
                   .first = blocks->starts[block],
                   .size = block_size(blocks, block),
                   .thread = worker->thread,
                   .sums = worker->totals.items,
                   .maxima = worker->totals.items + job->pass->sum_count,
                   .x = job->gathered.vector ? gathered_block(worker, block) : NULL,
                   .previous = previous,
                   .worker = worker};
    for (size_t i = 0; i < MOST_OPERANDS && job->pass->operands[i].vector; i++)
        visit.values[i] = engine_block(worker->engine, job->pass->operands[i].vector, block);
    job->pass->visit(&visit, job->pass->context);
}

static void prepare(const Worker *worker, const Lane *lane, BlockIndex block, double diagonal_scale) {
    const Engine *engine = worker->engine;
    const Sweep *sweep = worker->job->sweep;
    Relaxation relaxation = {sweep->rhs ? engine_block(engine, sweep->rhs, block) : NULL,
                             sweep->fixed ? engine_block(engine, sweep->fixed, block) : NULL,
                             sweep->omega != 0 ? sweep->omega : 1, diagonal_scale};
    engine->setup.kernel->prepare(lane, block_size(engine->facts.blocks, block), &relaxation);
}

static void settle(Worker *worker, const Lane *lane, BlockIndex block, double *fresh) {
    Engine *engine = worker->engine;
    engine->changes[block] = engine->setup.kernel->settle(lane->x, fresh, block_size(engine->facts.blocks, block));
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
    spread_by_kind(&flat, flat.exit_rates, size, lane.weight);
    prepare(worker, &lane, block, 1);
    const Addend *links = resolve_links(worker, &flat, block, fresh);
    for (unsigned pass = 0; pass < passes; pass++)
        worker->engine->setup.kernel->relax_flat(&flat, size, links, &lane, worker->job->direction, fresh);
    settle(worker, &lane, block, fresh);
}

static Lane open_lane(Worker *worker, BlockIndex block, uint32_t size, double *buffers) {
    Lane lane = {gathered_block(worker, block), buffers, buffers + padded_length(size)};
    SharedBlock shared = shared_block_of(matrix_of(worker)->records[block]);
    prefetch_ahead(worker);
    double diagonal_scale = 0;
    for (uint32_t i = 0; i < shared.term_count; i++)
        diagonal_scale = shared.terms[i].source == block ? shared.terms[i].scale : diagonal_scale;
    gather_terms(worker, &shared, block, size, lane.base);
    evaluate(worker, &shared.exit_rate, size, lane.weight);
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
    uint32_t size = block_size(worker->engine->facts.blocks, *blocks), diagonal = stored->graph->diagonals[*blocks];
    const LeafProgram *leaf = diagonal == NO_LEAF ? NULL : &stored->library.leaves.items[diagonal];
    size_t length = padded_length(size);
    double *work = worker_buffer(worker, BUFFER_SWEEP);
    if (count >= LEAST_LANES && !leaf->has_entry_rates) {
        Lane lanes[LANES];
        for (size_t i = 0; i < LANES; i++)
            lanes[i] = i < count ? open_lane(worker, blocks[i], size, work + (LANES + 2 * i) * length) : lanes[0];
        kernel->relax_lanes(leaf, lanes, worker->job->direction, passes, work);
        for (size_t i = 0; i < count; i++)
            settle(worker, &lanes[i], blocks[i], lanes[i].base);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        Lane lane = open_lane(worker, blocks[i], size, work + length);
        if (leaf)
            memcpy(work, lane.x, size * sizeof(double));
        for (unsigned pass = 0; leaf && pass < passes; pass++)
            kernel->relax(leaf, &lane, worker->job->direction, work);
        settle(worker, &lane, blocks[i], leaf ? work : lane.base);
    }
}
