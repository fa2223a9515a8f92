#include "formats/vector/step_file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/progress.h"
#include "formats/container/container.h"

#define STEP_TAG "STEP"
#define VALUES_TAG "VALS"

typedef struct {
    const StepFiles *file;
    char *path;
    size_t vector_count;
    int descriptor;
    Access access;
    double *buffer; /* where the values are only checked */
    double checksum[CHECKSUM_PARTS];
    Error error;
} Move;

static size_t vector_count(const Snapshot *snapshot) {
    size_t count = 0;
    while (count < MOST_SNAPSHOT_VECTORS && snapshot->vectors[count])
        count++;
    return count;
}

uint64_t step_file_bytes(const StepFiles *file, const Snapshot *snapshot) {
    return vector_count(snapshot) * engine_facts(file->engine)->state_count * sizeof(double);
}

static Move move_of(const StepFiles *file, const Snapshot *snapshot, Access access) {
    return (Move){file, memory_format("%s/%016" PRIx64, file->folder, snapshot->key.low), vector_count(snapshot),
                  .access = access};
}

static void move_block(const Visit *visit, void *context) {
    Move *move = context;
    size_t bytes = visit->size * sizeof(double);
    for (size_t i = 0; i < move->vector_count && !move->error.status; i++) {
        uint64_t position = visit->first * move->vector_count + i * visit->size;
        uint64_t offset = CONTAINER_ALIGNMENT + position * sizeof(double);
        double *values = move->buffer ? move->buffer : visit->values[i];
        if (move->access == ACCESS_READ)
            file_write_at(move->descriptor, values, bytes, offset, move->path, &move->error);
        else
            file_read_at(move->descriptor, values, bytes, offset, move->path, &move->error);
        checksum_add(visit->sums, position, values, visit->size);
    }
}

static bool move_vectors(Move *move, const Snapshot *snapshot, Error *error) {
    Pass pass = {move_block, move, .sums = move->checksum, .sum_count = CHECKSUM_PARTS, .serial = true};
    for (size_t i = 0; !move->buffer && i < move->vector_count; i++)
        pass.operands[i] = (Operand){snapshot->vectors[i], move->access};
    bool ok = engine_visit(move->file->engine, &pass, error);
    if (ok && move->error.status)
        *error = move->error;
    return ok && !move->error.status;
}

/* Also makes each rank wait for the others. */
static bool holds_on_all_ranks(const StepFiles *file, bool holds) {
    double fails = !holds;
    network_reduce(file->network, REDUCE_MAXIMUM, &fails, 1);
    return fails == 0;
}

static void put_name(Bytes *bytes, const StepFiles *file, const Snapshot *snapshot) {
    bytes_put_hash(bytes, file->space);
    bytes_put_hash(bytes, snapshot->key);
    bytes_put_u64(bytes, vector_count(snapshot));
    bytes_put_u64(bytes, snapshot->state_size);
}

static bool write_own_blocks(Move *move, const Snapshot *snapshot, Error *error) {
    const char *path = move->path;
    char *temporary = memory_format("%s.tmp", path);
    move->descriptor = open(temporary, O_WRONLY | O_CLOEXEC);
    memory_free(temporary);
    if (move->descriptor < 0)
        return error_system(error, errno, "cannot write %s", path);
    bool ok = move_vectors(move, snapshot, error) && file_sync(move->descriptor, path, error);
    posix_fadvise(move->descriptor, 0, 0, POSIX_FADV_DONTNEED);
    close(move->descriptor);
    return ok;
}

bool step_file_write(const StepFiles *file, const Snapshot *snapshot, Error *error) {
    bool leads = engine_facts(file->engine)->is_first_rank;
    ContainerWriter writer = {0};
    Move move = move_of(file, snapshot, ACCESS_READ);
    if (leads)
        mkdir(file->folder, 0777); /* if it is not there after this, the next call says so */
    bool ok = (!leads || (container_create(&writer, move.path, FILE_VECTOR, error) &&
                          container_add_region(&writer, VALUES_TAG, step_file_bytes(file, snapshot), error))) &&
              holds_on_all_ranks(file, true) && write_own_blocks(&move, snapshot, error) &&
              holds_on_all_ranks(file, true);
    Bytes bytes = {0};
    put_name(&bytes, file, snapshot);
    bytes_put(&bytes, move.checksum, sizeof move.checksum);
    bytes_put(&bytes, snapshot->state, snapshot->state_size);
    ok = ok && (!leads || (container_add(&writer, STEP_TAG, 0, bytes.items, bytes.count, error) &&
                           container_commit(&writer, error)));
    ARRAY_FREE(bytes);
    container_writer_close(&writer);
    memory_free(move.path);
    return ok;
}

/* Reads the values twice, so that bad ones never reach the vectors. */
static bool load(Move *move, const Snapshot *snapshot, const unsigned char *stored, bool *found, Error *error) {
    Reader reader = reader_over(stored, sizeof move->checksum + snapshot->state_size);
    move->buffer = memory_alloc(blocks_largest(engine_facts(move->file->engine)->blocks), sizeof(double));
    bool ok = move_vectors(move, snapshot, error);
    memory_free(move->buffer);
    move->buffer = NULL;
    for (unsigned part = 0; part < CHECKSUM_PARTS; part++)
        *found &= reader_real(&reader) == move->checksum[part];
    if (ok && !*found)
        progress_warn("%s is damaged, so its work is done again", move->path);
    if (!ok || !*found)
        return ok;
    memcpy(snapshot->state, reader.at, snapshot->state_size);
    return move_vectors(move, snapshot, error);
}

bool step_file_read(const StepFiles *file, const Snapshot *snapshot, bool *found, Error *error) {
    Container container = {0};
    Bytes name = {0}, bytes = {0};
    Error ignored = {0};
    put_name(&name, file, snapshot);
    Move move = move_of(file, snapshot, ACCESS_WRITE);
    *found =
        holds_on_all_ranks(file, container_open(&container, move.path, FILE_VECTOR, STEP_TAG VALUES_TAG, &ignored) &&
                                     container_read_tag(&container, STEP_TAG, &bytes, &ignored) &&
                                     bytes.count == name.count + sizeof move.checksum + snapshot->state_size &&
                                     memcmp(bytes.items, name.items, name.count) == 0);
    move.descriptor = container.descriptor;
    bool ok = !*found || load(&move, snapshot, bytes.items + name.count, found, error);
    ARRAY_FREE(bytes);
    ARRAY_FREE(name);
    container_close(&container);
    memory_free(move.path);
    return ok;
}

void step_files_remove(const char *folder) {
    enum { NAME_LENGTH = 16 };
    DIR *listing = opendir(folder);
    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));)
        if (strspn(entry->d_name, "0123456789abcdef") == NAME_LENGTH)
            unlinkat(dirfd(listing), entry->d_name, 0);
    closedir(listing);
    rmdir(folder);
}
