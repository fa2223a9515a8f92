/* Chunks in plain C: arrays, which the compiler may still vectorise. The including file defines the type Real. */
#include <math.h>

#include "common/kernel/kernel.h"

#define ROUTINE static
#define PRIMITIVE static inline __attribute__((always_inline))

typedef struct {
    Real at[LANES];
} Chunk;

#define RETURN_EACH(value)                                                                                             \
    Chunk result;                                                                                                      \
    _Pragma("GCC unroll 8") for (int i = 0; i < LANES; i++) result.at[i] = (value);                                    \
    return result

PRIMITIVE Real real_fma(Real a, Real b, Real c) {
    return a * b + c;
}

PRIMITIVE Chunk chunk_splat(double value) {
    RETURN_EACH((Real)value);
}

PRIMITIVE Chunk chunk_load(const Real *from) {
    RETURN_EACH(from[i]);
}

PRIMITIVE Chunk chunk_load_doubles(const double *from) {
    RETURN_EACH((Real)from[i]);
}

PRIMITIVE Chunk chunk_load_masked(const Real *from, unsigned mask) {
    RETURN_EACH(mask >> i & 1 ? from[i] : 0);
}

PRIMITIVE void chunk_store_masked(Real *to, unsigned mask, Chunk values) {
#pragma GCC unroll 8
    for (int i = 0; i < LANES; i++)
        if (mask >> i & 1)
            to[i] = values.at[i];
}

PRIMITIVE void chunk_store(Real *to, Chunk values) {
    chunk_store_masked(to, ALL_LANES, values);
}

PRIMITIVE Chunk chunk_add(Chunk a, Chunk b) {
    RETURN_EACH(a.at[i] + b.at[i]);
}

PRIMITIVE Chunk chunk_sub(Chunk a, Chunk b) {
    RETURN_EACH(a.at[i] - b.at[i]);
}

PRIMITIVE Chunk chunk_mul(Chunk a, Chunk b) {
    RETURN_EACH(a.at[i] * b.at[i]);
}

PRIMITIVE Chunk chunk_div(Chunk a, Chunk b) {
    RETURN_EACH(a.at[i] / b.at[i]);
}

PRIMITIVE Chunk chunk_max(Chunk a, Chunk b) {
    RETURN_EACH(GREATER(a.at[i], b.at[i]));
}

PRIMITIVE Chunk chunk_abs(Chunk a) {
    RETURN_EACH((Real)fabs(a.at[i]));
}

PRIMITIVE Chunk chunk_fma(Chunk a, Chunk b, Chunk c) {
    RETURN_EACH(real_fma(a.at[i], b.at[i], c.at[i]));
}

PRIMITIVE Chunk chunk_if_zero(Chunk test, Chunk then, Chunk otherwise) {
    RETURN_EACH(test.at[i] == 0 ? then.at[i] : otherwise.at[i]);
}

PRIMITIVE Chunk chunk_if_less(Chunk a, Chunk b, Chunk then, Chunk otherwise) {
    RETURN_EACH(a.at[i] < b.at[i] ? then.at[i] : otherwise.at[i]);
}

PRIMITIVE Chunk chunk_slide(Chunk a, int by, double fill) {
    RETURN_EACH(lanes_after_slide(by) >> i & 1 ? a.at[(i - by) & (LANES - 1)] : (Real)fill);
}

PRIMITIVE Chunk chunk_spread(Chunk a, int lane) {
    RETURN_EACH(a.at[lane]);
}

ROUTINE void chunk_transpose(Chunk *rows) {
#pragma GCC unroll 8
    for (int i = 0; i < LANES; i++)
#pragma GCC unroll 8
        for (int j = 0; j < i; j++) {
            Real below = rows[i].at[j];
            rows[i].at[j] = rows[j].at[i];
            rows[j].at[i] = below;
        }
}
