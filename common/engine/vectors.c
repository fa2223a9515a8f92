/* Where vectors live, and their way to and from the result file. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>

#include "common/base/machine.h"
#include "common/engine/state.h"

/* A message may read a little past the last page. */
static uint64_t vector_bytes(const Engine *engine, Precision precision) {
    return round_up(engine->page_starts[precision][engine->setup.pages->count] + sizeof(double), DISK_ALIGNMENT);
}

static uint64_t disk_bytes(const Engine *engine, Precision precision) {
    return page_offsets(engine->setup.pages, precision)[engine->setup.pages->count];
}

Vector *vector_in_memory(Engine *engine, Precision precision) {
    Vector *vector = memory_alloc(1, sizeof *vector);
    size_t bytes = vector_bytes(engine, precision), filled = 0;
    *vector = (Vector){memory_map(bytes, false), .precision = precision};
    for (size_t i = 0; i < engine->recycled.count; i++) {
        Mapping *old = &engine->recycled.items[i];
        size_t moved = memory_move_pages((char *)vector->values + filled, bytes - filled, old->start, old->bytes);
        *old = (Mapping){old->start + moved, old->bytes - moved};
        filled += moved;
    }
    return vector;
}

void vectors_forget_recycled(Engine *engine) {
    for (size_t i = 0; i < engine->recycled.count; i++)
        if (engine->recycled.items[i].bytes > 0)
            memory_unmap(engine->recycled.items[i].start, engine->recycled.items[i].bytes);
    ARRAY_FREE(engine->recycled);
}

/* To touch new pages costs as much as a sweep. */
static void recycle(Engine *engine, Mapping mapping) {
    enum { MOST_MAPPINGS = 32, MOST_VECTORS = 3 };
    uint64_t whole = vector_bytes(engine, PRECISION_DOUBLE), kept = mapping.bytes;
    if (engine->recycled.count == MOST_MAPPINGS)
        vectors_forget_recycled(engine);
    for (size_t i = 0; i < engine->recycled.count; i++)
        kept += engine->recycled.items[i].bytes;
    if (memory_available() / AMPLE_VECTORS > whole && kept <= MOST_VECTORS * whole)
        ARRAY_PUSH(engine->recycled, mapping);
    else
        memory_unmap(mapping.start, mapping.bytes);
}

Vector *vector_on_disk(Engine *engine, Store store, uint64_t offset) {
    size_t count = engine->setup.pages->count;
    Vector *vector = memory_alloc(1, sizeof *vector);
    *vector = (Vector){.store = store, .offset = offset, .slots = memory_resize(NULL, count, sizeof(uint32_t))};
    memset(vector->slots, 0xff, count * sizeof(uint32_t));
    return vector;
}

/* With several ranks, the figure is the least among them. */
static uint64_t agreed_available(const Engine *engine) {
    return (uint64_t)network_least(engine->setup.network, LESSER((double)memory_available(), 1e18));
}

static uint64_t buffer_bytes(const Engine *engine, Precision precision) {
    return precision == PRECISION_NARROW ? engine->facts.threads * worker_narrow_bytes(engine->workers) : 0;
}

static unsigned room_in_memory(const Engine *engine, Precision precision) {
    enum { MOST_VECTORS = 1024 };
    uint64_t available = memory_available(), kept = engine->kept_bytes + buffer_bytes(engine, precision);
    uint64_t room = available > kept ? (available - kept) / vector_bytes(engine, precision) : 0;
    return (unsigned)network_least(engine->setup.network,
                                   engine->facts.vector_on_disk ? 0 : (double)LESSER(room, MOST_VECTORS));
}

static unsigned room_on_disk(const Engine *engine, Precision precision) {
    unsigned places = MOST_DISK_VECTORS - 1 - (unsigned)__builtin_popcountll(engine->scratch_in_use);
    return (unsigned)LESSER(places, engine->disk_bytes / disk_bytes(engine, precision));
}

unsigned engine_room_in_memory(const Engine *engine) {
    return room_in_memory(engine, PRECISION_DOUBLE);
}

unsigned engine_room(const Engine *engine) {
    return room_in_memory(engine, PRECISION_DOUBLE) + room_on_disk(engine, PRECISION_DOUBLE);
}

/* Products of rates and values, and their sums, must be in the range of floats. */
static bool may_be_narrow(const Engine *engine) {
    const double widest = 0x1p40;
    const ChainFacts *facts = &engine->facts;
    bool has_buffers =
        network_least(engine->setup.network, buffer_bytes(engine, PRECISION_NARROW) <= memory_available() / 2) > 0;
    return has_buffers && facts->largest_exit_rate < widest * LESSER(facts->smallest_rate, 1) &&
           facts->smallest_rate > 1 / widest;
}

unsigned engine_narrow_room_in_memory(const Engine *engine) {
    return may_be_narrow(engine) ? room_in_memory(engine, PRECISION_NARROW) : 0;
}

unsigned engine_narrow_room(const Engine *engine) {
    return may_be_narrow(engine) ? room_in_memory(engine, PRECISION_NARROW) + room_on_disk(engine, PRECISION_NARROW)
                                 : 0;
}

bool engine_is_narrow(const Vector *vector) {
    return vector->precision == PRECISION_NARROW;
}

