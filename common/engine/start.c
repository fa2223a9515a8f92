#include "common/engine/start.h"

#include <unistd.h>

#include "common/base/file.h"
#include "common/base/machine.h"
#include "common/base/progress.h"
#include "common/base/text.h"
#include "common/engine/state.h"

/* These trade the buffers of lanes, threads and the page cache against the room for further vectors. */
enum { LARGEST_IN_LANES = 1 << 15, WORKERS_SHARE = 8 };

static void place_pages(Engine *engine) {
    const Pages *pages = engine->setup.pages;
    if (engine->setup.network) {
        engine->owners = engine->setup.division->owners;
        engine->rank = engine->setup.network->rank;
        engine->halo = halo_create(engine);
        engine->unspent_bytes = halo_buffer_bytes(engine->halo);
        memory_account((int64_t)engine->unspent_bytes);
        engine->gathered_pages = memory_alloc(pages->count, sizeof *engine->gathered_pages);
    }
    for (Precision precision = 0; precision < PRECISION_COUNT; precision++) {
        uint64_t *starts = engine->page_starts[precision] = memory_alloc((size_t)pages->count + 1, sizeof *starts);
        for (PageIndex page = 0; page < pages->count; page++)
            starts[page + 1] =
                starts[page] + (engine_owns(engine, page) ? page_value_bytes(pages, page, precision) : 0);
    }
    engine->own_states = engine->page_starts[PRECISION_DOUBLE][pages->count] / sizeof(double);
}

/* No record has more entries than its panel has room for. */
static uint64_t most_flat_entries(const StoredMatrix *matrix) {
    uint64_t bytes = 0;
    for (uint32_t panel = 0; matrix->flat && panel < matrix->panels.count; panel++)
        bytes = GREATER(bytes, matrix->panels.extents[panel].size);
    return bytes / sizeof(uint32_t);
}

static Footprint measure_footprint(const Engine *engine) {
    const Pages *pages = engine->setup.pages;
    Footprint footprint = {.vector_bytes = engine->own_states * sizeof(double),
                           .slot_bytes = diskio_slot_memory(pages)};
    uint64_t largest = 0, largest_stored = 0;
    for (size_t side = 0; side < MOST_MATRICES && engine->setup.matrices[side]; side++) {
        const StoredMatrix *matrix = engine->setup.matrices[side];
        for (const Extent *extent = matrix->panels.extents; extent < matrix->panels.extents + matrix->panels.count;
             extent++) {
            footprint.matrix_bytes += extent->size;
            largest = GREATER(largest, extent->size);
            largest_stored = GREATER(largest_stored, extent->stored_size);
        }
        footprint_add_sources(&footprint, pages, matrix->graph, most_flat_entries(matrix));
        footprint.has_far_sources |= matrix->overflow.count > 0;
        footprint.fixed_bytes += matrix->overflow.bytes;
    }
    footprint.fixed_bytes += footprint_tables(pages) + footprint_worker(engine->largest_block, 0) +
                             diskio_panel_memory(largest, largest_stored);
    if (engine->setup.network) { /* records are about as evenly spread as states */
        double share = 1.25 * (double)engine->own_states / (double)engine->facts.state_count;
        footprint.matrix_bytes = (uint64_t)((double)footprint.matrix_bytes * LESSER(share, 1));
    }
    return footprint;
}

static bool choose_storage(Engine *engine, const Footprint *footprint, Error *error) {
    const EngineSetup *setup = &engine->setup;
    Storage storage = setup->storage;
    if (!setup->storage_forced && (storage == STORAGE_AUTO || footprint_need(footprint, storage) > memory_available()))
        storage = footprint_choose(footprint, memory_available());
    double modes[] = {storage_streams_matrix(storage), storage_pages_vector(storage)};
    network_reduce(setup->network, REDUCE_MAXIMUM, modes, COUNT_OF(modes));
    storage = modes[1] > 0 ? (modes[0] > 0 ? STORAGE_COMPLETE : STORAGE_VECTOR)
                           : (modes[0] > 0 ? STORAGE_MATRIX : STORAGE_IN_CORE);
    engine->counts.storage = storage;
    engine->facts.vector_on_disk = storage_pages_vector(storage);
    char *purpose = setup->storage_forced ? memory_format("%s with --storage %s", setup->name, storage_names[storage])
                                          : memory_string(setup->name);
    bool ok = memory_require(footprint_need(footprint, storage), purpose, error);
    memory_free(purpose);
    return ok;
}

