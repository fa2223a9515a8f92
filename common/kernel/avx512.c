/* The kernels on AVX-512: a chunk is one register. */
#include "common/kernel/kernel.h"

#ifdef __x86_64__
#include <immintrin.h>

#define ROUTINE static __attribute__((target("avx512f,avx512dq,fma,bmi2")))
#define PRIMITIVE ROUTINE inline __attribute__((always_inline))

typedef double Real;
typedef __m512d Chunk;

#define real_fma __builtin_fma
#define chunk_load_doubles chunk_load
#define chunk_splat _mm512_set1_pd
#define chunk_load _mm512_loadu_pd
#define chunk_store _mm512_storeu_pd
#define chunk_add _mm512_add_pd
#define chunk_sub _mm512_sub_pd
#define chunk_mul _mm512_mul_pd
#define chunk_div _mm512_div_pd
#define chunk_max _mm512_max_pd
#define chunk_abs _mm512_abs_pd
#define chunk_fma _mm512_fmadd_pd
#define lane_sum _mm512_reduce_add_pd
#define lane_maximum _mm512_reduce_max_pd
#define chunk_load_some_doubles(from, count) chunk_load_masked(from, (1U << (count)) - 1)

PRIMITIVE Chunk chunk_load_masked(const double *from, unsigned mask) {
    return _mm512_maskz_loadu_pd((__mmask8)mask, from);
}

PRIMITIVE void chunk_store_masked(double *to, unsigned mask, Chunk values) {
    _mm512_mask_storeu_pd(to, (__mmask8)mask, values);
}

PRIMITIVE Chunk chunk_if_zero(Chunk test, Chunk then, Chunk otherwise) {
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(test, _mm512_setzero_pd(), _CMP_EQ_OQ), otherwise, then);
}

PRIMITIVE Chunk chunk_if_less(Chunk a, Chunk b, Chunk then, Chunk otherwise) {
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), otherwise, then);
}

PRIMITIVE Chunk chunk_slide(Chunk a, int by, double fill) {
    __m512i from = _mm512_sub_epi64(_mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7), _mm512_set1_epi64(by));
    return _mm512_mask_permutexvar_pd(chunk_splat(fill), (__mmask8)lanes_after_slide(by), from, a);
}

PRIMITIVE Chunk chunk_spread(Chunk a, int lane) {
    return _mm512_permutexvar_pd(_mm512_set1_epi64(lane), a);
}

PRIMITIVE void chunk_transpose(Chunk *rows) {
    enum { EVEN_PAIRS = 0x88, ODD_PAIRS = 0xdd };
    Chunk pairs[LANES], quads[LANES];
#pragma GCC unroll 4
    for (int i = 0; i < LANES; i += 2) {
        pairs[i] = _mm512_unpacklo_pd(rows[i], rows[i + 1]);
        pairs[i + 1] = _mm512_unpackhi_pd(rows[i], rows[i + 1]);
    }
#pragma GCC unroll 4
    for (int i = 0; i < LANES / 2; i++) {
        int at = i / 2 * 4 + i % 2;
        quads[at] = _mm512_shuffle_f64x2(pairs[at], pairs[at + 2], EVEN_PAIRS);
        quads[at + 2] = _mm512_shuffle_f64x2(pairs[at], pairs[at + 2], ODD_PAIRS);
    }
#pragma GCC unroll 4
    for (int i = 0; i < LANES / 2; i++) {
        rows[i] = _mm512_shuffle_f64x2(quads[i], quads[i + 4], EVEN_PAIRS);
        rows[i + 4] = _mm512_shuffle_f64x2(quads[i], quads[i + 4], ODD_PAIRS);
    }
}

#include "common/kernel/body.h"

static Kernel narrow_kernel;
static const Kernel kernel = KERNEL("avx512", &narrow_kernel);

const Kernel *kernel_avx512(void) {
    narrow_kernel = avx512_narrow_kernel();
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? &kernel : NULL;
}
#else
const Kernel *kernel_avx512(void) {
    return NULL;
}
#endif
