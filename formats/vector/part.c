#include "formats/vector/part.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "common/base/output.h"
#include "common/base/path.h"
#include "formats/plan/blocks_codec.h"
#include "formats/vector/layout.h"
#include "formats/vector/part_start.h"
#include "formats/vector/step_file.h"

static void name_files(Part *part, const char *output, const PartOrigin *origin) {
    *part = (Part){*origin,
                   memory_string(output),
                   memory_format("%s.part", output),
                   memory_format("%s.steps", output),
                   .descriptor = -1,
                   .first.path = memory_format("%s.first", output)};
}

bool part_lock(Part *part, const char *output, const PartOrigin *origin, Error *error) {
    name_files(part, output, origin);
    if (!output_check(output, error))
        return false;
    part->descriptor = file_open_locked(part->path, output, error);
    part->locked = part->descriptor >= 0;
    part->has_values = part->locked && lseek(part->descriptor, 0, SEEK_END) > 0; /* until we know better */
    return part->locked;
}

bool part_join(Part *part, const char *output, const PartOrigin *origin, Error *error) {
    name_files(part, output, origin);
    part->descriptor = open(part->path, O_RDWR | O_CLOEXEC);
    if (part->descriptor < 0)
        return error_system(error, errno, "cannot open %s, which must be on a disk that all ranks share", part->path);
    return direct_open(&part->direct, part->descriptor, true, part->path, error);
}

bool part_flush(Part *part, Error *error) {
    return file_sync(part->descriptor, part->path, error);
}

bool part_add_region(Part *part, uint64_t *offset, Error *error) {
    char *directory = path_directory(part->path);
    bool ok = file_require_space(directory, part_region_bytes(part), "the vector", error) &&
              container_add_region(&part->writer, PAGES_TAG, part_region_bytes(part), error);
    memory_free(directory);
    *offset = part->writer.end - part_region_bytes(part);
    part->region_count++;
    return ok;
}

/* In place of any earlier ones, which stay in the file until the next commit. */
static bool add_answers(Part *part, Error *error) {
    SectionArray *sections = &part->writer.sections;
    size_t kept = 0;
    for (size_t i = 0; i < sections->count; i++)
        if (memcmp(sections->items[i].tag, ANSWERS_TAG, sizeof sections->items[i].tag) != 0)
            sections->items[kept++] = sections->items[i];
    sections->count = kept;
    const Bytes *answers = &part->answers;
    return container_add(&part->writer, ANSWERS_TAG, SECTION_ZSTD, answers->count ? answers->items : (const void *)"",
                         answers->count, error);
}

bool part_keep_answers(Part *part, Error *error) {
    part->writer.durable = part->is_kept = true;
    return add_answers(part, error) && container_commit(&part->writer, error);
}

bool part_describe(Part *part, Error *error) {
    const PartOrigin *origin = &part->origin;
    const Container *space = origin->space_file, *input = origin->input_file;
    Bytes bytes = {0};
    bytes_put_hash(&bytes, origin->states_hash);
    bytes_put_hash(&bytes, origin->settings_hash);
    bytes_put_u32(&bytes, origin->pages->capacity);
    blocks_encode(&bytes, origin->pages->blocks);
    bool ok = container_add(&part->writer, HEAD_TAG, SECTION_ZSTD, bytes.items, bytes.count, error) &&
              container_add(&part->writer, CHECKED_TAG, SECTION_OPTIONAL, "", 0, error) &&
              (!origin->is_reordered || container_add(&part->writer, REORDERED_TAG, 0, "", 0, error)) &&
              container_add_link(&part->writer, FILE_SPACE, space->path, space->identity, error) &&
              container_add_link(&part->writer, input->kind, input->path, input->identity, error) &&
              (!part->answers.count || add_answers(part, error)) && container_commit(&part->writer, error) &&
              direct_open(&part->direct, part->descriptor, true, part->path, error);
    ARRAY_FREE(bytes);
    return ok;
}

/* The writer is given the final name, which a link must not be. */
bool part_start_afresh(Part *part, Error *error) {
    container_attach(&part->writer, part->descriptor, part->output, FILE_VECTOR);
    return file_empty(part->descriptor, part->path, error) && part_add_region(part, &part->offset, error) &&
           part_describe(part, error);
}