/* Threads and lanes take buffers, out of the memory that the storage mode leaves over. */
static void choose_workers(Engine *engine, Footprint *footprint) {
    uint64_t over = memory_available() - footprint_need(footprint, engine->counts.storage);
    uint64_t least = footprint_worker(engine->largest_block, 0), allowed = least + over / WORKERS_SHARE;
    unsigned threads = (unsigned)LESSER(engine->facts.threads, 1 + over / 2 / least);
    uint32_t in_lanes = engine->setup.matrices[0]->flat && storage_streams_matrix(engine->counts.storage)
                            ? 0
                            : LESSER(engine->largest_block, LARGEST_IN_LANES);
    while (in_lanes > 0 &&
           threads * footprint_worker(engine->largest_block, in_lanes) > GREATER(allowed, threads * least))
        in_lanes = in_lanes * 3 / 4;
    engine->facts.threads = threads;
    engine->largest_in_lanes = in_lanes;
    footprint->fixed_bytes += threads * footprint_worker(engine->largest_block, in_lanes) - least;
}

/* The number of entries of the blocks of REACH_TABLE, and the most of any one. */
static uint64_t count_tabled(const Engine *engine, uint64_t *most) {
    uint64_t total = 0;
    for (const Matrix *matrix = engine->matrices; matrix < engine->matrices + MOST_MATRICES; matrix++)
        for (BlockIndex block = 0; matrix->reaches && block < engine->facts.blocks->count; block++) {
            uint64_t entries = matrix->reaches[block] == REACH_TABLE ? matrix->stored->graph->entries[block] : 0;
            total += entries;
            *most = GREATER(*most, entries);
        }
    return total;
}

static void find_reaches(Engine *engine, const Footprint *footprint, uint32_t slots) {
    bool pages = slots >= footprint_least_slots(footprint);
    engine->disk_setup.slot_count = slots;
    engine->stream.window = pages ? footprint_stream_slots(footprint, slots) / 2 : 0;
    engine->cache_slots = slots - 2 * engine->stream.window;
    engine->source_pages = 0;
    for (size_t side = 0; side < MOST_MATRICES && engine->setup.matrices[side]; side++) {
        memory_free(engine->matrices[side].reaches);
        matrix_find_reaches(engine, (Side)side,
                            pages ? footprint_near_pages(footprint, engine->cache_slots) : UINT32_MAX);
    }
}

/* Each filling of a source table is a pass over the vector, so it takes what it needs of most of the cache. */
static void choose_table(Engine *engine, const Footprint *footprint) {
    uint64_t most = 0, total = count_tabled(engine, &most);
    if (total == 0)
        return;
    uint32_t spare = (engine->disk_setup.slot_count - footprint_least_slots(footprint)) / 4 * 3;
    uint32_t taken = (uint32_t)LESSER(spare, (total - most) * sizeof(double) / footprint->slot_bytes);
    find_reaches(engine, footprint, engine->disk_setup.slot_count - taken);
    count_tabled(engine, &most);
    source_table_create(&engine->table, engine->facts.state_count,
                        LESSER(most + taken * footprint->slot_bytes / sizeof(double), UINT32_MAX));
}

/* With the first vector in memory, a real cache is worth its room only where few more vectors would fit, or
 * where it is small and levels might take the room of those. */
