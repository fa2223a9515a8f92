#include "common/engine/narrow.h"

#include <math.h>

#include "common/base/simd.h"
#include "common/kernel/kernel.h"

/* The stored values of a block add up to about 2^MASS_EXPONENT. Above lies room for the rates and for a source that is
 * far larger; below, for the block's own small values. */
enum { MASS_EXPONENT = 40, MASS_SLACK = 12, FADED_EXPONENT = -900 };

WIDE void narrow_widen(double *restrict to, const float *restrict from, uint32_t size) {
    double scale = power_of_two(narrow_exponent(from));
    size_t k = 0;
    for (; k + LINE_REALS <= size; k += LINE_REALS) {
        fetch_soon(from + k, FETCH_DISTANCE);
        EACH_IN_LINE to[k + lane] = from[k + lane] * scale;
    }
    for (; k < size; k++)
        to[k] = from[k] * scale;
}

static int exponent_for(double mass) {
    return mass > 0 && mass < INFINITY ? GREATER(ilogb(mass) - MASS_EXPONENT, LEAST_EXPONENT) : LEAST_EXPONENT;
}

WIDE bool narrow_store(float *restrict to, const double *restrict from, uint32_t size) {
    double sums[LINE_REALS] = {0}, faint[LINE_REALS] = {0}, mass = 0;
    size_t whole = size - size % LINE_REALS;
    for (size_t k = 0; k < whole; k += LINE_REALS)
        EACH_IN_LINE sums[lane] += fabs(from[k + lane]);
    EACH_IN_LINE mass += sums[lane];
    for (size_t k = whole; k < size; k++)
        mass += fabs(from[k]);
    int exponent = exponent_for(mass);
    double scale = power_of_two(-exponent);
    bool has_faded = mass != 0 && exponent < FADED_EXPONENT;
    to[-1] = (float)exponent;
    for (size_t k = 0; k < whole; k += LINE_REALS) {
        fetch_soon(to + k, FETCH_DISTANCE);
        EACH_IN_LINE {
            double scaled = from[k + lane] * scale, small = scaled < LEAST_NARROW ? scaled : 0;
            to[k + lane] = (float)scaled;
            faint[lane] = small > faint[lane] ? small : faint[lane];
        }
    }
    for (size_t k = whole; k < size; k++) {
        to[k] = (float)(from[k] * scale);
        has_faded |= from[k] > 0 && to[k] < LEAST_NARROW;
    }
    EACH_IN_LINE has_faded |= faint[lane] > 0;
    return has_faded;
}

bool narrow_rescale(float *values, uint32_t size, double mass) {
    int shift = exponent_for(mass), exponent = narrow_exponent(values) + shift;
    if (mass == 0 || (shift > -MASS_SLACK && shift < MASS_SLACK))
        return false;
    if (exponent < FADED_EXPONENT || exponent > -FADED_EXPONENT || !(mass < INFINITY))
        return true;
    for (uint32_t k = 0; k < size; k++)
        values[k] = (float)(values[k] * power_of_two(-shift));
    values[-1] = (float)exponent;
    return false;
}

WIDE bool narrow_settle(NarrowBlock block, uint32_t size) {
    float sums[LINE_REALS] = {0};
    double mass = 0;
    size_t k = 0;
    for (; k + LINE_REALS <= size; k += LINE_REALS)
        EACH_IN_LINE sums[lane] += fabsf(block.values[k + lane]);
    EACH_IN_LINE mass += sums[lane];
    for (; k < size; k++)
        mass += fabsf(block.values[k]);
    block.values[-1] = (float)(mass != 0 ? GREATER(ilogb(block.scale), LEAST_EXPONENT) : LEAST_EXPONENT);
    return narrow_rescale(block.values, size, mass);
}