static bool move_page(Part *part, PageIndex page, PageHeader *header, bool writes, Error *error) {
    const Pages *pages = part->origin.pages;
    size_t bytes = page_bytes(pages, page, PRECISION_DOUBLE);
    if (writes)
        page_seal(pages, page, PRECISION_DOUBLE, part->stamp, header);
    IoRequest request = {&part->direct,     writes,         part->offset + pages->offsets[page], bytes,
                         {{header, bytes}}, .part_count = 1};
    return request_perform(&request, error) &&
           (writes || page_is_whole(pages, page, PRECISION_DOUBLE, header) ||
            error_set(error, STATUS_NO_RESOURCE, "%s has changed under us; run the same command again", part->path));
}

typedef struct {
    ValueSource *source;
    void *context;
    const double *from;
    double *to;
} Counterpart;

static bool move_pages(Part *part, Counterpart other, Error *error) {
    const Pages *pages = part->origin.pages;
    PageHeader *header = memory_map(pages->largest_bytes, false);
    bool ok = true;
    for (PageIndex page = 0; ok && page < pages->count; page++) {
        StateIndex first = page_first_state(pages, page);
        size_t count = page_states(pages, page);
        if (other.from)
            memcpy(page_values(header), other.from + first, count * sizeof(double));
        ok = (!other.source || other.source(other.context, first, count, page_values(header), error)) &&
             move_page(part, page, header, !other.to, error);
        if (other.to)
            memcpy(other.to + first, page_values(header), count * sizeof(double));
    }
    memory_unmap(header, pages->largest_bytes);
    part->has_values |= ok;
    return ok;
}

bool part_copy_from(Part *part, ValueSource *source, void *context, Error *error) {
    return move_pages(part, (Counterpart){.source = source, .context = context}, error);
}

bool part_store(Part *part, const double *values, Error *error) {
    return move_pages(part, (Counterpart){.from = values}, error);
}

bool part_load(Part *part, double *values, Error *error) {
    return move_pages(part, (Counterpart){.to = values}, error);
}

/* Another program may have cut, removed or replaced the file meanwhile, and then it must not replace a result. */
static bool reads_back(const Part *part, Error *error) {
    Container file = {0};
    bool ok = container_open(&file, part->path, FILE_VECTOR, NULL, error) && container_verify(&file, error) &&
              (hash_equal(file.identity, part->writer.identity) ||
               container_damaged(&file, "another program has replaced it", error));
    container_close(&file);
    return ok;
}

bool part_finish(Part *part, const SolveReport *report, const VectorEntries *vectors, Error *error) {
    Bytes bytes = {0};
    result_encode(&bytes, report, vectors->items, vectors->count, part->origin.pages->blocks->count);
    part->writer.durable |= !report->converged && report->solve_seconds > 1; /* less is not worth the wait */
    part->first.is_stored &= !report->converged;
    bool ok =
        (!part->first.is_stored || container_add(&part->writer, FIRST_SOLUTION_TAG, SECTION_OPTIONAL, "", 0, error)) &&
        (report->converged || !part->has_final_long_run ||
         container_add(&part->writer, LONG_RUN_TAG, SECTION_OPTIONAL, "", 0, error)) &&
        (!report->is_stuck || container_add(&part->writer, STUCK_TAG, SECTION_OPTIONAL, "", 0, error)) &&
        container_add(&part->writer, RESULT_TAG, SECTION_ZSTD, bytes.items, bytes.count, error) &&
        add_answers(part, error) && container_commit(&part->writer, error) &&
        (!report->converged ||
         (reads_back(part, error) && file_publish(part->descriptor, part->path, part->output, error)));
    part->is_kept |= ok;
    part->keeps_first = ok && part->first.is_stored;
    if (ok && report->converged)
        step_files_remove(part->step_path);
    ARRAY_FREE(bytes);
    return ok;
}

void part_close(Part *part) {
    if (part->locked && !part->has_values && !part->is_kept)
        unlink(part->path);
    if (part->locked && !part->keeps_first)
        unlink(part->first.path);
    memory_free((void *)part->first.path);
    direct_close(&part->direct);
    if (part->path && part->descriptor >= 0)
        close(part->descriptor);
    container_writer_close(&part->writer);
    ARRAY_FREE(part->answers);
    memory_free(part->step_path);
    memory_free(part->path);
    memory_free(part->output);
    *part = (Part){0};
}
