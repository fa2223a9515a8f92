/* The pointwise kernels and the lanes on AVX-512, in floats: a chunk is one register, of twice LANES. */
#include "common/kernel/kernel.h"

#ifdef __x86_64__
#include <immintrin.h>

#define ROUTINE static __attribute__((target("avx512f,avx512dq,fma,bmi2")))
#define PRIMITIVE ROUTINE inline __attribute__((always_inline))

typedef float Real;
typedef __m512 Chunk;

#define WIDTH 16
#define chunk_splat(value) _mm512_set1_ps((float)(value))
#define chunk_load _mm512_loadu_ps
#define chunk_store _mm512_storeu_ps
#define chunk_add _mm512_add_ps
#define chunk_sub _mm512_sub_ps
#define chunk_mul _mm512_mul_ps
#define chunk_div _mm512_div_ps
#define chunk_max _mm512_max_ps
#define chunk_abs _mm512_abs_ps
#define chunk_fma _mm512_fmadd_ps
#define lane_sum _mm512_reduce_add_ps
#define lane_maximum _mm512_reduce_max_ps

PRIMITIVE Chunk chunk_load_doubles(const double *from) {
    __m256 low = _mm512_cvtpd_ps(_mm512_loadu_pd(from)), high = _mm512_cvtpd_ps(_mm512_loadu_pd(from + LANES));
    return _mm512_insertf32x8(_mm512_castps256_ps512(low), high, 1);
}

PRIMITIVE Chunk chunk_load_masked(const float *from, unsigned mask) {
    return _mm512_maskz_loadu_ps((__mmask16)mask, from);
}

PRIMITIVE void chunk_store_masked(float *to, unsigned mask, Chunk values) {
    _mm512_mask_storeu_ps(to, (__mmask16)mask, values);
}

PRIMITIVE Chunk chunk_if_zero(Chunk test, Chunk then, Chunk otherwise) {
    return _mm512_mask_blend_ps(_mm512_cmp_ps_mask(test, _mm512_setzero_ps(), _CMP_EQ_OQ), otherwise, then);
}

PRIMITIVE Chunk chunk_if_less(Chunk a, Chunk b, Chunk then, Chunk otherwise) {
    return _mm512_mask_blend_ps(_mm512_cmp_ps_mask(a, b, _CMP_LT_OQ), otherwise, then);
}

PRIMITIVE void chunk_transpose(Chunk *rows) {
    enum { LOW_PAIRS = 0x44, HIGH_PAIRS = 0xee, EVEN_QUARTERS = 0x88, ODD_QUARTERS = 0xdd };
    Chunk pairs[WIDTH], quads[WIDTH], halves[WIDTH];
#pragma GCC unroll 8
    for (int i = 0; i < WIDTH; i += 2) {
        pairs[i] = _mm512_unpacklo_ps(rows[i], rows[i + 1]);
        pairs[i + 1] = _mm512_unpackhi_ps(rows[i], rows[i + 1]);
    }
#pragma GCC unroll 8
    for (int i = 0; i < WIDTH; i += 2) {
        int at = i / 4 * 4 + i / 2 % 2;
        quads[i] = _mm512_shuffle_ps(pairs[at], pairs[at + 2], LOW_PAIRS);
        quads[i + 1] = _mm512_shuffle_ps(pairs[at], pairs[at + 2], HIGH_PAIRS);
    }
#pragma GCC unroll 8
    for (int i = 0; i < WIDTH / 2; i++) {
        int at = i / 4 * 8 + i % 4;
        halves[at] = _mm512_shuffle_f32x4(quads[at], quads[at + 4], EVEN_QUARTERS);
        halves[at + 4] = _mm512_shuffle_f32x4(quads[at], quads[at + 4], ODD_QUARTERS);
    }
#pragma GCC unroll 8
    for (int i = 0; i < WIDTH / 2; i++) {
        rows[i] = _mm512_shuffle_f32x4(halves[i], halves[i + 8], EVEN_QUARTERS);
        rows[i + 8] = _mm512_shuffle_f32x4(halves[i], halves[i + 8], ODD_QUARTERS);
    }
}

#include "common/kernel/pointwise.h"

#include "common/kernel/lanes.h"

static void relax_fewest_lanes(const LeafProgram *leaf, const Lane *lanes, size_t count, Direction direction,
                               unsigned passes, void *work, const Upcoming *upcoming) {
    (count > LANES ? relax_lanes : avx2_narrow_kernel.relax_lanes)(leaf, lanes, count, direction, passes, work,
                                                                   upcoming);
}

Kernel avx512_narrow_kernel(void) {
    Kernel kernel = avx2_narrow_kernel;
    kernel.name = "avx512";
    kernel.combine = combine;
    kernel.prepare = prepare;
    kernel.lane_count = WIDTH;
    kernel.relax_lanes = relax_fewest_lanes;
    kernel.commit = commit;
    return kernel;
}
#endif