static void choose_cache(Engine *engine, const Footprint *footprint) {
    enum { WITH_LEVELS = 4 * AMPLE_VECTORS };
    const Pages *pages = engine->setup.pages;
    uint64_t available = memory_available(), over = footprint_over(footprint, engine->counts.storage, available);
    uint64_t least = footprint_least_slots(footprint), slots = footprint_checkpoint_slots(footprint);
    if (engine->facts.vector_on_disk)
        slots = footprint_slots(footprint, engine->counts.storage, available, pages);
    else if (over + footprint_for_more_vectors(footprint) < AMPLE_VECTORS * footprint->vector_bytes)
        slots = GREATER(least, GREATER(slots, LESSER(over / 8, footprint->vector_bytes / 4) / footprint->slot_bytes));
    else if (over < WITH_LEVELS * footprint->vector_bytes && least * footprint->slot_bytes < over / 4)
        slots = GREATER(slots, least);
    else
        slots = LESSER(slots, least - 1);
    find_reaches(engine, footprint, (uint32_t)slots);
    choose_table(engine, footprint);

    uint64_t by_disk = machine_free_disk(engine->setup.scratch_directory) / 10 * 9;
    by_disk -= LESSER(by_disk, pages->offsets[pages->count]); /* for the solution that the slow-mode check stores */
    engine->disk_bytes = (uint64_t)network_least(engine->setup.network, slots < least ? 0 : (double)by_disk);
    engine->kept_bytes = footprint_tables(pages) + LEAST_SPARE_BYTES + LESSER(over, footprint->vector_bytes) / 16 +
                         (slots >= least ? footprint->schedule_bytes : 0) +
                         (slots > least ? footprint->far_schedule_bytes : 0);
}

static bool open_scratch(Engine *engine, Error *error) {
    int descriptor = file_open_scratch(engine->setup.scratch_directory, error);
    bool ok = descriptor >= 0 &&
              direct_open(&engine->disk_setup.stores[STORE_SCRATCH], descriptor, true, "the scratch file", error);
    if (descriptor >= 0)
        close(descriptor);
    return ok;
}

static bool start_disk(Engine *engine, Error *error) {
    DiskSetup *setup = &engine->disk_setup;
    setup->pages = engine->setup.pages;
    setup->stores[STORE_RESULT] = engine->setup.result;
    setup->as_thread = engine->setup.must_not_fork;
    for (size_t side = 0; side < MOST_MATRICES && engine->setup.matrices[side]; side++)
        setup->matrices[side] = &engine->setup.matrices[side]->panels;
    engine->cache = page_cache_create(setup->pages, engine->cache_slots);
    return (engine->disk_bytes == 0 || open_scratch(engine, error)) && (engine->disk = diskio_start(setup, error));
}

static bool load(Engine *engine, bool only_saves, Error *error) {
    size_t block_count = engine->facts.blocks->count;
    engine->changes = memory_alloc(block_count, sizeof *engine->changes);
    engine->steps_done = memory_alloc(block_count, sizeof *engine->steps_done);
    engine->workers = memory_map(engine->facts.threads * sizeof *engine->workers, false);
    for (unsigned thread = 0; thread < engine->facts.threads; thread++)
        worker_init(&engine->workers[thread], engine, thread);
    for (size_t side = 0; side < MOST_MATRICES && engine->setup.matrices[side]; side++) {
        engine->matrices[side].records = memory_alloc(block_count, sizeof(void *));
        if (!storage_streams_matrix(engine->counts.storage) && !matrix_load(engine, (Side)side, error))
            return false;
        matrix_compile(engine, (Side)side);
    }
    Vector *stored = vector_on_disk(engine, STORE_RESULT, engine->setup.result_offset);
    engine->first = engine->facts.vector_on_disk ? stored : vector_in_memory(engine, PRECISION_DOUBLE);
    for (size_t side = 0; side < MOST_MATRICES && engine->setup.matrices[side]; side++) {
        matrix_study_diagonals(engine, (Side)side);
        matrix_narrow_profiles(engine, (Side)side);
    }
    if (engine->facts.vector_on_disk || only_saves)
        diskio_make_huge(engine->disk);
    if (engine->facts.vector_on_disk)
        return true;
    bool ok = !engine->setup.result_has_values || engine_copy(engine, stored, engine->first, error);
    engine_vector_free(engine, stored);
    return ok;
}

