#include "common/solve/anderson.h"

#include <math.h>
#include <string.h>

#include "common/base/memory.h"

static const double DEPENDENT = 1e-5; /* a difference of changes with less than this share of its own is left out */
static const double LINEAR = 1e-3;    /* the change below which cycles act as one linear map */
static const double NOISE = 1e-14;
static const double WORTHWHILE = 0.6; /* the part of a change, by length, that a blend cancels */
/* Each vector costs every later step, and as much as several sweeps when first touched. Only a long run repays many. */
enum { STEPS_A_DEPTH = 10, MOST_POOR_STEPS = 4 };

typedef struct {
    double result[SKETCH_SIZE], change[SKETCH_SIZE];
    double mass;
} Cycle;

/* A difference of two cycles, or a blend of such differences with these weights. */
typedef struct {
    Cycle sketches;
    double weights[MOST_DEPTH];
    unsigned oldest; /* cycle in it */
} Difference;

struct Anderson {
    Workspace work;
    Vector *x, *results[MOST_DEPTH];
    unsigned vector_count, depth, kept; /* vectors taken and in use, and cycles remembered */
    unsigned stored;                    /* of those kept, the newest that have their vector too */
    unsigned poor_steps;                /* in a row */
    uint64_t steps;
    Cycle cycles[MOST_DEPTH]; /* newest first, as are the results */
    Difference basis[MOST_DEPTH];
    Sketch start;
    double amplification;
    double ratio; /* where it is restrained: the largest relative change of an entry in the last cycle */
};

Anderson *anderson_create(const Monitor *monitor, unsigned depth, Error *error) {
    Anderson *self = memory_alloc(1, sizeof *self);
    self->work = work_start(stored_of(monitor)->engine, error);
    self->x = stored_of(monitor)->x;
    for (; self->vector_count < depth; self->vector_count++)
        self->results[self->vector_count] = work_vector_like(&self->work, self->x);
    if (work_ok(&self->work) && sketch_take(&monitor->iterate, &self->start, error))
        return self;
    anderson_free(self);
    return NULL;
}

void anderson_free(Anderson *self) {
    if (self)
        work_free_each(&self->work, self->results, self->vector_count);
    memory_free(self);
}

bool anderson_widen(Anderson *self, const Monitor *monitor) {
    const Engine *engine = self->work.engine;
    self->x = stored_of(monitor)->x;
    return (engine_facts(engine)->vector_on_disk ? engine_room(engine) : engine_room_in_memory(engine)) >=
           self->vector_count;
}

void anderson_forget(Anderson *self) {
    self->kept = self->stored = self->poor_steps = 0;
    self->amplification = 0;
}

void anderson_restrain(Anderson *self, double relative_change) {
    self->ratio = relative_change;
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
static unsigned build_basis(Anderson *self, const Cycle *now) {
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
        next->oldest = j;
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

static Blend plan_blend(const Anderson *self, const Cycle *now, unsigned basis_size) {
    Blend blend = {.x = self->x, .x_weight = 1, .x_scale = 1 / now->mass, .count = self->stored};
    for (unsigned i = 0; i < basis_size && self->basis[i].oldest < self->stored; i++) {
        double share = -dot(now->change, self->basis[i].sketches.change);
        for (unsigned j = 0; j < self->stored; j++)
            blend.weights[j] += share * self->basis[i].weights[j];
    }
    for (unsigned j = 0; j < self->stored; j++) {
        blend.others[j] = self->results[j];
        blend.x_weight -= blend.weights[j];
    }
    blend.copy = self->results[LESSER(self->stored, self->depth - 1)];
    return blend;
}

static void remember(Anderson *self, const Cycle *now, bool with_vector) {
    unsigned older = LESSER(self->kept, self->depth - 1);
    memmove(self->cycles + 1, self->cycles, older * sizeof *self->cycles);
    self->cycles[0] = *now;
    self->kept = older + 1;
    older = LESSER(self->stored, self->depth - 1);
    Vector *newest = self->results[older];
    memmove(self->results + 1, self->results, older * sizeof *self->results);
    self->results[0] = newest;
    self->stored = with_vector ? older + 1 : 0;
}

/* While probability travels as a wave, no blend helps. The vectors then rest until the sketches show that one would. */
static bool is_worth_blending(Anderson *self, const Cycle *now, unsigned basis_size) {
    double cancelled = 0;
    for (unsigned i = 0; i < basis_size; i++)
        cancelled = hypot(cancelled, dot(now->change, self->basis[i].sketches.change));
    bool poor = cancelled < WORTHWHILE * sqrt(dot(now->change, now->change));
    self->poor_steps = poor ? self->poor_steps + 1 : 0;
    return self->poor_steps < MOST_POOR_STEPS;
}

bool anderson_step(Anderson *self, const Sketch *result, CycleOutcome *outcome, BlockChange *moves, Error *error) {
    Cycle now = {.mass = sketch_mass(result)};
    for (size_t i = 0; i < SKETCH_SIZE; i++) {
        now.result[i] = result->values[i];
        now.change[i] = result->values[i] - self->start.values[i];
    }
    self->depth = (unsigned)LESSER(self->vector_count, LEAST_DEPTH + self->steps / STEPS_A_DEPTH);

    unsigned basis_size = build_basis(self, &now);
    double change = sketch_distance(result, &self->start), seen = longest_result(self->basis, basis_size);
    self->amplification = change > LINEAR ? seen : fmax(self->amplification, seen);

    bool blends = moves || is_worth_blending(self, &now, basis_size);
    *outcome = (CycleOutcome){change, self->amplification, blends ? 1 : now.mass, self->stored == 0};
    Blend blend = plan_blend(self, &now, self->ratio * self->amplification > 1 ? 0 : basis_size);
    remember(self, &now, blends);
    self->start = *result;
    self->steps += blends;
    Vector *outworn = blends && engine_is_narrow(blend.copy) && !engine_is_narrow(self->x) ? blend.copy : NULL;
    if (outworn)
        blend.copy = self->results[0] = work_vector(&self->work);
    bool ok = !blends || (work_ok(&self->work) && blend_apply(self->work.engine, &blend, &self->start, moves, error));
    WORK_FREE(&self->work, outworn);
    return ok;
}
