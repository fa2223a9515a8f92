#include "common/converge/sketch.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

#include "common/base/hash.h"
#include "common/base/memory.h"
#include "common/base/record.h"
#include "common/base/simd.h"

/* Each run of consecutive states lands on consecutive sums, at a random place and with a random stretch of signs. */
enum { RUN = SKETCH_SIZE / 2, SIGN_COUNT = 2 * RUN };
static double signs[SIGN_COUNT];
static pthread_once_t signs_drawn = PTHREAD_ONCE_INIT;

static void draw_signs(void) {
    for (uint64_t i = 0; i < SIGN_COUNT; i++)
        signs[i] = hash_mix(1, i << 1) >> 63 ? -1 : 1;
}

/* Halving the exponent guesses the inverse root, and a step with Kadlec's constants brings it to 7e-4. One of Newton's
 * then gives 7e-7, and two give 7e-13. That error is a smooth function of x, so it cancels from the difference of two
 * sketches. */
static inline __attribute__((always_inline)) double inverse_root(double size, bool is_rough) {
    double half = size * 0.5, inverse = word_to_real(UINT64_C(0x5fe3ffff20000000) - (word_from_real(size) >> 1));
    inverse *= 1.68191409 - 0.703952253 * size * inverse * inverse;
    inverse *= 1.5 - half * inverse * inverse;
    return is_rough ? inverse : inverse * (1.5 - half * inverse * inverse);
}

static inline __attribute__((always_inline)) void add_line(double *restrict sums, const double *restrict sign,
                                                           const double *restrict x, bool is_rough,
                                                           double *restrict masses) {
    for (size_t k = 0; k < LINE_REALS; k++) {
        sums[k] += sign[k] * x[k] * inverse_root(fabs(x[k]), is_rough);
        masses[k] += x[k];
    }
}

/* sums[k] += sign[k] * x[k] / sqrt(|x[k]|). Returns the sum of x. */
WIDE static double add_run(double *sums, const double *sign, const double *x, uint32_t count, bool is_rough) {
    double masses[LINE_REALS] = {0}, mass = 0;
    size_t k = 0;
    for (; is_rough && k + LINE_REALS <= count; k += LINE_REALS)
        add_line(sums + k, sign + k, x + k, true, masses);
    for (; k + LINE_REALS <= count; k += LINE_REALS)
        add_line(sums + k, sign + k, x + k, false, masses);
    for (size_t lane = 0; lane < LINE_REALS; lane++)
        mass += masses[lane];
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
        mass += add_run(visit->sums + random % RUN + within, signs + (random >> 32) % RUN + within, x + done, count,
                        visit->is_rough);
    }
    visit->sums[SKETCH_SIZE] += mass;
}

static void sketch_block(const Visit *visit, void *context) {
    (void)context;
    sketch_add(visit, visit->x);
}

Pass sketch_pass(Sketch *sketch) {
    return (Pass){.visit = sketch_block, .sums = sketch->values, .sum_count = SKETCH_SUMS};
}

void sketch_finish(Sketch *sketch) {
    double scale = copysign(1 / sqrt(fabs(sketch_mass(sketch))), sketch_mass(sketch));
    for (size_t i = 0; i < SKETCH_SIZE; i++)
        sketch->values[i] *= scale;
}

bool sketch_take(const Iterate *iterate, Sketch *sketch, Error *error) {
    Pass pass = sketch_pass(sketch);
    bool ok = iterate_visit(iterate, &pass, NEEDS_X, error);
    sketch_finish(sketch);
    return ok;
}

double sketch_distance(const Sketch *a, const Sketch *b) {
    double squares = 0;
    for (size_t i = 0; i < SKETCH_SIZE; i++)
        squares += (a->values[i] - b->values[i]) * (a->values[i] - b->values[i]);
    return 2 * sqrt(squares);
}
