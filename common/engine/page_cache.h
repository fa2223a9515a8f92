/* The pages of vectors on disk that are in memory. It decides, and DiskIO does. A changed page stays until it is
 * written, so Compute always sees the newest values. */
#ifndef STEADY_ENGINE_PAGE_CACHE_H
#define STEADY_ENGINE_PAGE_CACHE_H

#include "common/engine/schedule.h"

#define NO_SLOT UINT32_MAX

struct Vector {
    void *values; /* NULL for one on disk */
    Precision precision;
    Store store;
    uint64_t offset; /* of its pages in the store */
    uint32_t *slots; /* by page */
};

static inline Transfer vector_transfer(const Vector *vector, const Pages *pages, PageIndex page, uint32_t slot) {
    return (Transfer){vector->offset + page_offsets(pages, vector->precision)[page], page, slot, vector->store,
                      vector->precision};
}

typedef struct PageCache PageCache;

PageCache *page_cache_create(const Pages *pages, uint32_t slot_count);
void page_cache_free(PageCache *cache);                       /* accepts NULL */
void page_cache_drop(PageCache *cache, const Vector *vector); /* its pages; with NULL, all pages */

/* Starts a pass. It borrows all three; `gathered` may have a NULL vector, and `operands` end with one. Vectors in
 * memory are passed over. */
void page_cache_begin(PageCache *cache, const Schedule *schedule, Operand gathered, const Operand *operands);
/* Fills the order that precedes the work on batch `number`, when all but the last batch before it are done: it writes
 * what the last but one has finished, and reads what this one lacks. Two more calls follow the last batch. */
void page_cache_order(PageCache *cache, size_t number, Order *order);

#endif
