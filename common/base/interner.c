#include "common/base/interner.h"

#include <string.h>

#include "common/base/hash.h"

const void *interner_key(const Interner *interner, uint32_t number, size_t *size) {
    uint64_t start = number ? round_up(interner->ends.items[number - 1], 8) : 0;
    if (size)
        *size = interner->ends.items[number] - start;
    return interner->keys.items + start;
}

/* The slot that holds the key, or the empty one where it belongs. */
static uint64_t *probe(const Interner *interner, uint64_t tag, const void *key, size_t size) {
    size_t mask = interner->slot_count - 1;
    for (size_t at = tag & mask;; at = (at + 1) & mask) {
        uint64_t *slot = &interner->slots[at];
        if (!*slot)
            return slot;
        if (*slot >> 32 != tag)
            continue;
        size_t found_size;
        const void *found = interner_key(interner, (uint32_t)*slot - 1, &found_size);
        if (found_size == size && (size == 0 || memcmp(found, key, size) == 0))
            return slot;
    }
}

static void grow(Interner *interner) {
    size_t count = interner->slot_count ? interner->slot_count * 2 : 16;
    uint64_t *slots = memory_alloc(count, sizeof *slots);
    for (size_t old = 0; old < interner->slot_count; old++) {
        if (!interner->slots[old])
            continue;
        size_t at = (interner->slots[old] >> 32) & (count - 1);
        while (slots[at])
            at = (at + 1) & (count - 1);
        slots[at] = interner->slots[old];
    }
    memory_free(interner->slots);
    interner->slots = slots;
    interner->slot_count = count;
}

uint32_t interner_find(const Interner *interner, const void *key, size_t size) {
    if (!interner->slot_count)
        return INTERNER_ABSENT;
    return (uint32_t)*probe(interner, hash_checksum(key, size) >> 32, key, size) - 1;
}

uint32_t interner_add(Interner *interner, const void *key, size_t size, bool *added) {
    if (interner->ends.count * 3 >= interner->slot_count * 2)
        grow(interner);
    uint64_t tag = hash_checksum(key, size) >> 32;
    uint64_t *slot = probe(interner, tag, key, size);
    if (added)
        *added = !*slot;
    if (!*slot) {
        size_t start = round_up(interner->keys.count, 8);
        ARRAY_RESERVE(interner->keys, start + size + 1);
        if (size)
            memcpy(interner->keys.items + start, key, size);
        interner->keys.count = start + size;
        ARRAY_PUSH(interner->ends, start + size);
        *slot = tag << 32 | interner->ends.count;
    }
    return (uint32_t)*slot - 1;
}

void interner_clear(Interner *interner) {
    interner->keys.count = interner->ends.count = 0;
    if (interner->slots)
        memset(interner->slots, 0, interner->slot_count * sizeof *interner->slots);
}

void interner_free(Interner *interner) {
    ARRAY_FREE(interner->keys);
    ARRAY_FREE(interner->ends);
    memory_free(interner->slots);
    *interner = (Interner){0};
}
