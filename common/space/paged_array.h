/* An array of fixed-size records that may be larger than memory. Pages that do not fit go to a scratch file, or come
 * from a source that the owner names.
 *
 * A failed read or write is remembered, and the array then goes on with zeros. So a loop over it needs no checks, but
 * must call paged_array_check before it trusts a result. Zeroed, an array is safe to free. */
#ifndef STEADY_SPACE_PAGED_ARRAY_H
#define STEADY_SPACE_PAGED_ARRAY_H

#include "common/base/memory.h"

enum { PAGE_FOR_SCANS = 32 << 10, PAGE_FOR_JUMPS = 4 << 10 };

typedef struct {
    unsigned char *bytes;
    uint64_t tag; /* the page's number + 1, or 0 */
    bool dirty;
} PageSlot;

typedef bool PageSource(void *context, uint64_t page, void *out, size_t size, Error *error);

typedef struct {
    uint64_t count; /* the owner may change it; a record that was never written is zero */
    size_t record_bytes;
    unsigned page_bits; /* a page has 2^page_bits records */
    PageSlot *slots;    /* page p can only be in slot p % slot_count */
    size_t slot_count, slot_limit;
    const char *directory;
    int descriptor;
    uint64_t stored_pages; /* the scratch file, open where this is not 0, ends here */
    PageSource *source;    /* where set, the array is read-only */
    void *context;
    Error *failure;
} PagedArray;

/* A page has at most `page_bytes`, or one record. Takes memory as it is needed. Borrows the directory. */
void paged_array_init(PagedArray *array, size_t record_bytes, size_t page_bytes, uint64_t memory_bytes,
                      const char *scratch_directory);
void paged_array_free(PagedArray *array);
bool paged_array_check(const PagedArray *array, Error *error);
/* Lets the array hold all its pages in memory, if they fit this bound or its own, and says whether they do. */
bool paged_array_keep_all(PagedArray *array, uint64_t memory_bytes);
PageSlot *paged_array_load(PagedArray *array, uint64_t page);

static inline uint64_t paged_array_page_records(const PagedArray *array) {
    return UINT64_C(1) << array->page_bits;
}

/* How many records lie side by side in memory from this one on. */
static inline uint64_t paged_array_span(const PagedArray *array, uint64_t position) {
    return LESSER((position | (paged_array_page_records(array) - 1)) + 1, array->count) - position;
}

static inline void *paged_array_locate(PagedArray *array, uint64_t position, bool writing) {
    uint64_t page = position >> array->page_bits;
    PageSlot *slot = &array->slots[page < array->slot_count ? page : page % array->slot_count];
    if (slot->tag != page + 1)
        slot = paged_array_load(array, page);
    slot->dirty |= writing;
    return slot->bytes + (position & (paged_array_page_records(array) - 1)) * array->record_bytes;
}

/* What these three give is valid until the next call on the array. */
static inline const void *paged_array_read(PagedArray *array, uint64_t position) {
    return paged_array_locate(array, position, false);
}

static inline void *paged_array_write(PagedArray *array, uint64_t position) {
    return paged_array_locate(array, position, true);
}

static inline void *paged_array_append(PagedArray *array) {
    return paged_array_write(array, array->count++);
}

/* For records of one 64-bit word. */
static inline uint64_t paged_array_get(PagedArray *array, uint64_t position) {
    return *(const uint64_t *)paged_array_read(array, position);
}

static inline void paged_array_set(PagedArray *array, uint64_t position, uint64_t word) {
    *(uint64_t *)paged_array_write(array, position) = word;
}

#endif
