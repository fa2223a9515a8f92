/* The kernels on AVX2, in floats: a chunk is one register. */
#include "common/kernel/kernel.h"

#ifdef __x86_64__
#include <immintrin.h>

#define ROUTINE static __attribute__((target("avx2,fma,bmi2")))
#define PRIMITIVE ROUTINE inline __attribute__((always_inline))

typedef float Real;
typedef __m256 Chunk;

#define real_fma __builtin_fmaf
#define chunk_load _mm256_loadu_ps
#define chunk_store _mm256_storeu_ps
#define chunk_add _mm256_add_ps
#define chunk_sub _mm256_sub_ps
#define chunk_mul _mm256_mul_ps
#define chunk_div _mm256_div_ps
#define chunk_max _mm256_max_ps
#define chunk_fma _mm256_fmadd_ps

PRIMITIVE Chunk chunk_splat(double value) {
    return _mm256_set1_ps((float)value);
}

PRIMITIVE Chunk chunk_abs(Chunk a) {
    return _mm256_andnot_ps(chunk_splat(-0.0), a);
}

PRIMITIVE Chunk chunk_load_doubles(const double *from) {
    return _mm256_set_m128(_mm256_cvtpd_ps(_mm256_loadu_pd(from + 4)), _mm256_cvtpd_ps(_mm256_loadu_pd(from)));
}

/* Moves the bits of the mask into the signs. */
PRIMITIVE __m256i signs_of(unsigned mask) {
    return _mm256_sllv_epi32(_mm256_set1_epi32((int)mask), _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24));
}

PRIMITIVE Chunk chunk_load_masked(const float *from, unsigned mask) {
    return _mm256_maskload_ps(from, signs_of(mask));
}

/* A masked store takes dozens of cycles on some processors. */
PRIMITIVE void chunk_store_masked(float *to, unsigned mask, Chunk values) {
    float lanes[LANES];
    chunk_store(lanes, values);
    for (; mask; mask &= mask - 1)
        to[__builtin_ctz(mask)] = lanes[__builtin_ctz(mask)];
}

PRIMITIVE Chunk chunk_if_zero(Chunk test, Chunk then, Chunk otherwise) {
    return _mm256_blendv_ps(otherwise, then, _mm256_cmp_ps(test, _mm256_setzero_ps(), _CMP_EQ_OQ));
}

PRIMITIVE Chunk chunk_if_less(Chunk a, Chunk b, Chunk then, Chunk otherwise) {
    return _mm256_blendv_ps(otherwise, then, _mm256_cmp_ps(a, b, _CMP_LT_OQ));
}

PRIMITIVE Chunk chunk_slide(Chunk a, int by, double fill) {
    __m256i from = _mm256_sub_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32(by));
    return _mm256_blendv_ps(chunk_splat(fill), _mm256_permutevar8x32_ps(a, from),
                            _mm256_castsi256_ps(signs_of(lanes_after_slide(by))));
}

PRIMITIVE Chunk chunk_spread(Chunk a, int lane) {
    return _mm256_permutevar8x32_ps(a, _mm256_set1_epi32(lane));
}

PRIMITIVE void chunk_transpose(Chunk *rows) {
    enum { LOW_PAIRS = 0x44, HIGH_PAIRS = 0xee, LOW_HALVES = 0x20, HIGH_HALVES = 0x31 };
    Chunk pairs[LANES], quads[LANES];
#pragma GCC unroll 4
    for (int i = 0; i < LANES; i += 2) {
        pairs[i] = _mm256_unpacklo_ps(rows[i], rows[i + 1]);
        pairs[i + 1] = _mm256_unpackhi_ps(rows[i], rows[i + 1]);
    }
#pragma GCC unroll 4
    for (int i = 0; i < LANES; i += 2) {
        int at = i / 4 * 4 + i / 2 % 2;
        quads[i] = _mm256_shuffle_ps(pairs[at], pairs[at + 2], LOW_PAIRS);
        quads[i + 1] = _mm256_shuffle_ps(pairs[at], pairs[at + 2], HIGH_PAIRS);
    }
#pragma GCC unroll 4
    for (int i = 0; i < LANES / 2; i++) {
        rows[i] = _mm256_permute2f128_ps(quads[i], quads[i + 4], LOW_HALVES);
        rows[i + 4] = _mm256_permute2f128_ps(quads[i], quads[i + 4], HIGH_HALVES);
    }
}

#include "common/kernel/body.h"

const Kernel avx2_narrow_kernel = KERNEL("avx2", NULL);
#endif
