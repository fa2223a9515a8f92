#include "common/linalg/exponential.h"

#include <float.h>
#include <string.h>

#include "common/base/progress.h"
#include "common/linalg/elementwise.h"
#include "common/linalg/resolvent.h"
#include "common/linalg/small_exponential.h"

/* The shift times the time: the best, and the range in which a basis still serves. */
static const double SPAN = 8, LEAST_SPAN = 2, MOST_SPAN = 24;
/* As shares of epsilon: the error of one step, and that of a solve, which a step magnifies by about its span. */
static const double STEP_SHARE = 1.0 / 64, SOLVE_SHARE = 1.0 / 4096, LEAST_SOLVE_ERROR = 1e-14;
static const double MARGIN = 4; /* on the difference between two approximations */
enum { SQUARINGS = 22 };        /* more shorten the step of the small exponential, and magnify its rounding */
enum { OTHER_VECTORS = 22, LEAST_BASIS = 8 };

/* Its first vector is the resolvent of the start, which is positive and has about the size of the result in each entry.
 * So that is the unit in which entries are measured, and small ones keep their relative accuracy. */
typedef struct {
    Vector *unit, *vectors[MOST_BASIS + 1];
    double peaks[MOST_BASIS + 1]; /* the largest entry of each, in units */
    double norm;                  /* of the first, before it was scaled to 1 */
    SmallMatrix hessenberg;
    bool is_complete; /* the resolvent leads no further */
} Basis;

struct Exponential {
    Workspace *work;
    Side side;
    Vector *fixed, *first;
    bool cumulative;
    double negligible, solve_error;
    unsigned most_basis;
    Resolvent resolvent;
    Basis basis;
    bool has_first; /* the basis starts from it */
    Progress progress;
    double solves;
};

static void free_basis(Exponential *self) {
    work_free_each(self->work, self->basis.vectors, MOST_BASIS + 1);
    WORK_FREE(self->work, self->basis.unit);
    self->basis = (Basis){0};
    self->has_first = false;
}

/* Scales the vector to a norm of 1, takes it as the next of the basis, and returns the norm that it had. */
static double add_vector(Exponential *self, Vector *vector, unsigned place) {
    Basis *basis = &self->basis;
    double norm = sqrt(work_dot(self->work, vector, vector, basis->unit));
    WORK_SET(self->work, vector, {norm > 0 ? 1 / norm : 0, vector});
    basis->vectors[place] = vector;
    basis->peaks[place] =
        work_apply(self->work, NULL, (Elementwise){rule_share_of_unit, vector, .b = basis->unit}).largest;
    return norm;
}

static Vector *solve(Exponential *self, Vector *b, Vector *unit, double floor, double goal) {
    if (engine_facts(self->work->engine)->is_first_rank)
        progress_update(&self->progress, self->solves++, 0, NULL);
    return resolvent_apply(&self->resolvent, b, unit, floor, goal);
}

static bool start_basis(Exponential *self, Vector *start, double negligible) {
    free_basis(self);
    double floor = negligible / self->work->epsilon;
    Vector *smoothed = solve(self, start, NULL, floor, self->solve_error);
    if (!smoothed)
        return false;
    self->basis.unit =
        work_make(self->work, (Elementwise){rule_raised_outside, smoothed, self->fixed, .parameter = floor});
    self->basis.norm = add_vector(self, smoothed, 0);
    return true;
}

/* A step of Arnoldi's process, with Gram-Schmidt twice over. */
static bool extend_basis(Exponential *self) {
    Basis *basis = &self->basis;
    unsigned last = basis->hessenberg.size;
    Vector *next = solve(self, basis->vectors[last], basis->unit, 0, self->solve_error * basis->peaks[last]);
    if (!next)
        return false;
    for (unsigned turn = 0; turn < 2 * (last + 1); turn++) {
        Vector *earlier = basis->vectors[turn % (last + 1)];
        double share = work_dot(self->work, next, earlier, basis->unit);
        WORK_SET(self->work, next, {1, next}, {-share, earlier});
        basis->hessenberg.at[turn % (last + 1)][last] += share;
    }
    double norm = add_vector(self, next, last + 1);
    basis->hessenberg.at[last + 1][last] = norm;
    basis->hessenberg.size++;
    basis->is_complete = norm * basis->peaks[last + 1] <= self->solve_error * basis->peaks[last];
    return true;
}

/* The weights from the whole basis, and the error in units: by how much the last two vectors have changed the result,
 * or a step twice as long in the small exponential, which a fast swing feels; and what the solves may have added. */
static double find_weights(const Exponential *self, double span, bool cumulative, double *weights) {
    const Basis *basis = &self->basis;
    SmallMatrix leading = basis->hessenberg;
    unsigned size = leading.size;
    double change = basis->is_complete || size > 2 ? 0 : INFINITY, total = basis->peaks[0];
    small_exponential(&leading, span, cumulative, SQUARINGS, weights);
    for (unsigned fewer = 0; fewer <= (size > 2 && !basis->is_complete ? 2 : 0); fewer++) {
        double earlier[MOST_BASIS] = {0}, distance = 0;
        leading.size = size - fewer;
        small_exponential(&leading, span, cumulative, SQUARINGS - (fewer == 0), earlier);
        for (unsigned j = 0; j < size; j++)
            distance += fabs(weights[j] - earlier[j]) * basis->peaks[j];
        change = distance <= change ? change : distance;
    }
    for (unsigned j = 0; j < size; j++)
        total += fabs(weights[j]) * basis->peaks[j];
    return basis->norm * (MARGIN * change + 2 * span * self->solve_error * total);
}

