#include "common/engine/narrow.h"

#include <math.h>

#include "common/base/simd.h"
#include "common/kernel/kernel.h"

/* The stored values of a block add up to about 2^MASS_EXPONENT. Above lies room for the rates and for a source that is
 * far larger; below, for the block's own small values. */
enum { MASS_EXPONENT = 40, MASS_SLACK = 12, FADED_EXPONENT = -900 };

enum { WIDTH = 4 };
typedef double Doubles __attribute__((vector_size(WIDTH * sizeof(double)), aligned(sizeof(double)), may_alias));
typedef float Floats __attribute__((vector_size(WIDTH * sizeof(float)), aligned(sizeof(float)), may_alias));
typedef int64_t NarrowWords __attribute__((vector_size(WIDTH * sizeof(double))));

WIDE void narrow_widen(double *to, const float *from, uint32_t size) {
    double scale = power_of_two(narrow_exponent(from));
    size_t k = 0;
    for (; k + WIDTH <= size; k += WIDTH)
        *(Doubles *)(to + k) = (Doubles){from[k], from[k + 1], from[k + 2], from[k + 3]} * scale;
    for (; k < size; k++)
        to[k] = from[k] * scale;
}

static int exponent_for(double mass) {
    return mass > 0 && mass < INFINITY ? GREATER(ilogb(mass) - MASS_EXPONENT, LEAST_EXPONENT) : LEAST_EXPONENT;
}

WIDE bool narrow_store(float *to, const double *from, uint32_t size) {
    Doubles sums[2] = {0};
    size_t k = 0, pair = 2 * (size_t)WIDTH;
    for (; k + pair <= size; k += pair) {
        sums[0] += (Doubles)((NarrowWords) * (const Doubles *)(from + k) & INT64_MAX);
        sums[1] += (Doubles)((NarrowWords) * (const Doubles *)(from + k + WIDTH) & INT64_MAX);
    }
    sums[0] += sums[1];
    double mass = sums[0][0] + sums[0][1] + sums[0][2] + sums[0][3];
    for (; k < size; k++)
        mass += fabs(from[k]);
    int exponent = exponent_for(mass);
    double scale = power_of_two(-exponent);
    NarrowWords faint = {0};
    to[-1] = (float)exponent;
    for (k = 0; k + WIDTH <= size; k += WIDTH) {
        Doubles scaled = *(const Doubles *)(from + k) * scale;
        *(Floats *)(to + k) = __builtin_convertvector(scaled, Floats);
        faint |= (scaled > 0) & (scaled < LEAST_NARROW);
    }
    for (; k < size; k++) {
        to[k] = (float)(from[k] * scale);
        faint[0] |= from[k] > 0 && to[k] < LEAST_NARROW;
    }
    return (faint[0] | faint[1] | faint[2] | faint[3]) || (mass != 0 && exponent < FADED_EXPONENT);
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