Engine *engine_start(const EngineSetup *setup, Error *error) {
    Engine *engine = memory_alloc(1, sizeof *engine);
    *engine = (Engine){.setup = *setup,
                       .facts = setup->facts,
                       .largest_block = blocks_largest(setup->facts.blocks),
                       .stamp = {setup->facts.passes, setup->tuning}};
    for (size_t side = 0; side < MOST_MATRICES && setup->matrices[side]; side++) {
        const StoredMatrix *stored = setup->matrices[side];
        engine->matrices[side] = (Matrix){stored, stored->flat, &stored->library,
                                          .diagonals = {stored->graph->diagonals, stored->graph->diagonals}};
    }
    place_pages(engine);
    Footprint footprint = measure_footprint(engine);
    bool ok = choose_storage(engine, &footprint, error);
    if (ok) {
        choose_workers(engine, &footprint);
        choose_cache(engine, &footprint);
        progress_detail("storage %s; %s kernels; %u threads; a cache of %u pages of up to %s",
                        storage_names[engine->counts.storage], setup->kernel->name, engine->facts.threads,
                        engine->disk_setup.slot_count, text_size(setup->pages->largest_bytes).text);
    }
    if (!(ok && start_disk(engine, error) &&
          load(engine, engine->disk_setup.slot_count < footprint_least_slots(&footprint), error))) {
        engine_stop(engine);
        return NULL;
    }
    enum { BYTES_A_SECOND = 256 << 20 }; /* a large vector waits longer for its first saving */
    engine->next_checkpoint = machine_seconds() + 1 + (double)footprint.vector_bytes / BYTES_A_SECOND;
    return engine;
}

void engine_stop(Engine *engine) {
    if (!engine)
        return;
    thread_pool_free(engine->pool);
    halo_free(engine->halo);
    memory_account(-(int64_t)engine->unspent_bytes);
    engine_vector_free(engine, engine->first);
    vectors_forget_recycled(engine);
    diskio_stop(engine->disk);
    direct_close(&engine->disk_setup.stores[STORE_SCRATCH]);
    page_cache_free(engine->cache);
    for (unsigned thread = 0; engine->workers && thread < engine->facts.threads; thread++)
        worker_free(&engine->workers[thread]);
    memory_unmap(engine->workers, engine->facts.threads * sizeof *engine->workers);
    for (size_t side = 0; side < MOST_MATRICES; side++) {
        memory_unmap(engine->matrices[side].resident, engine->matrices[side].resident_bytes);
        memory_free(engine->matrices[side].records);
        memory_free(engine->matrices[side].reaches);
        memory_free((void *)engine->matrices[side].narrow_profiles);
        matrix_forget_diagonals(&engine->matrices[side]);
        matrix_free_compiled(&engine->matrices[side]);
    }
    for (size_t i = 0; i < engine->schedule_count; i++)
        schedule_free(&engine->schedules[i]);
    memory_free((void *)engine->steps_done);
    memory_free(engine->changes);
    memory_free(engine->gathered_pages);
    for (Precision precision = 0; precision < PRECISION_COUNT; precision++)
        memory_free(engine->page_starts[precision]);
    source_table_free(&engine->table);
    ARRAY_FREE(engine->stream.pages);
    memory_free(engine);
}

Vector *engine_first_vector(Engine *engine) {
    return engine->first;
}

EngineCounts engine_counts(const Engine *engine) {
    EngineCounts counts = engine->counts;
    counts.disk = diskio_counts(engine->disk);
    counts.sweep_seconds /= (double)GREATER(engine->timed_passes, 1);
    return counts;
}
