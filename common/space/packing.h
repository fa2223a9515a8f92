/* States as records of a few words, which order as the states do. Zeroed, a packing is safe to free. */
#ifndef STEADY_SPACE_PACKING_H
#define STEADY_SPACE_PACKING_H

#include "common/base/memory.h"

/* Holds the values from `low` to low + 2^bits - 1, with at most 32 bits. */
typedef struct {
    int32_t low;
    uint32_t bits;
    uint32_t word, shift; /* set by packing_lay_out */
} PackedField;

typedef struct {
    PackedField *fields; /* one for each variable */
    uint32_t count;
    size_t words; /* at least 1 */
} Packing;

void packing_init(Packing *packing, uint32_t variable_count); /* the caller then sizes the fields */
/* Places the fields from the top bit of the first word down; one that does not fit starts the next word. */
void packing_lay_out(Packing *packing);
void packing_free(Packing *packing);

bool packing_pack(const Packing *packing, const int32_t *values, uint64_t *key); /* false where a value does not fit */
void packing_unpack(const Packing *packing, const uint64_t *key, int32_t *values);

static inline bool packed_field_holds(const PackedField *field, int32_t value) {
    return (uint64_t)((int64_t)value - field->low) >> field->bits == 0;
}

#endif
