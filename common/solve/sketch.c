#include "common/solve/sketch.h"

#include <math.h>
#include <pthread.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "common/base/hash.h"
#include "common/base/memory.h"

/* Each run of consecutive states lands on consecutive sums, at a random place and with a random stretch of signs. */
enum { RUN = SKETCH_SIZE / 2, SIGN_COUNT = 2 * RUN };
static double signs[SIGN_COUNT];
static pthread_once_t signs_drawn = PTHREAD_ONCE_INIT;

static void draw_signs(void) {
    for (uint64_t i = 0; i < SIGN_COUNT; i++)
        signs[i] = hash_mix(1, i << 1) >> 63 ? -1 : 1;
}

/* sums[k] += sign[k] * sqrt(|x[k]|), with the sign of x[k]. Returns the sum of x. */
static double add_run(double *sums, const double *sign, const double *x, uint32_t count) {
    double mass = 0;
    uint32_t k = 0;
#ifdef __SSE2__
    __m128d masses = _mm_setzero_pd(), sign_bit = _mm_set1_pd(-0.0);
    for (; k + 2 <= count; k += 2) {
        __m128d pair = _mm_loadu_pd(x + k);
        __m128d roots = _mm_or_pd(_mm_sqrt_pd(_mm_andnot_pd(sign_bit, pair)), _mm_and_pd(sign_bit, pair));
        _mm_storeu_pd(sums + k, _mm_add_pd(_mm_loadu_pd(sums + k), _mm_mul_pd(_mm_loadu_pd(sign + k), roots)));
        masses = _mm_add_pd(masses, pair);
    }
    mass = _mm_cvtsd_f64(masses) + _mm_cvtsd_f64(_mm_unpackhi_pd(masses, masses));
#endif
    for (; k < count; k++) {
        sums[k] += sign[k] * copysign(sqrt(fabs(x[k])), x[k]);
        mass += x[k];
    }
    return mass;
}

void sketch_add(const Visit *visit, const double *x) {
    pthread_once(&signs_drawn, draw_signs);
    double mass = 0;
    for (uint32_t done = 0, count; done < visit->size; done += count) {
        StateIndex index = visit->first + done;
        uint32_t within = (uint32_t)(index % RUN);
        uint64_t random = hash_mix(UINT64_MAX, index / RUN);
        count = LESSER(RUN - within, visit->size - done);
        mass += add_run(visit->sums + random % RUN + within, signs + (random >> 32) % RUN + within, x + done, count);
    }
    visit->sums[SKETCH_SIZE] += mass;
}

static void sketch_block(const Visit *visit, void *operand) {
    sketch_add(visit, operand ? visit->values[0] : visit->x);
}

Pass sketch_pass(Sketch *sketch) {
    return (Pass){.visit = sketch_block, .sums = sketch->values, .sum_count = SKETCH_SUMS};
}

void sketch_finish(Sketch *sketch) {
    double scale = copysign(1 / sqrt(fabs(sketch_mass(sketch))), sketch_mass(sketch));
    for (size_t i = 0; i < SKETCH_SIZE; i++)
        sketch->values[i] *= scale;
}

bool sketch_take(Engine *engine, Vector *x, Sketch *sketch, Error *error) {
    Pass pass = sketch_pass(sketch);
    pass.context = x;
    pass.operands[0] = (Operand){x, ACCESS_READ};
    bool ok = engine_visit(engine, &pass, error);
    sketch_finish(sketch);
    return ok;
}

double sketch_distance(const Sketch *a, const Sketch *b) {
    double squares = 0;
    for (size_t i = 0; i < SKETCH_SIZE; i++)
        squares += (a->values[i] - b->values[i]) * (a->values[i] - b->values[i]);
    return 2 * sqrt(squares);
}
