#include "common/linalg/exponential.h"

#include <string.h>

#include "common/base/progress.h"
#include "common/linalg/elementwise.h"
#include "common/linalg/resolvent.h"
#include "common/linalg/small_exponential.h"

/* The shift times the time: the best, and the range in which a basis still serves. */
static const double SPAN = 8, LEAST_SPAN = 2, MOST_SPAN = 24;
/* As shares of epsilon: the error of one step, and that of a solve, which a step magnifies by about its span. */
static const double STEP_SHARE = 1.0 / 64, SOLVE_SHARE = 1.0 / 4096, LEAST_SOLVE_ERROR = 1e-14;
static const double BROAD_SOLVE_SHARE = 1.0 / 65536; /* the weights of a broad basis cancel more */
/* A solve is charged the error that it reports, but at least this share of what it was allowed. */
static const double LEAST_CHARGE = 1.0 / 16;
static const double MOST_RELAXATION = 1e7; /* of the late solves of a basis, which count for little */
static const double MARGIN = 4;            /* on the difference between two approximations */
enum { SQUARINGS = 22 }; /* more shorten the step of the small exponential, and magnify its rounding */
enum { OTHER_VECTORS = 25, LEAST_BASIS = 8 };
enum { MOST_POWER = 6 };
enum { HASTY_BASIS = 14 };           /* with no drift, the result has its first digits by then */
enum { FULL_SHARE_STEPS = 4 };       /* more steps divide those shares among them */
static const double DRAINING = 1000; /* times less in some entry, after one more resolvent */

/* Its first vector is a power of the resolvent times the start, which is positive and has about the size of the result
 * in each entry. So that is the unit in which entries are measured, and small ones keep their relative accuracy. */
typedef struct {
    Vector *unit, *vectors[MOST_BASIS + 1];
    double peaks[MOST_BASIS + 1]; /* the largest entry of each, in units */
    double errors[MOST_BASIS];    /* of the solve for each, relative to its peak */
    double norm;                  /* of the first, before it was scaled to 1 */
    unsigned power;
    SmallMatrix hessenberg;
    bool is_complete; /* the resolvent leads no further */
} Basis;

