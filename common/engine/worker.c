#include "common/engine/worker.h"

#include "common/engine/gather.h"

enum { BUFFERS_A_LANE = 3 };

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
    ARRAY_FREE(worker->links);
    ARRAY_FREE(worker->totals);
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

void worker_visit_group(Worker *worker, const BlockIndex *blocks, uint32_t count) {
    worker->group = (Group){.blocks = blocks, .count = count};
    for (; worker->group.at < count; worker->group.at++) {
        worker->group.is_spent = worker->job->in_place;
        worker_visit(worker, blocks[worker->group.at], NULL);
    }
    worker->group = (Group){0};
}
