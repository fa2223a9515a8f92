/* Goes on from the working file that an earlier run has left, mending what a crash has torn. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "common/base/output.h"
#include "common/base/progress.h"
#include "formats/vector/layout.h"
#include "formats/vector/part_start.h"

static bool is_usable(const Pages *pages, PageIndex page, PageHeader *header) {
    bool usable = page_is_whole(pages, page, PRECISION_DOUBLE, header);
    for (size_t k = 0, count = usable ? page_states(pages, page) : 0; k < count; k++)
        usable &= isfinite(page_values(header)[k]) != 0;
    return usable;
}

/* Finds the newest stamp, and fills with zeros each page that is torn or missing, unless all are. */
static bool mend_pages(Part *part, VectorFile *old, Error *error) {
    const Pages *pages = &old->pages->pages;
    PageHeader *header = old->pages->held;
    ARRAY(PageIndex) broken = {0};
    bool ok = true;
    for (PageIndex page = 0; ok && page < pages->count; page++) {
        ok = vector_fetch_page(old, 0, page, error);
        if (!is_usable(pages, page, header))
            ARRAY_PUSH(broken, page);
        else if (header->stamp.passes >= part->stamp.passes)
            part->stamp = header->stamp;
    }
    part->has_values = !ok || broken.count < pages->count;
    for (size_t i = 0; ok && part->has_values && i < broken.count; i++) {
        PageIndex page = broken.items[i];
        memset(header, 0, pages->largest_bytes);
        page_seal(pages, page, PRECISION_DOUBLE, part->stamp, header);
        ok = file_write_at(part->descriptor, header, page_bytes(pages, page, PRECISION_DOUBLE),
                           old->pages->regions.items[0] + pages->offsets[page], part->path, error);
    }
    if (ok && part->has_values && broken.count > 0)
        progress_warn("%s is damaged or unwritten in %zu of its %u pages, which start afresh", part->path, broken.count,
                      pages->count);
    ARRAY_FREE(broken);
    return ok;
}

static bool same_pages(const Pages *a, const Pages *b) {
    return a->count == b->count && memcmp(a->firsts, b->firsts, a->count * sizeof(BlockIndex)) == 0 &&
           a->blocks->count == b->blocks->count &&
           memcmp(a->blocks->starts, b->blocks->starts, (a->blocks->count + 1) * sizeof(StateIndex)) == 0;
}

static bool go_on_in_place(Part *part, VectorFile *old, Error *error) {
    container_attach(&part->writer, part->descriptor, part->output, FILE_VECTOR);
    ARRAY_PUSH(part->writer.sections, *container_find(&old->file, PAGES_TAG, NULL));
    part->writer.end = old->file.file_size;
    part->offset = old->pages->regions.items[0];
    part->region_count = 1;
    part->writer.durable = true;
    bool ok = part_describe(part, error);
    for (size_t i = 1; ok && i < old->pages->regions.count; i++) /* nothing names these any more */
        fallocate(part->descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)old->pages->regions.items[i],
                  (off_t)part_region_bytes(part));
    return ok;
}

/* The blocks have changed, so the values move to a new file, which then takes the old one's name. */
static bool go_on_in_a_copy(Part *part, VectorFile *old, Error *error) {
    OutputFile copy = {0};
    int old_descriptor = part->descriptor;
    vector_entries_free(&old->vectors);
    ARRAY_PUSH(old->vectors, (VectorEntry){.scale = 1});
    bool ok = output_open(&copy, part->path, error);
    part->descriptor = ok ? fcntl(copy.descriptor, F_DUPFD_CLOEXEC, 0) : -1;
    ok = ok && part_start_afresh(part, error) &&
         part_copy_from(part, vector_source_read, &(VectorSource){old, 0}, error) && output_commit(&copy, error);
    output_close(&copy);
    close(old_descriptor);
    return ok;
}

/* Sets has_values to whether the file is of any use; if not, says why. One that cannot be read just now may well be. */
static bool open_earlier(Part *part, VectorFile *old, Error *error) {
    Error why = {0};
    Hash space = {0};
    if (vector_file_open_head(old, part->path, &why))
        memory_free(container_link(&old->file, FILE_SPACE, &space, &why));
    if (why.status == STATUS_NO_RESOURCE)
        return error_set(error, why.status, "%s", why.message);
    if (why.status)
        progress_warn("starting afresh, since %.*s", (int)strcspn(why.message, ";"), why.message);
    else if (!hash_equal(space, part->origin.space_file->identity))
        progress_warn("starting afresh, since %s is stale: it belongs to another chain", part->path);
    part->has_values = !why.status && hash_equal(space, part->origin.space_file->identity);
    return true;
}

bool part_resume(Part *part, Error *error) {
    VectorFile old = {0};
    bool ok = !part->has_values || open_earlier(part, &old, error);
    if (part->has_values && old.is_checked)
        bytes_put(&part->answers, old.answers.items, old.answers.count);
    part->is_kept = part->answers.count > 0;
    ok = ok && (!part->has_values || mend_pages(part, &old, error));
    if (!hash_equal(old.settings_hash, part->origin.settings_hash))
        part->stamp.tuning = 0;
    else if (part->has_values)
        part->first.is_stored = container_find(&old.file, FIRST_SOLUTION_TAG, NULL) != NULL;
    if (ok && !part->has_values)
        ok = part_start_afresh(part, error);
    else if (ok)
        ok = (same_pages(&old.pages->pages, part->origin.pages) ? go_on_in_place : go_on_in_a_copy)(part, &old, error);
    vector_file_close(&old);
    return ok;
}
