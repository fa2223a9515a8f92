/* Long horizons on chains that are too large for squaring, by implicit steps. */
#include "common/query/iterates.h"

#include "common/base/progress.h"
#include "common/linalg/exponential.h"

/* The steps of uniformisation that take as long as an implicit one. The series first gets an eighth of that, in which
 * it may find a steady state. */
static const double USUAL_STEPS = 8000;
static const double PASS_STEPS = 3; /* and as long as a pass of a linear solve */
enum { MOST_STEPS = 64, MORE_STEPS = 4 };

struct ImplicitSteps {
    const Iterates *iterates;
    Vector *dead, *first;
    double unit; /* of `first`, whose largest entry is 1 */
    Exponential *exponential;
};

uint64_t implicit_turn(const Iterates *iterates, double longest_time) {
    double steps = iterates->rate * longest_time, turn = USUAL_STEPS / 8;
    bool applies = !iterates->checker->certify && !iterates->checker->discrete && !iterates->revived;
    return applies && steps >= LEAST_IMPLICIT_STEPS && steps < INFINITY && turn < (double)iterates->squaring_turn
               ? (uint64_t)turn
               : UINT64_MAX;
}

static double is_dead(const StateView *state) {
    return signbit(state->a) != 0;
}

ImplicitSteps *implicit_start(const Iterates *iterates, double negligible) {
    Workspace *work = iterates->checker->work;
    const Series *series = iterates->series;
    ImplicitSteps *self = memory_alloc(1, sizeof *self);
    *self = (ImplicitSteps){iterates, work_make(work, (Elementwise){is_dead, .a = iterates->term}),
                            .first = work_vector(work)};
    self->unit = work_apply(work, self->first, (Elementwise){rule_outside, series->first, .b = self->dead}).largest;
    WORK_SET(work, self->first, {1 / self->unit, self->first});
    if (self->unit > 0)
        self->exponential = exponential_create(work, series->side, self->dead, self->first, series->cumulative,
                                               fmax(negligible / self->unit / 4, NEGLIGIBLE / 4));
    return self;
}

void implicit_free(ImplicitSteps *self) {
    exponential_free(self->exponential);
    WORK_FREE(self->iterates->checker->work, self->dead, self->first);
    memory_free(self);
}

/* a is the value, and b its error; c is not 0 in a dead state. */
static double lower_bound(const StateView *state) {
    double low = (state->a - state->b) * state->parameter;
    return state->c == 0 && low > 2 * DBL_MIN ? low : 0;
}

static double upper_bound(const StateView *state) {
    return state->c == 0 ? fmax((state->a + state->b) * state->parameter, 2 * DBL_MIN) : 0;
}

static double relative_width(const StateView *state) {
    return state->b - state->a > state->parameter ? (state->b - state->a) / 2 / state->a : 0;
}

static double relative_width_if_wanted(const StateView *state) {
    return state->c != 0 ? relative_width(state) : 0;
}

static double error_of(const ImplicitSteps *self, BoundedVector bounded, const ImplicitGoal *goal) {
    Checker *checker = self->iterates->checker;
    if (!goal->distribution)
        return work_apply(checker->work, NULL,
                          (Elementwise){goal->wanted ? relative_width_if_wanted : relative_width, bounded.low,
                                        bounded.high, goal->wanted, .parameter = goal->negligible})
            .largest;
    Interval mean = bounded_weigh(checker, bounded, goal->distribution);
    return relative_width(&(StateView){.a = mean.low, .b = mean.high, .parameter = goal->negligible});
}

static double half_width(const StateView *state) {
    return (state->b - state->a) / 2;
}

static bool take_steps(ImplicitSteps *self, double time, StepPlan plan, BoundedVector *found) {
    Workspace *work = self->iterates->checker->work;
    Vector *values = NULL, *errors = NULL;
    if (!exponential_at(self->exponential, time, plan, &values, &errors))
        return false;
    *found = (BoundedVector){
        work_make(work, (Elementwise){lower_bound, values, errors, self->dead, .parameter = self->unit}), values};
    work_apply(work, values, (Elementwise){upper_bound, values, errors, self->dead, .parameter = self->unit});
    WORK_FREE(work, errors);
    return true;
}

