/* Takes a job through its batches, with DiskIO one batch ahead. */
#include <string.h>

#include "common/base/machine.h"
#include "common/engine/state.h"

typedef struct {
    Engine *engine;
    const Job *job;
    const Schedule *schedule;
    Operand operands[MOST_OPERANDS + 3];
    unsigned panels_ordered, panels_used;
} PassState;

/* Returns how many are on disk. */
static uint32_t list_operands(PassState *state) {
    const Job *job = state->job;
    size_t count = 0;
    for (; job->pass && count < MOST_OPERANDS && job->pass->operands[count].vector; count++)
        state->operands[count] = job->pass->operands[count];
    if (job->sweep && job->sweep->rhs)
        state->operands[count++] = (Operand){job->sweep->rhs, ACCESS_READ};
    if (job->sweep && job->sweep->fixed)
        state->operands[count++] = (Operand){job->sweep->fixed, ACCESS_READ};
    uint32_t on_disk = 0;
    for (size_t i = 0; i < count; i++)
        on_disk += !state->operands[i].vector->values;
    return on_disk;
}

static bool same_shape(const PassShape *a, const PassShape *b) {
    return a->graph == b->graph && a->in_place == b->in_place && a->direction == b->direction &&
           a->gathers_from_disk == b->gathers_from_disk && a->disk_operands == b->disk_operands &&
           a->lane_count == b->lane_count;
}

/* The schedule used last comes first, and the one used longest ago gives way. */
static Schedule *find_schedule(Engine *engine, const Job *job, PassShape shape) {
    Schedule *kept = engine->schedules, found;
    size_t at = 0;
    while (at < engine->schedule_count && !same_shape(&kept[at].shape, &shape))
        at++;
    if (at < engine->schedule_count) {
        found = kept[at];
    } else {
        enum { ROOM_TO_BUILD = 3 };
        uint64_t largest = 0;
        for (size_t i = 0; i < at; i++)
            largest = GREATER(largest, schedule_bytes(&kept[i]));
        while (at == KEPT_SCHEDULES || (at > 0 && memory_available() < ROOM_TO_BUILD * largest))
            schedule_free(&kept[--at]);
        engine->schedule_count = (unsigned)at + 1;
        ScheduleRules rules = {engine->setup.pages,
                               engine->owners,
                               engine->rank,
                               engine->cache_slots,
                               &(WorkItem){.end = engine->facts.blocks->count},
                               1,
                               shape.graph ? engine->matrices[job->side].reaches : NULL,
                               engine->table.capacity};
        if (engine->halo) {
            const Route *route = halo_route(engine->halo, job);
            rules.work_items = route->work_items.items;
            rules.work_item_count = route->work_items.count;
        }
        schedule_build(&found, shape, &rules);
    }
    memmove(kept + 1, kept, at * sizeof *kept);
    *kept = found;
    return kept;
}

static const Kernel *kernel_for(const Engine *engine, const Job *job) {
    bool is_narrow = job->gathered.vector && engine_is_narrow(job->gathered.vector);
    return is_narrow ? engine->setup.kernel->narrow : engine->setup.kernel;
}

static const Schedule *schedule_for(Engine *engine, const Job *job, uint32_t disk_operands) {
    const Matrix *matrix = job->gathered.vector ? &engine->matrices[job->side] : NULL;
    PassShape shape = {matrix ? matrix->stored->graph : NULL,
                       matrix && !matrix->resident ? &matrix->stored->panels : NULL,
                       job->direction,
                       job->in_place,
                       matrix && !job->gathered.vector->values,
                       disk_operands,
                       job->sweep ? kernel_for(engine, job)->lane_count : LANES};
    Schedule *schedule = find_schedule(engine, job, shape);
    if (matrix)
        schedule_add_wavefront(
            schedule, &(WaveRules){engine->facts.blocks, shape.graph, matrix->diagonals[job->direction], job->direction,
                                   job->in_place ? matrix->scans : NULL, matrix->kin, engine->largest_in_lanes,
                                   shape.lane_count, engine->facts.threads, job->in_place});
    return schedule;
}

static bool opens_panel(const Schedule *schedule, size_t number) {
    const Batch *batches = schedule->batches.items;
    return number < schedule->batches.count && batches[number].panel != NO_PANEL &&
           (number == 0 || batches[number].panel != batches[number - 1].panel);
}

