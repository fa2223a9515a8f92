#include "common/space/paged_array.h"

#include <malloc.h>
#include <string.h>
#include <unistd.h>

#include "common/base/file.h"

enum { LEAST_SLOTS = 2, SLOT_OVERHEAD = 64, TRIM_FROM_SLOTS = 16 };

static size_t slots_within(const PagedArray *array, uint64_t memory_bytes) {
    return GREATER(memory_bytes / ((array->record_bytes << array->page_bits) + SLOT_OVERHEAD), LEAST_SLOTS);
}

static void free_slots(PagedArray *array) {
    for (size_t i = 0; i < array->slot_count; i++)
        memory_free(array->slots[i].bytes);
    memory_free(array->slots);
    if (array->slot_count >= TRIM_FROM_SLOTS)
        malloc_trim(0); /* pages are too small for the C library to give back unasked */
}

void paged_array_init(PagedArray *array, size_t record_bytes, size_t page_bytes, uint64_t memory_bytes,
                      const char *scratch_directory) {
    *array = (PagedArray){.record_bytes = record_bytes, .slot_count = 1, .directory = scratch_directory};
    while (record_bytes << (array->page_bits + 1) <= page_bytes)
        array->page_bits++;
    array->slot_limit = slots_within(array, memory_bytes);
    array->slots = memory_alloc(1, sizeof *array->slots);
}

void paged_array_free(PagedArray *array) {
    free_slots(array);
    memory_free(array->failure);
    if (array->stored_pages)
        close(array->descriptor);
    *array = (PagedArray){0};
}

bool paged_array_check(const PagedArray *array, Error *error) {
    return !array->failure || error_set(error, array->failure->status, "%s", array->failure->message);
}

/* The slots grow before any two pages have to share one, so no page ever moves. */
static void add_slots(PagedArray *array, uint64_t page) {
    size_t count = LESSER(GREATER(page + 1, 2 * array->slot_count), array->slot_limit);
    array->slots = memory_resize(array->slots, count, sizeof *array->slots);
    memset(array->slots + array->slot_count, 0, (count - array->slot_count) * sizeof *array->slots);
    array->slot_count = count;
}

static bool store(PagedArray *array, const PageSlot *slot, size_t size, Error *error) {
    if (!array->stored_pages && (array->descriptor = file_open_scratch(array->directory, error)) < 0)
        return false;
    array->stored_pages = GREATER(array->stored_pages, slot->tag);
    return file_write_at(array->descriptor, slot->bytes, size, (slot->tag - 1) * size, "a scratch file", error);
}

static bool fetch(const PagedArray *array, uint64_t page, void *out, size_t size, Error *error) {
    if (array->source)
        return array->source(array->context, page, out,
                             paged_array_span(array, page << array->page_bits) * array->record_bytes, error);
    if (page < array->stored_pages)
        return file_read_at(array->descriptor, out, size, page * size, "a scratch file", error);
    memset(out, 0, size);
    return true;
}

PageSlot *paged_array_load(PagedArray *array, uint64_t page) {
    if (page >= array->slot_count && array->slot_count < array->slot_limit)
        add_slots(array, page);
    PageSlot *slot = &array->slots[page % array->slot_count];
    size_t size = array->record_bytes << array->page_bits;
    if (!slot->bytes)
        slot->bytes = memory_resize(NULL, size, 1);
    Error error = {0};
    if (!array->failure &&
        !((!slot->dirty || store(array, slot, size, &error)) && fetch(array, page, slot->bytes, size, &error)))
        array->failure = memory_copy(&error, 1, sizeof error);
    if (array->failure)
        memset(slot->bytes, 0, size);
    slot->tag = page + 1;
    slot->dirty = false;
    return slot;
}

/* Writes out and frees the pages in memory, and sets a new bound. */
static void rebound(PagedArray *array, uint64_t memory_bytes) {
    Error error = {0};
    for (PageSlot *slot = array->slots; !array->failure && slot < array->slots + array->slot_count; slot++)
        if (slot->dirty && !store(array, slot, array->record_bytes << array->page_bits, &error))
            array->failure = memory_copy(&error, 1, sizeof error);
    free_slots(array);
    array->slots = memory_alloc(1, sizeof *array->slots);
    array->slot_count = 1;
    array->slot_limit = slots_within(array, memory_bytes);
}

bool paged_array_keep_all(PagedArray *array, uint64_t memory_bytes) {
    uint64_t pages = (array->count >> array->page_bits) + 1;
    if (pages > array->slot_limit && pages <= slots_within(array, memory_bytes))
        rebound(array, memory_bytes);
    return pages <= array->slot_limit;
}
