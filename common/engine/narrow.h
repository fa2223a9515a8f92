/* The blocks of narrow vectors. Private to this folder. */
#ifndef STEADY_ENGINE_NARROW_H
#define STEADY_ENGINE_NARROW_H

#include "common/base/record.h"
#include "common/io/pages.h"
#include "common/matrix/pass.h"

enum { LEAST_EXPONENT = -1022 }; /* which a block of zeros has */

static inline int narrow_exponent(const void *values) {
    return (int)((const float *)values)[-1];
}

static inline double power_of_two(int exponent) {
    return exponent < LEAST_EXPONENT ? 0 : word_to_real((uint64_t)(exponent + 1023) << 52);
}

/* A block of either precision, to be read one value at a time. */
typedef struct {
    const void *values;
    double narrow_scale; /* 0 for doubles */
} BlockValues;

static inline BlockValues block_values(Precision precision, const void *values) {
    return (BlockValues){values, precision == PRECISION_NARROW ? power_of_two(narrow_exponent(values)) : 0};
}

static inline double block_value(BlockValues block, size_t k) {
    return block.narrow_scale == 0 ? ((const double *)block.values)[k]
                                   : block.narrow_scale * ((const float *)block.values)[k];
}

void narrow_widen(double *to, const float *from, uint32_t size);
/* Both return whether the values have faded: whether some are too small for floats, or are not finite. */
bool narrow_store(float *to, const double *from, uint32_t size);
/* Gives an updated block, whose stored values add up to `mass`, an exponent that keeps them well in range. */
bool narrow_rescale(float *values, uint32_t size, double mass);

bool narrow_settle(NarrowBlock block, uint32_t size); /* the same for one that a NarrowVisitor has written */

#endif