static double error_of(const StateView *state) {
    return state->parameter * state->a;
}

/* One step from the basis's start, which it extends as far as need be. Returns a new vector, and adds its error in
 * units to `error`; NULL where it does not converge. */
static Vector *take_step(Exponential *self, double time, bool cumulative, double *error) {
    Basis *basis = &self->basis;
    double shift = self->resolvent.system.shift, weights[MOST_BASIS], own = INFINITY, best = INFINITY;
    double scale = cumulative ? 1 / shift : 1,
           goal = STEP_SHARE * self->work->epsilon * (cumulative ? shift * time : 1);
    for (unsigned setbacks = 0;; best = fmin(best, own)) {
        own = basis->hessenberg.size > 0 ? find_weights(self, shift * time, cumulative, weights) : INFINITY;
        setbacks = own < best || own > 1e3 * goal ? 0 : setbacks + 1;
        if (own <= goal || setbacks > 1 || basis->is_complete || basis->hessenberg.size == self->most_basis)
            break;
        if (!extend_basis(self))
            return NULL;
    }
    if (!(own < 1))
        return NULL;
    Vector *result = work_constant(self->work, 0);
    for (unsigned j = 0; j < basis->hessenberg.size; j++)
        WORK_SET(self->work, result, {1, result}, {scale * basis->norm * weights[j], basis->vectors[j]});
    work_apply(self->work, result, (Elementwise){rule_raised_outside, result, .b = self->fixed});
    *error += scale * own;
    return result;
}

static bool prepare(Exponential *self, double time) {
    double span = self->resolvent.system.shift * time;
    if (span < LEAST_SPAN || span > MOST_SPAN) {
        free_basis(self);
        resolvent_free(&self->resolvent);
        if (!resolvent_start(&self->resolvent, self->work, self->side, self->fixed, SPAN / time))
            return false;
    }
    /* A distribution has no differences to go by, so its rounding grows with the jumps in a step. */
    double jumps = engine_facts(self->work->engine)->largest_exit_rate / self->resolvent.system.shift;
    bool is_rounded = self->side == SIDE_INFLOW && !self->resolvent.factors;
    self->solve_error =
        fmax(SOLVE_SHARE * self->work->epsilon, is_rounded ? 4 * jumps * DBL_EPSILON : LEAST_SOLVE_ERROR);
    if (self->solve_error > self->work->epsilon / SPAN)
        return false;
    if (!self->has_first)
        self->has_first = start_basis(self, self->first, self->negligible * (self->cumulative ? 1 / time : 1));
    return self->has_first;
}

/* The chain carries an error on as it does the values, so those of the steps add up, in units. An integral over more
 * steps is that over one, plus the rest moved on by one. */
bool exponential_at(Exponential *self, double time, unsigned steps, Vector **values, Vector **errors) {
    Workspace *work = self->work;
    double error = 0, step = time / steps;
    Vector *x = prepare(self, step) ? take_step(self, step, self->cumulative, &error) : NULL;
    Vector *earned = x && self->cumulative && steps > 1 ? work_copy(work, x) : NULL;
    error *= earned ? self->resolvent.system.shift : 1; /* the later units are integrals too */
    for (unsigned done = 1; x && done < steps; done++) {
        Vector *next = start_basis(self, x, self->negligible) ? take_step(self, step, false, &error) : NULL;
        if (next && earned)
            WORK_SET(work, next, {1, next}, {1, earned});
        WORK_FREE(work, x);
        x = next;
    }
    WORK_FREE(work, earned);
    *values = x;
    *errors = x ? work_make(work, (Elementwise){error_of, self->basis.unit, .parameter = error}) : NULL;
    if (x && steps > 1)
        WORK_SET(work, *errors, {1, *errors}, {error, x});
    progress_clear();
    return x != NULL;
}

Exponential *exponential_create(Workspace *work, Side side, Vector *fixed, Vector *first, bool cumulative,
                                double negligible) {
    unsigned room = work_ok(work) ? engine_room(work->engine) : 0;
    if (room < OTHER_VECTORS + LEAST_BASIS)
        return NULL;
    Exponential *self = memory_alloc(1, sizeof *self);
    *self = (Exponential){work,
                          side,
                          fixed,
                          first,
                          cumulative,
                          negligible,
                          .most_basis = LESSER(room - OTHER_VECTORS, MOST_BASIS),
                          .progress = {.task = "taking implicit steps", .unit = "solves"}};
    return self;
}

void exponential_free(Exponential *self) {
    if (!self)
        return;
    free_basis(self);
    resolvent_free(&self->resolvent);
    memory_free(self);
}
