#include "common/query/timed.h"

#include <float.h>

#include "common/linalg/graph.h"
#include "common/query/reachability.h"

Series timed_until_series(Checker *checker, Vector *hold, Vector *goal) {
    Workspace *work = checker->work;
    Vector *ends = reach_ends(checker, hold, goal), *possible = graph_closure(work, SIDE_OUTFLOW, goal, ends);
    Vector *dead = reach_ends(checker, possible, goal);
    WORK_FREE(work, possible);
    work_apply(work, ends, (Elementwise){rule_gathered_outside, .gather = goal, .side = SIDE_OUTFLOW});
    return (Series){.side = SIDE_OUTFLOW, .first = ends, .dead = dead, .cumulative = true, .probability = true};
}

/* A new set: the states that lead to no positive value, but through `barrier`. */
static Vector *out_of_reach(Workspace *work, Vector *values, Vector *barrier) {
    Vector *states = graph_closure(work, SIDE_OUTFLOW, values, barrier);
    work_apply(work, states, (Elementwise){rule_is_zero, .a = states});
    return states;
}

Series timed_reward_series(Checker *checker, Vector *reward, bool cumulative) {
    const Space *space = checker->space;
    bool irreducible = space_is_irreducible(space);
    return (Series){SIDE_OUTFLOW, reward, irreducible ? NULL : out_of_reach(checker->work, reward, NULL), cumulative,
                    .probability = false};
}

static double may_be_one(const StateView *state) {
    return state->a >= 1;
}

static BoundedVector until_by(Checker *checker, Vector *hold, Vector *goal, double time, Vector *wanted) {
    Workspace *work = checker->work;
    if (time == 0)
        return bounded_exact(work_copy(work, goal));
    if (time == INFINITY)
        return reach_probability(checker, hold, goal, wanted);
    Series series = timed_until_series(checker, hold, goal);
    BoundedVector bounded = series_bounds(checker, &series, time, wanted, NEGLIGIBLE);
    Vector *certain = NULL, *possible = NULL;
    if (!checker->discrete)
        possible = work_make(work, (Elementwise){rule_is_zero, .a = series.dead});
    else if (work_apply(work, NULL, (Elementwise){may_be_one, .a = bounded.high}).sum > 0)
        certain = graph_surely_within(work, goal, series.dead, time);
    reach_sharpen(checker, bounded, certain ? certain : goal, possible);
    WORK_FREE(work, series.first, series.dead, certain, possible);
    return bounded;
}

static double sum_within_one(const StateView *state) {
    return fmin((state->a + state->b) * state->parameter, 1);
}

/* A path misses the goal by meeting a state from which that is hopeless, or by being still on its way. */
static BoundedVector miss_by(Checker *checker, Vector *hold, Vector *goal, double time, Vector *wanted) {
    Workspace *work = checker->work;
    Vector *ends = reach_ends(checker, hold, goal), *hopeless = out_of_reach(work, goal, ends);
    work_apply(work, ends, (Elementwise){rule_either, .a = hopeless, .b = goal});
    Vector *on_the_way = work_make(work, (Elementwise){rule_is_zero, .a = ends});
    BoundedVector bounded = until_by(checker, on_the_way, hopeless, time, wanted);
    if (time < INFINITY) {
        BoundedVector lost = bounded;
        bounded = series_bounds(checker, &(Series){SIDE_OUTFLOW, on_the_way, .dead = ends}, time, wanted, NEGLIGIBLE);
        work_apply(work, bounded.low,
                   (Elementwise){sum_within_one, bounded.low, lost.low, .parameter = 1 - DBL_EPSILON});
        work_apply(work, bounded.high,
                   (Elementwise){sum_within_one, bounded.high, lost.high, .parameter = 1 + DBL_EPSILON});
        bounded_free(checker, lost);
    }
    WORK_FREE(work, ends, hopeless, on_the_way);
    return bounded;
}

/* Probabilities are raised to NEGLIGIBLE and multiplied by this for one step, so that no product underflows. */
#define STEP_SCALE 0x1p900

static double scaled_for_step(const StateView *state) {
    return state->a > 0 ? fmax(state->a, NEGLIGIBLE) * STEP_SCALE : 0;
}

static double one_step_within(const StateView *state) {
    double value = state->gathered + state->x * (state->exit_rate == 0 ? 1 : state->self_loop);
    return state->a != 0 && value > 0 ? fmax(value / STEP_SCALE, DBL_MIN) : 0;
}

/* The mean of `values` at the time, over the paths that stay within `hold` before it. In continuous time that puts
 * them within it at that time too; in discrete time the last step may leave. Spoils `values`, and may raise them by
 * NEGLIGIBLE. */
static BoundedVector carry_back(Checker *checker, Vector *values, Vector *hold, double time, Vector *wanted) {
    Workspace *work = checker->work;
    Series series = {.side = SIDE_OUTFLOW, .probability = true};
    if (checker->discrete)
        work_apply(work, values, (Elementwise){scaled_for_step, .a = values});
    series.first = work_make(
        work, checker->discrete ? (Elementwise){one_step_within, .a = hold, .gather = values, .side = SIDE_OUTFLOW}
                                : (Elementwise){rule_product, .a = values, .b = hold});
    Vector *outside = work_make(work, (Elementwise){rule_is_zero, .a = hold});
    series.dead = out_of_reach(work, series.first, outside);
    WORK_FREE(work, outside);
    BoundedVector bounded = series_bounds(checker, &series, time - checker->discrete, wanted, NEGLIGIBLE);
    WORK_FREE(work, series.first, series.dead);
    return bounded;
}

/* The width that underflow leaves in bounds that are as good as they get. */
#define UNDERFLOW_WIDTH (4 * NEGLIGIBLE)

static double relative_width(const StateView *state) {
    return state->b > UNDERFLOW_WIDTH ? (state->b - state->a - UNDERFLOW_WIDTH) / state->b : 0;
}

static double lowered(const StateView *state) {
    return fmax(state->a * state->parameter - UNDERFLOW_WIDTH - 2 * NEGLIGIBLE, 0);
}

/* Frees `later`, the probability from time `from` on. Its lower bounds are at least a multiple of the upper ones, less
 * a constant. Both carry over, so one run serves both ends. */
static BoundedVector after_waiting(Checker *checker, BoundedVector later, Vector *hold, double from, Vector *wanted) {
    Workspace *work = checker->work;
    double width = work_apply(work, NULL, (Elementwise){relative_width, .a = later.low, .b = later.high}).largest;
    BoundedVector bounded = carry_back(checker, later.high, hold, from, wanted);
    bounded_free(checker, later);
    double rounding = checker->work->rounding;
    work_apply(work, bounded.low, (Elementwise){lowered, .a = bounded.low, .parameter = fmax(1 - width - rounding, 0)});
    work_apply(work, bounded.high, (Elementwise){sum_within_one, .a = bounded.high, .parameter = 1 + rounding});
    return bounded;
}

BoundedVector timed_until(Checker *checker, Vector *hold, Vector *goal, double from, double to, Vector *wanted) {
    if (to < from)
        return bounded_constant(checker, (Interval){0});
    BoundedVector later = until_by(checker, hold, goal, to - from, from == 0 ? wanted : NULL);
    return from == 0 ? later : after_waiting(checker, later, hold, from, wanted);
}

BoundedVector timed_miss(Checker *checker, Vector *hold, Vector *goal, double from, double to, Vector *wanted) {
    BoundedVector later = miss_by(checker, hold, goal, to - from, from == 0 ? wanted : NULL);
    return from == 0 ? later : after_waiting(checker, later, hold, from, wanted);
}
