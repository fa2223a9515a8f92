/* The kernels on AVX2: a chunk is two registers. */
#include "common/kernel/kernel.h"

#ifdef __x86_64__
#include <immintrin.h>

#define ROUTINE static __attribute__((target("avx2,fma,bmi2")))
#define PRIMITIVE ROUTINE inline __attribute__((always_inline))

typedef double Real;
typedef struct {
    __m256d low, high;
} Chunk;

#define real_fma __builtin_fma
#define chunk_load_doubles chunk_load

#define BY_HALVES(name, operation)                                                                                     \
    PRIMITIVE Chunk name(Chunk a, Chunk b) {                                                                           \
        return (Chunk){operation(a.low, b.low), operation(a.high, b.high)};                                            \
    }
BY_HALVES(chunk_add, _mm256_add_pd)
BY_HALVES(chunk_sub, _mm256_sub_pd)
BY_HALVES(chunk_mul, _mm256_mul_pd)
BY_HALVES(chunk_div, _mm256_div_pd)
BY_HALVES(chunk_max, _mm256_max_pd)
BY_HALVES(clear_bits, _mm256_andnot_pd)

PRIMITIVE Chunk chunk_splat(double value) {
    return (Chunk){_mm256_set1_pd(value), _mm256_set1_pd(value)};
}

PRIMITIVE Chunk chunk_abs(Chunk a) {
    return clear_bits(chunk_splat(-0.0), a);
}

PRIMITIVE Chunk chunk_fma(Chunk a, Chunk b, Chunk c) {
    return (Chunk){_mm256_fmadd_pd(a.low, b.low, c.low), _mm256_fmadd_pd(a.high, b.high, c.high)};
}

PRIMITIVE Chunk chunk_load(const double *from) {
    return (Chunk){_mm256_loadu_pd(from), _mm256_loadu_pd(from + 4)};
}

PRIMITIVE void chunk_store(double *to, Chunk values) {
    _mm256_storeu_pd(to, values.low);
    _mm256_storeu_pd(to + 4, values.high);
}

/* Moves four bits of the mask, from bit `first` on, into the signs. */
PRIMITIVE __m256i signs_of(unsigned mask, int first) {
    return _mm256_sllv_epi64(_mm256_set1_epi64x(mask),
                             _mm256_setr_epi64x(63 - first, 62 - first, 61 - first, 60 - first));
}

PRIMITIVE Chunk chunk_load_masked(const double *from, unsigned mask) {
    return (Chunk){_mm256_maskload_pd(from, signs_of(mask, 0)), _mm256_maskload_pd(from + 4, signs_of(mask, 4))};
}

PRIMITIVE void chunk_store_masked(double *to, unsigned mask, Chunk values) {
    _mm256_maskstore_pd(to, signs_of(mask, 0), values.low);
    _mm256_maskstore_pd(to + 4, signs_of(mask, 4), values.high);
}

PRIMITIVE Chunk chunk_if_zero(Chunk test, Chunk then, Chunk otherwise) {
    __m256d zero = _mm256_setzero_pd();
    return (Chunk){_mm256_blendv_pd(otherwise.low, then.low, _mm256_cmp_pd(test.low, zero, _CMP_EQ_OQ)),
                   _mm256_blendv_pd(otherwise.high, then.high, _mm256_cmp_pd(test.high, zero, _CMP_EQ_OQ))};
}

PRIMITIVE Chunk chunk_if_less(Chunk a, Chunk b, Chunk then, Chunk otherwise) {
    return (Chunk){_mm256_blendv_pd(otherwise.low, then.low, _mm256_cmp_pd(a.low, b.low, _CMP_LT_OQ)),
                   _mm256_blendv_pd(otherwise.high, then.high, _mm256_cmp_pd(a.high, b.high, _CMP_LT_OQ))};
}

/* Four of the eight values of two registers, from number `first` on. */
PRIMITIVE __m256d four_from(__m256d low, __m256d high, int first) {
    enum { MIDDLE = 0x21, CROSSED = 0x5 };
    __m256d middle = _mm256_permute2f128_pd(low, high, MIDDLE);
    if (first % 2 == 0)
        return first == 0 ? low : first == 2 ? middle : high;
    return first == 1 ? _mm256_shuffle_pd(low, middle, CROSSED) : _mm256_shuffle_pd(middle, high, CROSSED);
}

/* By at most four. */
PRIMITIVE Chunk chunk_slide(Chunk a, int by, double fill) {
    __m256d beyond = _mm256_set1_pd(fill);
    return by > 0 ? (Chunk){four_from(beyond, a.low, 4 - by), four_from(a.low, a.high, 4 - by)}
                  : (Chunk){four_from(a.low, a.high, -by), four_from(a.high, beyond, -by)};
}

/* Of the first lane or the last. */
PRIMITIVE Chunk chunk_spread(Chunk a, int lane) {
    __m256d value = lane == 0 ? _mm256_permute4x64_pd(a.low, 0) : _mm256_permute4x64_pd(a.high, 0xff);
    return (Chunk){value, value};
}

PRIMITIVE void transpose_quarter(__m256d *a, __m256d *b, __m256d *c, __m256d *d) {
    enum { LOW_PAIRS = 0x20, HIGH_PAIRS = 0x31 };
    __m256d even_ab = _mm256_unpacklo_pd(*a, *b), odd_ab = _mm256_unpackhi_pd(*a, *b);
    __m256d even_cd = _mm256_unpacklo_pd(*c, *d), odd_cd = _mm256_unpackhi_pd(*c, *d);
    *a = _mm256_permute2f128_pd(even_ab, even_cd, LOW_PAIRS);
    *b = _mm256_permute2f128_pd(odd_ab, odd_cd, LOW_PAIRS);
    *c = _mm256_permute2f128_pd(even_ab, even_cd, HIGH_PAIRS);
    *d = _mm256_permute2f128_pd(odd_ab, odd_cd, HIGH_PAIRS);
}

PRIMITIVE void chunk_transpose(Chunk *rows) {
#pragma GCC unroll 2
    for (Chunk *four = rows; four < rows + LANES; four += 4) {
        transpose_quarter(&four[0].low, &four[1].low, &four[2].low, &four[3].low);
        transpose_quarter(&four[0].high, &four[1].high, &four[2].high, &four[3].high);
    }
#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        __m256d upper_right = rows[i].high;
        rows[i].high = rows[i + 4].low;
        rows[i + 4].low = upper_right;
    }
}

#include "common/kernel/body.h"

static const Kernel kernel = KERNEL("avx2", &avx2_narrow_kernel);

const Kernel *kernel_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2") ? &kernel
                                                                                                             : NULL;
}
#else
const Kernel *kernel_avx2(void) {
    return NULL;
}
#endif