static double greater_of(const StateView *state) {
    return fmax(state->a, state->b);
}

static double lesser_of(const StateView *state) {
    return fmin(state->a, state->b);
}

static double gap_between(const StateView *state) {
    return fmax(state->a - state->b, 0);
}

/* Narrows `found` by the earlier bounds, unless the two contradict each other. */
static void intersect(Workspace *work, BoundedVector found, BoundedVector earlier) {
    if (!earlier.low || work_apply(work, NULL, (Elementwise){gap_between, found.low, .b = earlier.high}).largest > 0 ||
        work_apply(work, NULL, (Elementwise){gap_between, earlier.low, .b = found.high}).largest > 0)
        return;
    work_apply(work, found.low, (Elementwise){greater_of, found.low, .b = earlier.low});
    work_apply(work, found.high, (Elementwise){lesser_of, found.high, .b = earlier.high});
}

/* The best bounds so far. */
typedef struct {
    BoundedVector bounded;
    double error, total; /* relative, and summed over the states */
} ImplicitBest;

/* The tails of a distribution that is still on the move may keep no relative accuracy, however the time is cut. So
 * where the series is far longer than a few tries, one that is accurate in total is enough. */
static double enough_in_total(const ImplicitSteps *self, double time) {
    bool is_long = self->iterates->rate * time > MORE_STEPS * MORE_STEPS * USUAL_STEPS;
    return is_long ? self->iterates->series->total_error : 0;
}

static void try_steps(ImplicitSteps *self, double time, StepPlan plan, const ImplicitGoal *goal, ImplicitBest *best) {
    Checker *checker = self->iterates->checker;
    Workspace *work = checker->work;
    ImplicitBest own;
    if (!take_steps(self, time, plan, &own.bounded))
        return;
    if (plan.total_error > 0)
        intersect(work, own.bounded, best->bounded);
    own.error = error_of(self, own.bounded, goal);
    own.total = work_apply(work, NULL, (Elementwise){half_width, own.bounded.low, .b = own.bounded.high}).sum;
    if (engine_facts(work->engine)->is_first_rank)
        progress_detail("time %g, by implicit steps (%u): a relative error of %.1e, and %.1e in total", time,
                        plan.steps, own.error, own.total);
    bool is_kept = own.error <= work->epsilon || (self->iterates->series->total_error > 0 && own.total < best->total);
    bounded_free(checker, is_kept ? best->bounded : own.bounded);
    if (is_kept)
        *best = own;
    double excess = fmin(own.error / work->epsilon, own.total / enough_in_total(self, time));
    if (excess > 1 && excess < TIGHTENING && exponential_tighten(self->exponential))
        try_steps(self, time, plan, goal, best);
}

bool implicit_values(ImplicitSteps *self, double time, const ImplicitGoal *goal, BoundedVector *bounded) {
    Checker *checker = self->iterates->checker;
    Workspace *work = checker->work;
    double steps_left = self->iterates->rate * time;
    double enough = enough_in_total(self, time);
    uint64_t first_pass = work_passes(work);
    ImplicitBest best = {.error = INFINITY, .total = INFINITY};
    for (unsigned steps = 1; self->exponential && work_ok(work) && best.error > work->epsilon; steps *= MORE_STEPS) {
        unsigned most = best.total >= enough ? MOST_STEPS : exponential_iterates(self->exponential) ? 1 : MORE_STEPS;
        double next_cost = MORE_STEPS * PASS_STEPS * (double)(work_passes(work) - first_pass);
        if (steps > most || (steps > 1 && fmax(steps * USUAL_STEPS, next_cost) >= steps_left))
            break;
        if (steps == 1 || enough == 0 || !exponential_iterates(self->exponential))
            try_steps(self, time, (StepPlan){steps, .is_hasty = enough > 0}, goal, &best);
        if (enough > 0 && best.error > work->epsilon && best.total >= enough && work_ok(work))
            try_steps(self, time, (StepPlan){steps, .total_error = enough}, goal, &best);
    }
    bool is_found = work_ok(work) && (best.error <= work->epsilon || best.total < enough);
    *bounded = is_found ? best.bounded : (BoundedVector){0};
    if (!is_found)
        bounded_free(checker, best.bounded);
    return is_found;
}