static void post_order(PassState *state, size_t number) {
    Engine *engine = state->engine;
    const Schedule *schedule = state->schedule;
    Order *order = diskio_order(engine->disk);
    order->stamp = engine->stamp;
    page_cache_order(engine->cache, number, order);
    if (opens_panel(schedule, number)) {
        size_t next = number + 1;
        while (next < schedule->batches.count && !opens_panel(schedule, next))
            next++;
        order->matrix = state->job->side;
        order->panel = schedule->batches.items[number].panel;
        order->next_panel = next < schedule->batches.count ? schedule->batches.items[next].panel : NO_PANEL;
        order->panel_buffer = state->panels_ordered++ % PANEL_BUFFERS;
    }
    diskio_post(engine->disk);
}

static bool await_disk(Engine *engine, unsigned unfinished, Error *error) {
    double started = machine_seconds();
    bool ok = diskio_await(engine->disk, unfinished, error);
    engine->counts.disk_wait_seconds += machine_seconds() - started;
    return ok;
}

static bool work_batch(PassState *state, size_t number, Error *error) {
    Engine *engine = state->engine;
    const Job *job = state->job;
    const Batch *batch = &state->schedule->batches.items[number];
    if (opens_panel(state->schedule, number))
        matrix_point_at(&engine->matrices[job->side], batch->panel,
                        diskio_panel(engine->disk, state->panels_used++ % PANEL_BUFFERS));
    if (batch->table_end &&
        (!await_disk(engine, 0, error) ||
         !source_table_fill(engine, job, state->schedule, number, (state->panels_used - 1) % PANEL_BUFFERS, error)))
        return false;
    if (engine->halo && job->gathered.vector)
        halo_exchange(engine->halo, job, batch->work_item);
    double started = machine_seconds();
    engine_work(engine, job, state->schedule, batch);
    engine->counts.compute_seconds += machine_seconds() - started;
    return !engine->failure.status || error_set(error, engine->failure.status, "%s", engine->failure.message);
}

static void prepare_workers(Engine *engine, const Job *job) {
    size_t count = job->pass ? job->pass->sum_count + job->pass->maximum_count : 0;
    enum { MARGIN = 16 }; /* keeps the threads' totals on different cache lines */
    const Vector *x = job->gathered.vector;
    bool has_pages = x && x->values && engine->owners;
    for (PageIndex page = 0; has_pages && page < engine->setup.pages->count; page++)
        engine->gathered_pages[page] = engine_page(engine, x, page);
    for (Worker *worker = engine->workers; worker < engine->workers + engine->facts.threads; worker++) {
        worker->job = job;
        worker->values = x && !engine->owners ? x->values : NULL;
        worker->pages = has_pages ? engine->gathered_pages : NULL;
        worker->is_narrow = x && engine_is_narrow(x);
        worker->kernel = kernel_for(engine, job);
        if (worker->totals.capacity > 2 * count + (1 << 16)) /* a whole matrix may have passed through them */
            ARRAY_FREE(worker->totals);
        ARRAY_RESERVE(worker->totals, count + MARGIN);
        memset(worker->totals.items, 0, count * sizeof(double));
    }
}

static bool fits_cache(const Engine *engine, const PassShape *shape, Error *error) {
    uint32_t slots = BATCHES_IN_CACHE * (shape->disk_operands + (shape->gathers_from_disk ? engine->source_pages : 0));
    return slots <= engine->cache_slots ||
           error_set(error, STATUS_NO_RESOURCE,
                     "-m is too small to page %u vectors at once; give a larger one, or another --method",
                     shape->disk_operands + 1);
}

bool engine_run(Engine *engine, const Job *job, bool stoppable, Error *error) {
    PassState state = {.engine = engine, .job = job};
    const Schedule *schedule = state.schedule = schedule_for(engine, job, list_operands(&state));
    bool uses_disk = schedule->shape.panels || schedule->shape.gathers_from_disk || schedule->shape.disk_operands;
    size_t count = schedule->batches.count, done = 0;
    bool ok = diskio_check(engine->disk, error) && fits_cache(engine, &schedule->shape, error);
    prepare_workers(engine, job);
    if (ok && uses_disk) {
        page_cache_begin(engine->cache, schedule, job->gathered, state.operands);
        post_order(&state, 0);
    }
    for (; ok && done < count && !(stoppable && done > 0 && run_limit_is_reached(engine->setup.limit)); done++) {
        if (uses_disk)
            post_order(&state, done + 1);
        ok = (!uses_disk || await_disk(engine, 1, error)) && work_batch(&state, done, error);
    }
    if (ok && uses_disk && done == count)
        post_order(&state, count + 1);
    ok = ok && (!uses_disk || await_disk(engine, 0, error));
    if (ok && engine->halo && job->gathered.vector)
        halo_finish(engine->halo);
    if (done < count)
        page_cache_drop(engine->cache, NULL); /* the disk has a whole, if older, copy of every page */
    return ok && (done == count || run_limit_fail(engine->setup.limit, error));
}
