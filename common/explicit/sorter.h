/* External sort of fixed-size records within a memory bound.
 *
 * A record is a row of 64-bit words, ordered as unsigned numbers with the first word the most significant. The whole
 * record is the key, so the order never depends on the memory. (The bits of positive doubles order as they do.) */
#ifndef STEADY_EXPLICIT_SORTER_H
#define STEADY_EXPLICIT_SORTER_H

#include "common/base/memory.h"

enum { SORTER_LEAST_BYTES = 256 << 10 }; /* a smaller bound counts as this */

typedef struct Sorter Sorter;

/* Takes memory as records come, up to `memory_bytes`. Borrows the directory, which is used only beyond that. */
Sorter *sorter_create(size_t words, uint64_t memory_bytes, const char *scratch_directory);
void sorter_free(Sorter *sorter); /* accepts NULL */

bool sorter_add(Sorter *sorter, const uint64_t *record, Error *error);
/* Call once, after the last addition. */
bool sorter_finish(Sorter *sorter, Error *error);
/* Gives the records in rising order, repeats included, and then NULL. Each is valid until the next call. */
bool sorter_next(Sorter *sorter, const uint64_t **record, Error *error);
/* Empties the sorter for another use. */
void sorter_clear(Sorter *sorter);

static inline int record_compare(const uint64_t *a, const uint64_t *b, size_t words) {
    for (size_t i = 0; i < words; i++)
        if (a[i] != b[i])
            return a[i] < b[i] ? -1 : 1;
    return 0;
}

#endif
