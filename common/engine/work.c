/* Shares the work of one batch among the threads. */
#include <stdatomic.h>

#include "common/engine/state.h"

/* Smaller shares balance the threads better, and cost more synchronisation. */
enum { LEAST_SHARED_STATES = 1 << 15, STATES_A_TURN = 1 << 14 };

typedef struct {
    Engine *engine;
    const Job *job;
    const Wavefront *wavefront;
    const Batch *batch;
    uint32_t blocks_a_turn;
    _Alignas(128) _Atomic uint64_t taken;
} BatchWork;

static void poll_messages(const Worker *worker) {
    if (worker->thread == 0 && worker->engine->halo)
        halo_poll(worker->engine->halo);
}

static void visit_in_turns(BatchWork *work, Worker *worker) {
    const Batch *batch = work->batch;
    uint64_t count = batch->end - batch->first;
    bool forward = work->job->direction == DIRECTION_FORWARD;
    for (uint64_t at; (at = atomic_fetch_add(&work->taken, work->blocks_a_turn)) < count; poll_messages(worker))
        for (uint64_t end = LESSER(at + work->blocks_a_turn, count); at < end; at++)
            worker_visit(worker, (BlockIndex)(forward ? batch->first + at : batch->end - 1 - at), NULL);
}

/* Steps are taken in order, so the earliest unfinished one never waits. */
static void follow_wavefront(BatchWork *work, Worker *worker) {
    const Batch *batch = work->batch;
    _Atomic uint8_t *done = work->engine->steps_done;
    worker->steps_known_done = batch->first_step;
    for (uint64_t number; (number = batch->first_step + atomic_fetch_add(&work->taken, 1)) < batch->end_step;) {
        const WaveStep *step = &work->wavefront->steps.items[number];
        worker->steps_needed =
            work->job->sweep && !work->engine->matrices[work->job->side].flat ? step->starts_after : step->after;
        worker_await_steps(worker);
        worker->steps_needed = step->after;
        const BlockIndex *blocks = work->wavefront->blocks.items + step->first;
        worker->upcoming = blocks;
        worker->upcoming_count = work->wavefront->steps.items[batch->end_step - 1].first - step->first;
        if (work->job->sweep)
            worker_sweep(worker, blocks, step->count);
        else
            worker_visit_group(worker, blocks, step->count);
        atomic_store_explicit(&done[number], 1, memory_order_release);
        poll_messages(worker);
    }
}

/* Blocks whose sources are not known can be updated only in order. */
static bool is_serial(const Engine *engine, const Job *job) {
    return (job->pass && job->pass->serial) || (job->in_place && engine->matrices[job->side].omits_sources);
}

static void work_on_batch(void *context, unsigned thread) {
    BatchWork *work = context;
    const Job *job = work->job;
    const Batch *batch = work->batch;
    Worker *worker = &work->engine->workers[thread];
    worker->upcoming_count = worker->steps_needed = 0;
    unsigned mode = kernel_flush_subnormals();
    if (job->gathered.vector && !is_serial(work->engine, job))
        follow_wavefront(work, worker);
    else if (!job->sweep)
        visit_in_turns(work, worker);
    else
        for (BlockIndex at = 0; at < batch->end - batch->first; at++)
            worker_sweep(worker,
                         &(BlockIndex){job->direction == DIRECTION_FORWARD ? batch->first + at : batch->end - 1 - at},
                         1);
    kernel_restore_mode(mode);
}

void engine_work(Engine *engine, const Job *job, const Schedule *schedule, const Batch *batch) {
    const StateIndex *starts = engine->facts.blocks->starts;
    uint64_t states = starts[batch->end] - starts[batch->first];
    if (states == 0)
        return;
    BatchWork work = {engine, job, &schedule->wavefront, batch,
                      .blocks_a_turn = (uint32_t)((uint64_t)(batch->end - batch->first) * STATES_A_TURN / states + 1)};
    for (uint32_t step = batch->first_step; step < batch->end_step; step++)
        atomic_store_explicit(&engine->steps_done[step], 0, memory_order_relaxed);
    if (engine->facts.threads == 1 || is_serial(engine, job) || batch->is_alone || states < LEAST_SHARED_STATES) {
        work_on_batch(&work, 0);
        return;
    }
    if (!engine->pool)
        engine->pool = thread_pool_create(engine->facts.threads);
    thread_pool_run(engine->pool, work_on_batch, &work);
}