bool engine_narrow_has_faded(Engine *engine) {
    double faded = 0;
    for (Worker *worker = engine->workers; worker < engine->workers + engine->facts.threads; worker++) {
        faded += worker->has_faded;
        worker->has_faded = false;
    }
    engine_share_maxima(engine, &faded, 1);
    return faded > 0;
}

uint64_t engine_spare_memory(const Engine *engine) {
    uint64_t available = agreed_available(engine);
    uint64_t own = footprint_tables(engine->setup.pages) / 2; /* for the schedules that are still to be made */
    return available > own ? available - own : 0;
}

/* A rank's scratch file is sparse, with only its own pages written, so none of it is reserved. */
static Vector *create_vector(Engine *engine, Precision precision, Error *error) {
    if (room_in_memory(engine, precision) > 0)
        return vector_in_memory(engine, precision);
    if (room_on_disk(engine, precision) == 0) {
        error_set(error, STATUS_NO_RESOURCE,
                  "there is no room for another vector; give a larger -m, a --scratch with more space, or another "
                  "--method");
        return NULL;
    }
    const DirectFile *scratch = &engine->disk_setup.stores[STORE_SCRATCH];
    unsigned place = (unsigned)__builtin_ctzll(~engine->scratch_in_use);
    uint64_t offset = place * disk_bytes(engine, PRECISION_DOUBLE), size = disk_bytes(engine, precision);
    if (!engine->halo && fallocate(scratch->descriptor, 0, (off_t)offset, (off_t)size) != 0 && errno != EOPNOTSUPP &&
        errno != ENOSYS) {
        error_system(error, errno, "cannot reserve space for a vector in %s", engine->setup.scratch_directory);
        return NULL;
    }
    diskio_make_huge(engine->disk);
    engine->scratch_in_use |= UINT64_C(1) << place;
    engine->disk_bytes -= size;
    Vector *vector = vector_on_disk(engine, STORE_SCRATCH, offset);
    vector->precision = precision;
    return vector;
}

Vector *engine_vector(Engine *engine, Error *error) {
    return create_vector(engine, PRECISION_DOUBLE, error);
}

Vector *engine_narrow_vector(Engine *engine, Error *error) {
    for (unsigned thread = 0; thread < engine->facts.threads; thread++)
        worker_allow_narrow(&engine->workers[thread]);
    Vector *vector = create_vector(engine, PRECISION_NARROW, error);
    engine->narrow_vectors += vector != NULL;
    return vector;
}

/* On a disk with little to spare the space is given back, since the next vector in this place may be a narrow one. */
static void release_place(Engine *engine, const Vector *vector) {
    uint64_t size = disk_bytes(engine, vector->precision);
    engine->scratch_in_use &= ~(UINT64_C(1) << vector->offset / disk_bytes(engine, PRECISION_DOUBLE));
    engine->disk_bytes += size;
    if (engine->disk_bytes < MOST_DISK_VECTORS * size)
        fallocate(engine->disk_setup.stores[STORE_SCRATCH].descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                  (off_t)vector->offset, (off_t)size);
}

void engine_vector_free(Engine *engine, Vector *vector) {
    if (!vector)
        return;
    if (vector->slots)
        page_cache_drop(engine->cache, vector);
    if (vector->slots && vector->store == STORE_SCRATCH)
        release_place(engine, vector);
    if (vector->values)
        recycle(engine, (Mapping){vector->values, vector_bytes(engine, vector->precision)});
    if (engine_is_narrow(vector) && --engine->narrow_vectors == 0)
        for (unsigned thread = 0; thread < engine->facts.threads; thread++)
            worker_forget_narrow(&engine->workers[thread]);
    memory_free(vector->slots);
    memory_free(vector);
}

static void copy_block(const Visit *visit, void *context) {
    (void)context;
    memcpy(visit->values[1], visit->values[0], visit->size * sizeof(double));
}

bool engine_copy(Engine *engine, Vector *from, Vector *to, Error *error) {
    Pass pass = {.visit = copy_block, .operands = {{from, ACCESS_READ}, {to, ACCESS_WRITE}}};
    return engine_run(engine, &(Job){.pass = &pass}, false, error);
}

bool engine_save(Engine *engine, Vector *vector, uint64_t offset, Error *error) {
    if (vector->slots && vector->store == STORE_RESULT && vector->offset == offset)
        return diskio_check(engine->disk, error);
    engine->stamp.passes = engine->facts.passes;
    Vector *saved = vector_on_disk(engine, STORE_RESULT, offset);
    bool ok = engine_copy(engine, vector, saved, error);
    engine_vector_free(engine, saved);
    return ok;
}

/* A first vector on disk is its own checkpoint. Each rank saves by its own clock, since pages may differ in age. */
bool engine_checkpoint(Engine *engine, Vector *x, uint64_t tuning, bool now, Error *error) {
    double started = machine_seconds();
    engine->stamp.tuning = tuning;
    if ((engine->facts.vector_on_disk && !engine_is_narrow(x)) || (!now && started < engine->next_checkpoint))
        return true;
    bool ok = engine_save(engine, x, engine->setup.result_offset, error);
    engine->next_checkpoint = checkpoint_next_due(started);
    return ok;
}