struct Exponential {
    Workspace *work;
    Side side;
    Vector *fixed, *first;
    bool cumulative, is_broad, is_hasty;
    double negligible, solve_error;
    double epsilon; /* of which a step takes its shares */
    bool is_noisy;  /* a step of the last call has missed its goal for the errors of its solves */
    bool is_tight;  /* so they are now more accurate */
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

static double floor_for(const Exponential *self, double negligible) {
    return negligible / self->work->epsilon;
}

static double root_of_entry(const StateView *state) {
    return sqrt(sqrt(state->a));
}

/* A root of the unit weighs the tails less, in which a drift makes the chain far from symmetric. The sum stays, so an
 * error in units is one of the total. */
static void broaden_unit(const Exponential *self) {
    Vector *unit = self->basis.unit;
    double mass = work_norms(self->work, unit).sum;
    double roots = work_apply(self->work, unit, (Elementwise){root_of_entry, .a = unit}).sum;
    WORK_SET(self->work, unit, {mass / roots, unit});
}

/* Takes over the vector. */
static void set_basis(Exponential *self, Vector *smoothed, unsigned power, double floor) {
    free_basis(self);
    self->basis.power = power;
    self->basis.unit =
        work_make(self->work, (Elementwise){rule_raised_outside, smoothed, self->fixed, .parameter = floor});
    if (self->is_broad)
        broaden_unit(self);
    self->basis.norm = add_vector(self, smoothed, 0);
}

static bool start_basis(Exponential *self, Vector *start, double negligible) {
    free_basis(self);
    Vector *smoothed = solve(self, start, NULL, floor_for(self, negligible), self->solve_error);
    if (smoothed)
        set_basis(self, smoothed, 1, floor_for(self, negligible));
    return smoothed != NULL;
}

static double least_charge(const Exponential *self) {
    return fmax(fmax(LEAST_CHARGE * self->solve_error, LEAST_SOLVE_ERROR), resolvent_rounding(&self->resolvent));
}

/* A step of Arnoldi's process, with Gram-Schmidt twice over. The solve may be the less accurate, the smaller the error
 * is that remains to be removed (Simoncini and Szyld; van den Eshof and Hochbruck). */
static bool extend_basis(Exponential *self, double remaining) {
    Basis *basis = &self->basis;
    unsigned last = basis->hessenberg.size;
    double allowed = self->solve_error * fmin(fmax(1 / remaining, 1), MOST_RELAXATION);
    Vector *next = solve(self, basis->vectors[last], basis->unit, 0, allowed * basis->peaks[last]);
    if (!next)
        return false;
    basis->errors[last] = fmax(self->resolvent.error / basis->peaks[last], least_charge(self));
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

/* In units. */
typedef struct {
    double of_basis, of_solves;
} StepError;

/* An error in the solve for one vector moves the result by its weight. What a relaxed solve has beyond that is weighed
 * by all that the basis adds from the vector before it on. */
static double weigh_solves(const Exponential *self, const double *weights) {
    const Basis *basis = &self->basis;
    double sum = self->solve_error * basis->peaks[0], tail = 0;
    for (unsigned j = basis->hessenberg.size; j-- > 0;) {
        double size = fabs(weights[j]) * basis->peaks[j], usual = fmin(basis->errors[j], self->solve_error);
        tail += size;
        sum += usual * size +
               (basis->errors[j] - usual) * (tail + (j > 0 ? fabs(weights[j - 1]) * basis->peaks[j - 1] : 0));
    }
    return sum;
}

/* The weights from the whole basis. Its error is by how much the last two vectors have changed the result, or a step
 * twice as long in the small exponential, which a fast swing feels. */
static StepError find_weights(const Exponential *self, double span, bool cumulative, double *weights) {
    const Basis *basis = &self->basis;
    SmallMatrix leading = basis->hessenberg;
    unsigned size = leading.size;
    double change = basis->is_complete || size > 2 ? 0 : INFINITY;
    SmallProblem problem = {span, cumulative, basis->power};
    small_exponential(&leading, problem, SQUARINGS, weights);
    for (unsigned fewer = 0; fewer <= (size > 2 && !basis->is_complete ? 2 : 0); fewer++) {
        double earlier[MOST_BASIS] = {0}, distance = 0;
        leading.size = size - fewer;
        small_exponential(&leading, problem, SQUARINGS - (fewer == 0), earlier);
        for (unsigned j = 0; j < size; j++)
            distance += fabs(weights[j] - earlier[j]) * basis->peaks[j];
        change = distance <= change ? change : distance;
    }
    return (StepError){basis->norm * MARGIN * change,
                       basis->norm * (2 * span + basis->power - 1) * weigh_solves(self, weights)};
}

static double error_of(const StateView *state) {
    return state->parameter * state->a;
}

/* One step from the basis's start, which it extends as far as need be. Returns a new vector, and adds its error in
 * units to `error`; NULL where it does not converge. */
static Vector *take_step(Exponential *self, double time, bool cumulative, double *error) {
    Basis *basis = &self->basis;
    double shift = self->resolvent.system.shift, weights[MOST_BASIS] = {0}, best = INFINITY;
    double scale = cumulative ? 1 / shift : 1, size = cumulative ? shift * time : 1; /* of the result, in units */
    double goal = STEP_SHARE * self->epsilon * size;
    for (unsigned setbacks = 0;;) {
        double latest[MOST_BASIS] = {0};
        StepError parts = {INFINITY, 0};
        if (basis->hessenberg.size > 0)
            parts = find_weights(self, shift * time, cumulative, latest);
        double own = parts.of_basis + parts.of_solves;
        bool is_noisy = own > goal && parts.of_solves > 2 * parts.of_basis;
        self->is_noisy |= is_noisy;
        setbacks = own < best || own > 1e3 * goal ? 0 : setbacks + 1;
        if (own < best) {
            best = own;
            memcpy(weights, latest, sizeof weights);
        }
        if (own <= goal || is_noisy || setbacks > 1 || basis->is_complete || basis->hessenberg.size == self->most_basis)
            break;
        if ((self->is_hasty && exponential_iterates(self) && basis->hessenberg.size >= HASTY_BASIS && best > size) ||
            !extend_basis(self, own / size))
            return NULL;
    }
    if (!(best < 1))
        return NULL;
    Vector *result = work_constant(self->work, 0);
    for (unsigned j = 0; j < basis->hessenberg.size; j++)
        WORK_SET(self->work, result, {1, result}, {scale * basis->norm * weights[j], basis->vectors[j]});
    work_apply(self->work, result, (Elementwise){rule_raised_outside, result, .b = self->fixed});
    *error += scale * best;
    return result;
}

static double drained(const StateView *state) {
    return state->a / (state->b + state->parameter);
}

static bool drains(const Exponential *self, Vector *before, Vector *after) {
    double floor = floor_for(self, self->negligible);
    return work_apply(self->work, NULL, (Elementwise){drained, before, after, .parameter = floor}).largest > DRAINING;
}

/* Starts a basis from further resolvents of this one's first vector, until they drain no entry. False, with the basis
 * as it was, where none could be found. */
static bool drain_basis(Exponential *self) {
    Workspace *work = self->work;
    double floor = floor_for(self, self->negligible);
    Vector *smoothed = work_vector(work);
    WORK_SET(work, smoothed, {self->basis.norm, self->basis.vectors[0]});
    unsigned power = 1;
    for (bool goes_on = true; goes_on && power < MOST_POWER; power++) {
        Vector *next = solve(self, smoothed, NULL, floor, self->solve_error);
        if (!next)
            break;
        goes_on = drains(self, smoothed, next);
        WORK_FREE(work, smoothed);
        smoothed = next;
    }
    if (power > 1)
        set_basis(self, smoothed, power, floor);
    else
        WORK_FREE(work, smoothed);
    return power > 1;
}

/* a and b are two results, and c and d their units. */
static double disagreement(const StateView *state) {
    return state->c < 2 * state->d ? fabs(state->a - state->b) / state->d : 0;
}

/* One resolvent of a distribution keeps a trace of the states that the chain soon leaves for good. Where that is far
 * more than the result, a second basis starts from a vector in which it has drained. But a swing fades there as well,
 * unseen, so what the two results differ by in the other states is part of the error. */
static Vector *advance(Exponential *self, double time, bool cumulative, double *error) {
    Workspace *work = self->work;
    double own = 0;
    Vector *result = take_step(self, time, cumulative, &own);
    if (result && self->resolvent.system.side == SIDE_INFLOW && !cumulative && !self->is_broad &&
        drains(self, self->basis.unit, result)) {
        Vector *first = result, *unit = work_copy(work, self->basis.unit);
        if (drain_basis(self)) {
            own = 0;
            result = take_step(self, time, false, &own);
            own +=
                2 *
                work_apply(work, NULL, (Elementwise){disagreement, first, result, unit, .d = self->basis.unit}).largest;
        }
        WORK_FREE(work, unit, result == first ? NULL : first);
    }
    *error += own;
    return result;
}

static bool prepare(Exponential *self, double time) {
    double span = self->resolvent.system.shift * time;
    double share = (self->is_broad ? BROAD_SOLVE_SHARE : SOLVE_SHARE) / (self->is_tight ? TIGHTENING : 1);
    double goal = fmax(share * self->epsilon, LEAST_SOLVE_ERROR);
    if (span < LEAST_SPAN || span > MOST_SPAN) {
        free_basis(self);
        resolvent_free(&self->resolvent);
        if (!resolvent_start(&self->resolvent, self->work, self->side, self->fixed, SPAN / time, goal))
            return false;
    }
    self->solve_error = fmax(goal, resolvent_rounding(&self->resolvent));
    if (self->solve_error > self->work->epsilon / SPAN)
        return false;
    if (!self->has_first)
        self->has_first = start_basis(self, self->first, self->negligible * (self->cumulative ? 1 / time : 1));
    return self->has_first;
}

/* The chain carries an error on as it does the values, so those of the steps add up, in units. An integral over more
 * steps is that over one, plus the rest moved on by one. */
bool exponential_at(Exponential *self, double time, StepPlan plan, Vector **values, Vector **errors) {
    Workspace *work = self->work;
    unsigned steps = plan.steps;
    bool in_total = plan.total_error > 0;
    if (self->is_broad != in_total)
        free_basis(self);
    self->is_broad = in_total;
    self->is_hasty = plan.is_hasty;
    self->is_noisy = false;
    double error = 0, step = time / steps;
    self->epsilon = fmax(work->epsilon, plan.total_error) * FULL_SHARE_STEPS / GREATER(steps, FULL_SHARE_STEPS);
    Vector *x = prepare(self, step) ? advance(self, step, self->cumulative, &error) : NULL;
    Vector *earned = x && self->cumulative && steps > 1 ? work_copy(work, x) : NULL;
    error *= earned ? self->resolvent.system.shift : 1; /* the later units are integrals too */
    for (unsigned done = 1; x && done < steps; done++) {
        Vector *next = start_basis(self, x, self->negligible) ? advance(self, step, false, &error) : NULL;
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

bool exponential_tighten(Exponential *self) {
    if (!self->is_noisy || self->is_tight || least_charge(self) >= self->solve_error)
        return false;
    free_basis(self);
    return self->is_tight = true;
}

bool exponential_iterates(const Exponential *self) {
    return !self->resolvent.factors;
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
                          .negligible = negligible,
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
