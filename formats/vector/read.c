/* Reads a .vec file. */
#include <fcntl.h>
#include <string.h>

#include "formats/plan/blocks_codec.h"
#include "formats/vector/layout.h"

static void decode_head(Reader *reader, VectorFile *file) {
    VectorPages *stored = file->pages;
    file->states_hash = reader_hash(reader);
    file->settings_hash = reader_hash(reader);
    uint32_t capacity = reader_u32(reader);
    blocks_decode(reader, &file->blocks);
    reader->failed |= capacity == 0 || capacity > 2 * MOST_BLOCK_STATES;
    if (reader->failed)
        return;
    pages_cut(&stored->pages, &file->blocks, capacity);
    for (const Section *region = NULL; (region = container_find(&file->file, PAGES_TAG, region));) {
        reader->failed |= region->stored_size != stored->pages.offsets[stored->pages.count] || region->offset == 0;
        ARRAY_PUSH(stored->regions, region->offset);
    }
    reader->failed |= stored->regions.count == 0;
}

static bool decode_section(VectorFile *file, const char *tag, void (*decode)(Reader *, VectorFile *), Error *error) {
    Bytes bytes = {0};
    bool ok = container_read_tag(&file->file, tag, &bytes, error);
    Reader reader = reader_over(bytes.items, bytes.count);
    decode(&reader, file);
    ARRAY_FREE(bytes);
    return ok && (!reader.failed || container_damaged(&file->file, "its description makes no sense", error));
}

bool vector_file_open_head(VectorFile *file, const char *path, Error *error) {
    VectorPages *stored = file->pages = memory_alloc(1, sizeof *file->pages);
    if (!container_open(&file->file, path, FILE_VECTOR, HEAD_TAG PAGES_TAG RESULT_TAG ANSWERS_TAG REORDERED_TAG,
                        error) ||
        !decode_section(file, HEAD_TAG, decode_head, error))
        return false;
    stored->held = memory_alloc(stored->pages.largest_bytes, 1);
    stored->has_result = container_find(&file->file, RESULT_TAG, NULL) != NULL;
    file->has_final_long_run = container_find(&file->file, LONG_RUN_TAG, NULL) != NULL;
    file->report.is_stuck = container_find(&file->file, STUCK_TAG, NULL) != NULL;
    file->is_reordered = container_find(&file->file, REORDERED_TAG, NULL) != NULL;
    file->is_checked = container_find(&file->file, CHECKED_TAG, NULL) != NULL;
    posix_fadvise(file->file.descriptor, 0, 0, POSIX_FADV_SEQUENTIAL);
    const Section *answers = container_find(&file->file, ANSWERS_TAG, NULL);
    return (!stored->has_result || decode_section(file, RESULT_TAG, result_decode, error)) &&
           (!answers || container_read(&file->file, answers, &file->answers, error));
}

/* A large vector is read once and in order, so what lies behind need not crowd the page cache. */
bool vector_fetch_page(VectorFile *file, uint32_t region, PageIndex page, Error *error) {
    enum { STRETCH = 32 << 20 };
    VectorPages *stored = file->pages;
    uint64_t offset = stored->regions.items[region] + stored->pages.offsets[page];
    size_t bytes = page_bytes(&stored->pages, page, PRECISION_DOUBLE);
    if (offset / STRETCH != (offset + bytes) / STRETCH)
        posix_fadvise(file->file.descriptor, (off_t)(offset / STRETCH * STRETCH), STRETCH, POSIX_FADV_DONTNEED);
    stored->held_offset = 0;
    return file_read_at(file->file.descriptor, stored->held, bytes, offset, file->file.path, error);
}

static bool hold_page(VectorFile *file, uint32_t region, PageIndex page, Error *error) {
    VectorPages *stored = file->pages;
    uint64_t offset = stored->regions.items[region] + stored->pages.offsets[page];
    if (stored->held_offset == offset)
        return true;
    if (!vector_fetch_page(file, region, page, error))
        return false;
    if (!page_is_whole(&stored->pages, page, PRECISION_DOUBLE, stored->held))
        return container_damaged(&file->file, "a page fails its checksum, or was never written", error);
    stored->held_offset = offset;
    return true;
}

