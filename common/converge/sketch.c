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
static float narrow_signs[SIGN_COUNT];
static pthread_once_t signs_drawn = PTHREAD_ONCE_INIT;

static void draw_signs(void) {
    for (uint64_t i = 0; i < SIGN_COUNT; i++)
        signs[i] = narrow_signs[i] = hash_mix(1, i << 1) >> 63 ? -1 : 1;
}

/* Halving the exponent guesses the inverse root, and a step with Kadlec's constants brings it to 7e-4. Two of Newton's
 * then give 7e-13. That error is a smooth function of x, so it cancels from the difference of two sketches. */
static inline __attribute__((always_inline)) double inverse_root(double size) {
    double half = size * 0.5, inverse = word_to_real(UINT64_C(0x5fe3ffff20000000) - (word_from_real(size) >> 1));
    inverse *= 1.68191409 - 0.703952253 * size * inverse * inverse;
    inverse *= 1.5 - half * inverse * inverse;
    return inverse * (1.5 - half * inverse * inverse);
}

/* sums[k] += sign[k] * x[k] / sqrt(|x[k]|). Returns the sum of x. */
WIDE static double add_run(double *restrict sums, const double *restrict sign, const double *restrict x, size_t count) {
    double masses[LINE_REALS] = {0}, mass = 0;
    size_t k = 0;
    for (; k + LINE_REALS <= count; k += LINE_REALS)
        EACH_IN_LINE {
            sums[k + lane] += sign[k + lane] * x[k + lane] * inverse_root(fabs(x[k + lane]));
            masses[lane] += x[k + lane];
        }
    EACH_IN_LINE mass += masses[lane];
    for (; k < count; k++) {
        sums[k] += sign[k] * copysign(sqrt(fabs(x[k])), x[k]);
        mass += x[k];
    }
    return mass;
}

/* The same in floats, whose roots are quick. The sums get `root` times as much. */
WIDE static double add_narrow_run(double *restrict sums, const float *restrict sign, const float *restrict x,
                                  size_t count, double root) {
    double masses[LINE_REALS] = {0}, mass = 0;
    size_t k = 0;
    for (; k + LINE_REALS <= count; k += LINE_REALS)
        EACH_IN_LINE {
            sums[k + lane] += root * (sign[k + lane] * copysignf(sqrtf(fabsf(x[k + lane])), x[k + lane]));
            masses[lane] += x[k + lane];
        }
    EACH_IN_LINE mass += masses[lane];
    for (; k < count; k++) {
        sums[k] += root * (sign[k] * copysignf(sqrtf(fabsf(x[k])), x[k]));
        mass += x[k];
    }
    return mass;
}

/* The states of a block from one on, as far as they are of one run. */
typedef struct {
    double *sums;
    size_t first_sign, count;
} SketchRun;

static SketchRun run_from(const Visit *visit, size_t done) {
    StateIndex index = visit->first + done;
    uint64_t within = index % RUN, random = hash_mix(UINT64_MAX, index / RUN);
    pthread_once(&signs_drawn, draw_signs);
    return (SketchRun){visit->sums + random % RUN + within, (random >> 32) % RUN + within,
                       LESSER(RUN - within, visit->size - done)};
}

void sketch_add(const Visit *visit, const double *x) {
    for (size_t done = 0; done < visit->size;) {
        SketchRun run = run_from(visit, done);
        visit->sums[SKETCH_SIZE] += add_run(run.sums, signs + run.first_sign, x + done, run.count);
        done += run.count;
    }
}

void sketch_add_narrow(const Visit *visit, NarrowBlock x) {
    for (size_t done = 0; done < visit->size;) {
        SketchRun run = run_from(visit, done);
        visit->sums[SKETCH_SIZE] += x.scale * add_narrow_run(run.sums, narrow_signs + run.first_sign, x.values + done,
                                                             run.count, sqrt(x.scale));
        done += run.count;
    }
}

static void sketch_block(const Visit *visit, void *context) {
    (void)context;
    sketch_add(visit, visit->x);
}

static void sketch_narrow_block(const Visit *visit, NarrowBlock *blocks, void *context) {
    (void)context;
    sketch_add_narrow(visit, *blocks);
}

Pass sketch_pass(Sketch *sketch) {
    return (Pass){sketch_block, .sums = sketch->values, .sum_count = SKETCH_SUMS, .visit_narrow = sketch_narrow_block};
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
