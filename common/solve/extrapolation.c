#include "common/solve/extrapolation.h"

#include <math.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/solve/blend.h"
#include "common/solve/vectors.h"

static const double DEPENDENT = 1e-5; /* a difference of changes with less than this share of its own is left out */
static const double LINEAR = 1e-3;    /* the change below which cycles act as one linear map */
static const double NOISE = 1e-14;

typedef struct {
    double result[SKETCH_SIZE], change[SKETCH_SIZE];
    double mass;
} Cycle;

/* A difference of two cycles, or a blend of such differences with these weights. */
typedef struct {
    Cycle sketches;
    double weights[MOST_DEPTH];
} Difference;

struct Extrapolation {
    Engine *engine;
    Vector *x, *results[MOST_DEPTH];
    unsigned depth, kept;
    Cycle cycles[MOST_DEPTH]; /* newest first, as are the results */
    Difference basis[MOST_DEPTH];
    Sketch start;
    double amplification;
};

Extrapolation *extrapolation_create(Engine *engine, Vector *x, unsigned depth, Error *error) {
    Extrapolation *self = memory_alloc(1, sizeof *self);
    self->engine = engine;
    self->x = x;
    self->depth = depth;
    if (vectors_create(engine, self->results, depth, error) && sketch_take(engine, x, &self->start, error))
        return self;
    extrapolation_free(self);
    return NULL;
}

void extrapolation_free(Extrapolation *self) {
    if (self)
        vectors_free(self->engine, self->results, self->depth);
    memory_free(self);
}

void extrapolation_forget(Extrapolation *self) {
    self->kept = 0;
    self->amplification = 0;
}

static double dot(const double *a, const double *b) {
    double even = 0, odd = 0;
    for (size_t i = 0; i < SKETCH_SIZE; i += 2) {
        even += a[i] * b[i];
        odd += a[i + 1] * b[i + 1];
    }
    return even + odd;
}

static void mix(Difference *restrict to, double own, double factor, const Difference *restrict from) {
    for (size_t i = 0; i < SKETCH_SIZE; i++) {
        to->sketches.result[i] = own * to->sketches.result[i] + factor * from->sketches.result[i];
        to->sketches.change[i] = own * to->sketches.change[i] + factor * from->sketches.change[i];
    }
    for (size_t j = 0; j < MOST_DEPTH; j++)
        to->weights[j] = own * to->weights[j] + factor * from->weights[j];
}

/* Makes the differences between `now` and the earlier cycles orthonormal in their changes. Returns how many remain. */
static unsigned build_basis(Extrapolation *self, const Cycle *now) {
    static const Difference nothing;
    unsigned count = 0;
    for (unsigned j = 0; j < self->kept; j++) {
        Difference *next = &self->basis[count];
        for (size_t i = 0; i < SKETCH_SIZE; i++) {
            next->sketches.result[i] = self->cycles[j].result[i] - now->result[i];
            next->sketches.change[i] = self->cycles[j].change[i] - now->change[i];
        }
        memset(next->weights, 0, sizeof next->weights);
        next->weights[j] = 1;
        double whole = sqrt(dot(next->sketches.change, next->sketches.change));
        for (unsigned i = 0; i < count; i++)
            mix(next, 1, -dot(next->sketches.change, self->basis[i].sketches.change), &self->basis[i]);
        double own = sqrt(dot(next->sketches.change, next->sketches.change));
        if (own > fmax(DEPENDENT * whole, NOISE)) {
            mix(next, 1 / own, 0, &nothing);
            count++;
        }
    }
    return count;
}

/* The longest difference of results that goes with a difference of changes of length 1: the largest singular value of
 * the basis's results, by the power method. */
static double longest_result(const Difference *basis, unsigned count) {
    double gram[MOST_DEPTH][MOST_DEPTH], weights[MOST_DEPTH], length = 0;
    for (unsigned i = 0; i < count; i++) {
        for (unsigned j = 0; j <= i; j++)
            gram[i][j] = gram[j][i] = dot(basis[i].sketches.result, basis[j].sketches.result);
        weights[i] = 1 + sqrt(i);
    }
    for (unsigned round = 0; round < 16; round++) {
        double next[MOST_DEPTH] = {0};
        length = 0;
        for (unsigned i = 0; i < count; i++) {
            for (unsigned j = 0; j < count; j++)
                next[i] += gram[i][j] * weights[j];
            length = hypot(length, next[i]);
        }
        for (unsigned i = 0; i < count && length > 0; i++)
            weights[i] = next[i] / length;
    }
    return sqrt(length);
}

static Blend plan_blend(const Extrapolation *self, const Cycle *now, unsigned basis_size) {
    Blend blend = {.x = self->x, .x_weight = 1, .x_scale = 1 / now->mass, .count = self->kept};
    for (unsigned i = 0; i < basis_size; i++) {
        double share = -dot(now->change, self->basis[i].sketches.change);
        for (unsigned j = 0; j < self->kept; j++)
            blend.weights[j] += share * self->basis[i].weights[j];
    }
    for (unsigned j = 0; j < self->kept; j++) {
        blend.others[j] = self->results[j];
        blend.x_weight -= blend.weights[j];
    }
    blend.copy = self->results[LESSER(self->kept, self->depth - 1)];
    return blend;
}

static void remember(Extrapolation *self, const Cycle *now) {
    unsigned older = LESSER(self->kept, self->depth - 1);
    Vector *newest = self->results[older];
    memmove(self->results + 1, self->results, older * sizeof *self->results);
    memmove(self->cycles + 1, self->cycles, older * sizeof *self->cycles);
    self->results[0] = newest;
    self->cycles[0] = *now;
    self->kept = older + 1;
}

bool extrapolation_step(Extrapolation *self, const Sketch *result, CycleOutcome *outcome, BlockChange *moves,
                        Error *error) {
    Cycle now = {.mass = sketch_mass(result)};
    for (size_t i = 0; i < SKETCH_SIZE; i++) {
        now.result[i] = result->values[i];
        now.change[i] = result->values[i] - self->start.values[i];
    }
    unsigned basis_size = build_basis(self, &now);
    double change = sketch_distance(result, &self->start), seen = longest_result(self->basis, basis_size);
    self->amplification = change > LINEAR ? seen : fmax(self->amplification, seen);
    *outcome = (CycleOutcome){change, self->amplification};
    Blend blend = plan_blend(self, &now, basis_size);
    remember(self, &now);
    return blend_apply(self->engine, &blend, &self->start, moves, error);
}