/* A solve that was killed has left only pages, or only answers, or both. */
static bool describe_pages(VectorFile *file, Error *error) {
    const VectorPages *stored = file->pages;
    double sum = 0;
    file->report = (SolveReport){.method = "unknown", .error_estimate = INFINITY, .residual = INFINITY};
    if (file->answers.count > 0 && !hold_page(file, 0, 0, &(Error){0}))
        return true;
    for (PageIndex page = 0; page < stored->pages.count; page++) {
        if (!vector_fetch_page(file, 0, page, error))
            return false;
        if (!page_is_whole(&stored->pages, page, PRECISION_DOUBLE, stored->held))
            return error_set(error, STATUS_BAD_INPUT, "%s has no whole vector yet; run gsoc again to go on",
                             file->file.path);
        file->report.sweeps = GREATER(file->report.sweeps, stored->held->stamp.passes);
        for (size_t k = 0; k < page_states(&stored->pages, page); k++)
            sum += page_values(stored->held)[k];
    }
    ARRAY_PUSH(file->vectors, (VectorEntry){memory_string(LONG_RUN_VECTOR), .scale = sum > 0 ? 1 / sum : 1});
    return true;
}

bool vector_file_open(VectorFile *file, const char *path, Error *error) {
    return vector_file_open_head(file, path, error) && (file->pages->has_result || describe_pages(file, error));
}

bool vector_read(VectorFile *file, size_t vector, StateIndex first, size_t count, double *values, Error *error) {
    const Pages *pages = &file->pages->pages;
    const VectorEntry *entry = &file->vectors.items[vector];
    StateIndex state_count = file->blocks.starts[file->blocks.count];
    if (first > state_count || count > state_count - first)
        return container_damaged(&file->file, "it has too few states", error);
    for (PageIndex page = pages->of_block[blocks_find(&file->blocks, first)]; count > 0; page++) {
        if (!hold_page(file, entry->region, page, error))
            return false;
        size_t skipped = first - page_first_state(pages, page),
               taken = LESSER(count, page_states(pages, page) - skipped);
        const double *stored = page_values(file->pages->held) + skipped;
        for (size_t k = 0; k < taken; k++)
            values[k] = entry->scale * stored[k];
        values += taken;
        first += taken;
        count -= taken;
    }
    return true;
}

bool vector_source_read(void *source, StateIndex first, size_t count, double *values, Error *error) {
    const VectorSource *own = source;
    return vector_read(own->file, own->vector, first, count, values, error);
}

void vector_entries_free(VectorEntries *vectors) {
    for (size_t i = 0; i < vectors->count; i++) {
        memory_free(vectors->items[i].name);
        memory_free(vectors->items[i].errors);
    }
    ARRAY_FREE(*vectors);
}

void vector_file_close(VectorFile *file) {
    if (file->pages) {
        pages_free(&file->pages->pages);
        ARRAY_FREE(file->pages->regions);
        memory_free(file->pages->held);
        memory_free(file->pages);
    }
    vector_entries_free(&file->vectors);
    ARRAY_FREE(file->answers);
    blocks_free(&file->blocks);
    container_close(&file->file);
    *file = (VectorFile){0};
}

bool vector_find(const VectorFile *file, const char *name, size_t *vector, Error *error) {
    for (*vector = 0; *vector < file->vectors.count; ++*vector)
        if (strcmp(file->vectors.items[*vector].name, name) == 0)
            return true;
    error_set(error, STATUS_BAD_INPUT, "%s has no vector '%s'; ", file->file.path, name);
    error_append(error, file->vectors.count ? "give --vector with one of" : "it holds only answers to properties");
    for (size_t i = 0; i < file->vectors.count; i++)
        error_append(error, "%s %s", i ? "," : "", file->vectors.items[i].name);
    return false;
}
