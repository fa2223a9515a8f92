#include "common/space/packing.h"

#include <string.h>

enum { WORD_BITS = 64 };

void packing_init(Packing *packing, uint32_t variable_count) {
    *packing = (Packing){.fields = memory_alloc(variable_count, sizeof(PackedField)), .count = variable_count};
}

void packing_lay_out(Packing *packing) {
    uint32_t word = 0, free_bits = WORD_BITS;
    for (PackedField *field = packing->fields; field < packing->fields + packing->count; field++) {
        if (field->bits > free_bits) {
            word++;
            free_bits = WORD_BITS;
        }
        free_bits -= field->bits;
        field->word = word;
        field->shift = field->bits ? free_bits : 0;
    }
    packing->words = (size_t)word + 1;
}

void packing_free(Packing *packing) {
    memory_free(packing->fields);
    *packing = (Packing){0};
}

bool packing_pack(const Packing *packing, const int32_t *values, uint64_t *key) {
    memset(key, 0, packing->words * sizeof *key);
    for (uint32_t i = 0; i < packing->count; i++) {
        const PackedField *field = &packing->fields[i];
        if (!packed_field_holds(field, values[i]))
            return false;
        key[field->word] |= (uint64_t)((int64_t)values[i] - field->low) << field->shift;
    }
    return true;
}

void packing_unpack(const Packing *packing, const uint64_t *key, int32_t *values) {
    for (uint32_t i = 0; i < packing->count; i++) {
        const PackedField *field = &packing->fields[i];
        uint64_t above_low = key[field->word] >> field->shift & ((UINT64_C(1) << field->bits) - 1);
        values[i] = (int32_t)(field->low + (int64_t)above_low);
    }
}
