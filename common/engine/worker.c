#include "common/engine/worker.h"

#include <assert.h>

#include "common/engine/gather.h"

enum { BUFFERS_A_LANE = 3 };

size_t worker_buffer_length(uint32_t largest_block, uint32_t largest_in_lanes) {
    size_t block = padded_length(largest_block);
    return BUFFER_SWEEP * block + BUFFERS_A_LANE * GREATER(block, LANES * padded_length(largest_in_lanes));
}

void worker_init(Worker *worker, Engine *engine, unsigned thread) {
    *worker = (Worker){.engine = engine,
                       .thread = thread,
                       .starts = engine->facts.blocks->starts,
                       .buffer_length = worker_buffer_length(engine->largest_block, engine->largest_in_lanes),
                       .block_length = padded_length(engine->largest_block)};
    worker->buffers = memory_map(worker->buffer_length * sizeof(double), false);
}

uint64_t worker_narrow_bytes(const Worker *worker) {
    return worker->widened ? 0 : MOST_NARROW * worker->block_length * sizeof(double);
}

void worker_allow_narrow(Worker *worker) {
    if (!worker->widened)
        worker->widened = memory_resize(NULL, worker_narrow_bytes(worker), 1);
}

void worker_forget_narrow(Worker *worker) {
    memory_free(worker->widened);
    worker->widened = NULL;
}

void worker_free(Worker *worker) {
    worker_forget_narrow(worker);
    memory_unmap(worker->buffers, worker->buffer_length * sizeof(double));
    ARRAY_FREE(worker->addends);
    ARRAY_FREE(worker->totals);
}

void worker_await_steps(Worker *worker) {
    for (; worker->steps_known_done < worker->steps_needed; worker->steps_known_done++)
        thread_pool_await(worker->engine->pool, &worker->engine->steps_done[worker->steps_known_done]);
}

/* The block as doubles. `widened` counts the buffers in use. */
static double *open_operand(Worker *worker, Operand operand, BlockIndex block, size_t *widened) {
    void *values = engine_block(worker->engine, operand.vector, block);
    if (operand.vector->precision == PRECISION_DOUBLE)
        return values;
    assert(*widened < MOST_NARROW);
    double *buffer = worker->widened + (*widened)++ * worker->block_length;
    if (operand.access & ACCESS_READ)
        narrow_widen(buffer, values, block_size(worker->engine->facts.blocks, block));
    return buffer;
}

static void close_operand(Worker *worker, Operand operand, const Visit *visit, const double *values) {
    if (operand.vector->precision == PRECISION_NARROW && operand.access & ACCESS_WRITE)
        worker->has_faded |=
            narrow_store(engine_block(worker->engine, operand.vector, visit->block), values, visit->size);
}

/* False, with nothing done, unless every vector is narrow. */
static bool visit_narrow(Worker *worker, const Visit *visit) {
    const Job *job = worker->job;
    const Operand *operands = job->pass->operands;
    NarrowBlock blocks[MOST_OPERANDS + 1];
    size_t first = job->gathered.vector != NULL, count = 0;
    while (count < MOST_OPERANDS && operands[count].vector)
        count++;
    for (size_t i = 0; i < first + count; i++) {
        const Vector *vector = i < first ? job->gathered.vector : operands[i - first].vector;
        if (vector->precision != PRECISION_NARROW)
            return false;
        float *values = engine_block(worker->engine, vector, visit->block);
        bool is_read = i < first || operands[i - first].access & ACCESS_READ;
        blocks[i] = (NarrowBlock){values, is_read ? power_of_two(narrow_exponent(values)) : 0};
    }
    job->pass->visit_narrow(visit, blocks, job->pass->context);
    for (size_t i = 0; i < count; i++)
        if (operands[i].access & ACCESS_WRITE)
            worker->has_faded |= narrow_settle(blocks[first + i], visit->size);
    return true;
}

void worker_visit(Worker *worker, BlockIndex block, const double *previous) {
    const Job *job = worker->job;
    const Blocks *blocks = worker->engine->facts.blocks;
    size_t widened = 0, count = 0;
    Visit visit = {.block = block,
                   .first = blocks->starts[block],
                   .size = block_size(blocks, block),
                   .thread = worker->thread,
                   .sums = worker->totals.items,
                   .maxima = worker->totals.items + job->pass->sum_count,
                   .previous = previous,
                   .worker = worker};
    if (job->pass->visit_narrow && visit_narrow(worker, &visit))
        return;
    visit.x = job->gathered.vector ? open_operand(worker, job->gathered, block, &widened) : NULL;
    for (; count < MOST_OPERANDS && job->pass->operands[count].vector; count++)
        visit.values[count] = open_operand(worker, job->pass->operands[count], block, &widened);
    job->pass->visit(&visit, job->pass->context);
    for (size_t i = 0; i < count; i++)
        close_operand(worker, job->pass->operands[i], &visit, visit.values[i]);
    if (job->in_place && !job->sweep) {
        close_operand(worker, job->gathered, &visit, visit.x);
        note_update(worker, block);
    }
}

void worker_visit_group(Worker *worker, const BlockIndex *blocks, uint32_t count) {
    worker->group = (Group){.blocks = blocks, .count = count};
    for (; worker->group.at < count; worker->group.at++) {
        worker->group.is_spent = worker->job->in_place;
        worker_visit(worker, blocks[worker->group.at], NULL);
    }
    worker->group = (Group){0};
}
