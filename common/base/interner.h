/* Numbers distinct byte strings 0, 1, 2, ... in the order they are first seen. It serves as a symbol table, a
 * hash-consing table, or (beside an array indexed by the number) a memo. Zeroed, it is empty. */
#ifndef STEADY_BASE_INTERNER_H
#define STEADY_BASE_INTERNER_H

#include "common/base/memory.h"

#define INTERNER_ABSENT UINT32_MAX

typedef struct {
    ARRAY(unsigned char) keys; /* each starts at a multiple of 8 */
    ARRAY(uint64_t) ends;
    uint64_t *slots; /* the hash's high half, then number + 1 */
    size_t slot_count;
} Interner;

/* Keys are compared byte for byte, so a struct must have no padding. `added` may be NULL. */
uint32_t interner_add(Interner *interner, const void *key, size_t size, bool *added);
uint32_t interner_find(const Interner *interner, const void *key, size_t size);
/* Aligned to 8, and valid until the next addition. `size` may be NULL. */
const void *interner_key(const Interner *interner, uint32_t number, size_t *size);
void interner_clear(Interner *interner); /* keeps the memory */
void interner_free(Interner *interner);

static inline uint32_t interner_count(const Interner *interner) {
    return (uint32_t)interner->ends.count;
}

#endif
