#include "common/query/uniformisation.h"

#include "common/base/progress.h"
#include "common/linalg/direct.h"
#include "common/query/iterates.h"
#include "common/query/poisson.h"

/* The tail of a Poisson law falls so fast that aiming this far below epsilon costs few steps. */
#define MARGIN (1.0 / 256)
/* Weights that add up to more than 2 to this power are scaled down, so that a sum does not overflow. */
enum { MOST_WEIGHT_EXPONENT = 100 };

/* One time, and how far its sum has come. The sum is scaled as the terms are, and all that is made of it by `scale`
 * too. */
typedef struct {
    const Iterates *iterates;
    PoissonWeights count;
    double scale;
    Scaling scaling;   /* with the errors of the steps so far */
    double rest;       /* the weights to come */
    Interval growth;   /* the same, each times what the envelope lets a term grow to by then */
    Interval slack;    /* what the envelope's slack can have grown to under them, at either end of its ratio */
    double reach;      /* how many steps away they lie */
    double one;        /* a probability of 1 */
    double negligible; /* a width below this needs no relative accuracy */
    uint64_t patience; /* the step at which to settle for what rounding allows, or 0 */
    double renewal;    /* the relative error that earns more patience */
    long double sum;
    Interval mean;       /* as last judged, in series_means */
    double telling_tail; /* in series_bounds, judging is a pass, made once the tail has shrunk to this */
    bool zeros_are_exact, some_wanted, done;
} Horizon;

static Horizon horizon_start(const Iterates *iterates, double time, double negligible) {
    bool cumulative = iterates->series->cumulative;
    double mean = iterates->rate * time;
    if (cumulative && mean == INFINITY) {
        iterates->checker->skipped = "its time bound is over 1e308 times the shortest stay in a state";
        mean = 0;
    }
    int orders = cumulative ? GREATER(ilogb(fmax(mean, 1)) - MOST_WEIGHT_EXPONENT, 0) : 0;
    long double unit = ldexpl(1, orders - iterates->shift) / (cumulative ? iterates->rate : 1);
    return (Horizon){.iterates = iterates,
                     .count = poisson_start(mean, iterates->checker->discrete),
                     .scale = ldexp(1, -orders),
                     .scaling.unit = unit,
                     .one = (double)(1 / unit),
                     .negligible = (double)(negligible / unit),
                     .telling_tail = MARGIN * iterates->checker->work->epsilon,
                     .zeros_are_exact = iterates->checker->discrete || time == 0 || iterates->norm == 0};
}

static double horizon_weight(const Horizon *horizon) {
    return poisson_weight(&horizon->count, horizon->iterates->series->cumulative);
}

/* What each step has lost stays lost in every later term, and does not grow. A Poisson weight may underflow too. */
static double horizon_underflow(const Horizon *horizon) {
    const Iterates *iterates = horizon->iterates;
    double weights = iterates->series->cumulative ? horizon->count.mean * horizon->scale : 1;
    double of_weight = iterates->checker->discrete ? 0 : 2 * DBL_MIN * iterates->norm * horizon->scale;
    return (double)(iterates->step + 4) * (iterates->underflow * (weights + 1) + of_weight);
}

static void horizon_look_ahead(Horizon *horizon) {
    const Iterates *iterates = horizon->iterates;
    const PoissonWeights *count = &horizon->count;
    bool cumulative = iterates->series->cumulative;
    Interval ratio = iterates->envelope.ratio;
    double scale = horizon->scale, slack = iterates->envelope.slack;
    horizon->rest = scale * poisson_rest(count, cumulative);
    horizon->growth = (Interval){scale * poisson_geometric_rest(count, cumulative, ratio.low, false),
                                 scale * poisson_geometric_rest(count, cumulative, ratio.high, true)};
    horizon->slack = (Interval){scale * poisson_compound_rest(count, cumulative, ratio.low, slack),
                                scale * poisson_compound_rest(count, cumulative, ratio.high, slack)};
    horizon->reach = poisson_reach(count);
    horizon->scaling.relative = iterates->checker->work->rounding * (double)(iterates->step + 1);
    horizon->scaling.absolute = horizon_underflow(horizon);
}

static bool horizon_is_zero(const Horizon *horizon, double sum, double term) {
    const Iterates *iterates = horizon->iterates;
    return horizon->zeros_are_exact && sum == 0 &&
           (horizon->rest == 0 || iterates->norm == 0 || (term == 0 && iterates->envelope.spreads == 0));
}

/* The whole sum, from its part so far and the term at hand, before rounding and underflow.
 * Where P x <= r x + s, P^m x <= r^m x + s (1 + r + ... + r^(m - 1)); and likewise from below. */
static Interval horizon_bounds(const Horizon *horizon, double sum, double term) {
    const Envelope *envelope = &horizon->iterates->envelope;
    sum *= horizon->scale;
    if (horizon->rest == 0)
        return (Interval){sum, sum};
    double low = fmax(envelope->entry.low, term + horizon->reach * envelope->difference.low) * horizon->rest;
    double high = fmin(envelope->entry.high, term + horizon->reach * envelope->difference.high) * horizon->rest;
    low = fmax(low, term * horizon->growth.low - horizon->slack.low);
    high = fmin(high, term * horizon->growth.high + horizon->slack.high); /* fmin drops the NaN of 0 times infinity */
    return (Interval){sum + fmin(low, high), sum + fmax(low, high)};
}

/* A probability that the graph shows to be above 0 says so, however small it is. */
static Interval horizon_value(const Horizon *horizon, double sum, double term) {
    if (horizon_is_zero(horizon, sum, term))
        return (Interval){0};
    const Series *series = horizon->iterates->series;
    Interval value = scaling_bounds(&horizon->scaling, horizon_bounds(horizon, sum, term));
    if (series->probability && !series->revived && (sum > 0 || !horizon->zeros_are_exact))
        value.low = fmax(value.low, DBL_MIN);
    return value;
}

/* How bounds compare with what is wanted: by how many times they are too wide, and their relative error. */
enum { EXCESS, RELATIVE_ERROR, VERDICT_SIZE };

/* More steps would not lessen what underflow has added, so that counts in the error alone. */
static void judge(const Horizon *horizon, double sum, double term, double *verdict) {
    Interval bounds = horizon_bounds(horizon, sum, term);
    double width = bounds.high - bounds.low, underflow = horizon->scaling.absolute;
    if (width + underflow <= horizon->negligible || horizon_is_zero(horizon, sum, term))
        return;
    double size =
        horizon->iterates->series->probability ? fmin(bounds.low, fabs(horizon->one - bounds.high)) : bounds.low;
    double allowed = MARGIN * horizon->iterates->checker->work->epsilon * size + horizon->scaling.relative * bounds.low;
    verdict[EXCESS] = fmax(verdict[EXCESS], width / (allowed + underflow));
    verdict[RELATIVE_ERROR] = fmax(verdict[RELATIVE_ERROR], (width / 2 + underflow) / bounds.low);
}

/* Bounds as tight as the rounding of all the steps ahead are not worth those steps, but a few more may improve them:
 * three times as many again, for as long as that brings a digit. */
static void horizon_decide(Horizon *horizon, const double *verdict, bool out_of_passes) {
    const Iterates *iterates = horizon->iterates;
    bool will_leap = (iterates->step < iterates->squaring_turn && iterates->squaring_turn != UINT64_MAX) ||
                     (iterates->step < iterates->implicit_turn && iterates->implicit_turn != UINT64_MAX);
    double settles_for =
        horizon->patience > 0 ? horizon->renewal : fmin(2 * iterates->checker->work->rounding * horizon->reach, 0.5);
    if (!will_leap && verdict[RELATIVE_ERROR] <= settles_for) {
        horizon->patience = 3 * iterates->step + 64;
        horizon->renewal = verdict[RELATIVE_ERROR] / 10;
    }
    horizon->done =
        verdict[EXCESS] <= 1 || out_of_passes || (horizon->patience > 0 && iterates->step >= horizon->patience);
    if (horizon->done)
        work_note_error(iterates->checker->work, verdict[RELATIVE_ERROR] + horizon->scaling.relative);
}

static bool is_in_bulk(const Horizon *horizon) {
    return horizon->count.step >= horizon->count.mean;
}

static void show_progress(Progress *progress, const Iterates *iterates, double longest_time) {
    if (iterates->step % 16 == 0 && engine_facts(iterates->checker->work->engine)->is_first_rank)
        progress_update(progress, (double)iterates->step, fmax(iterates->rate * longest_time, (double)iterates->step),
                        NULL);
}

static double negligible_mean(const Iterates *iterates) {
    return fmax(iterates->series->negligible, NEGLIGIBLE);
}

static Interval squared_value(Checker *checker, const Scaling *scaling, double value, double negligible) {
    Interval bounds = scaling_bounds(scaling, (Interval){value, value});
    if (bounds.high - bounds.low > negligible)
        work_note_error(checker->work, scaling->relative + scaling->absolute / value);
    return bounds;
}

/* Ends the horizons that are long enough for squaring. */
static void means_by_squaring(const Iterates *iterates, Vector *distribution, const double *times, size_t count,
                              Horizon *horizons) {
    Workspace *work = iterates->checker->work;
    Scaling scaling;
    double *values = squaring_values(iterates, times, count, &scaling);
    StateIndex states = engine_facts(work->engine)->state_count;
    if (!values)
        return;
    double *weights = memory_alloc(states, sizeof *weights);
    if (work_ok(work))
        direct_fetch(work->engine, distribution, weights, work->error);
    for (size_t i = 0; i < count; i++) {
        if (horizons[i].done || horizons[i].count.mean < LEAST_SQUARED_STEPS)
            continue;
        long double mean = 0;
        for (StateIndex k = 0; k < states; k++)
            mean += (long double)weights[k] * values[i * states + k];
        horizons[i].mean = squared_value(iterates->checker, &scaling, (double)mean, negligible_mean(iterates));
        horizons[i].done = true;
    }
    memory_free(weights);
    memory_free(values);
}

static bool values_by_squaring(const Iterates *iterates, double time, Vector *wanted, double negligible,
                               BoundedVector *bounded) {
    Workspace *work = iterates->checker->work;
    Scaling scaling;
    double *lows = squaring_values(iterates, &time, 1, &scaling);
    if (!lows)
        return false;
    StateIndex states = engine_facts(work->engine)->state_count;
    double *highs = memory_alloc(2 * states, sizeof *highs), *is_wanted = highs + states;
    if (work_ok(work) && wanted)
        direct_fetch(work->engine, wanted, is_wanted, work->error);
    for (StateIndex k = 0; k < states; k++) {
        Interval bounds = {0};
        if (!signbit(lows[k]))
            bounds = squared_value(iterates->checker, &scaling, lows[k],
                                   !wanted || is_wanted[k] != 0 ? negligible : INFINITY);
        lows[k] = bounds.low;
        highs[k] = bounds.high;
    }
    *bounded = (BoundedVector){work_vector(work), work_vector(work)};
    if (work_ok(work) && direct_store(work->engine, lows, bounded->low, work->error))
        direct_store(work->engine, highs, bounded->high, work->error);
    memory_free(lows);
    memory_free(highs);
    return true;
}

/* Ends the horizons that are long enough for implicit steps, until one fails. */
static void means_by_implicit_steps(const Iterates *iterates, Vector *distribution, const double *times, size_t count,
                                    Horizon *horizons) {
    double negligible = negligible_mean(iterates);
    ImplicitSteps *steps = implicit_start(iterates, negligible);
    for (size_t i = 0; i < count; i++) {
        BoundedVector bounded;
        if (horizons[i].done || horizons[i].count.mean < LEAST_IMPLICIT_STEPS)
            continue;
        if (!implicit_values(steps, times[i], &(ImplicitGoal){distribution, .negligible = negligible}, &bounded))
            break;
        horizons[i].mean = bounded_weigh(iterates->checker, bounded, distribution);
        horizons[i].done = true;
        bounded_free(iterates->checker, bounded);
    }
    implicit_free(steps);
}

/* Whether the series has reached the turn of a method that leaps to the time, and that has succeeded. */
static bool leap(const Iterates *iterates, double time, Vector *wanted, double negligible, BoundedVector *bounded) {
    if (iterates->step != iterates->implicit_turn)
        return iterates->step == iterates->squaring_turn &&
               values_by_squaring(iterates, time, wanted, negligible, bounded);
    Workspace *work = iterates->checker->work;
    double epsilon = work->epsilon;
    work->epsilon = fmax(epsilon, iterates->series->total_error);
    ImplicitSteps *steps = implicit_start(iterates, negligible);
    bool found = implicit_values(steps, time, &(ImplicitGoal){NULL, wanted, negligible}, bounded);
    implicit_free(steps);
    work->epsilon = epsilon;
    return found;
}

void series_means(Checker *checker, const Series *series, Vector *distribution, const double *times, size_t count,
                  Interval *means) {
    double longest = 0;
    for (size_t i = 0; i < count; i++) {
        longest = fmax(longest, times[i]);
        means[i] = (Interval){0};
    }
    if (series->dead && !series->revived &&
        work_apply(checker->work, NULL, (Elementwise){rule_outside, .a = distribution, .b = series->dead}).sum == 0)
        return;
    Iterates iterates = iterates_start(checker, series, longest, distribution);
    iterates.squaring_turn = squaring_turn(&iterates, longest);
    iterates.implicit_turn = implicit_turn(&iterates, longest);
    Horizon *horizons = memory_alloc(count, sizeof *horizons);
    for (size_t i = 0; i < count; i++)
        horizons[i] = horizon_start(&iterates, times[i], negligible_mean(&iterates));
    Checkpoint checkpoint = {&iterates, .sums = horizons, .sums_size = count * sizeof *horizons};
    checkpoint_open(&checkpoint, hash_bytes(times, count * sizeof *times), distribution);
    for (size_t i = 0; i < count; i++)
        horizons[i].iterates = &iterates;
    Progress progress = {.task = "uniformising", .unit = "steps"};
    uint64_t last_pass = work_last_pass(checker->work);
    for (bool open = true; open && work_ok(checker->work);) {
        if (iterates.step == iterates.squaring_turn)
            means_by_squaring(&iterates, distribution, times, count, horizons);
        if (iterates.step == iterates.implicit_turn)
            means_by_implicit_steps(&iterates, distribution, times, count, horizons);
        open = false;
        bool out_of_passes = work_passes(checker->work) >= last_pass;
        for (size_t i = 0; i < count; i++) {
            Horizon *horizon = &horizons[i];
            if (horizon->done)
                continue;
            horizon->sum += (long double)horizon_weight(horizon) * iterates.mean;
            if (iterates.surveyed || is_in_bulk(horizon) || out_of_passes) {
                double verdict[VERDICT_SIZE] = {0};
                horizon_look_ahead(horizon);
                judge(horizon, (double)horizon->sum, iterates.mean, verdict);
                horizon_decide(horizon, verdict, out_of_passes);
                horizon->mean = horizon_value(horizon, (double)horizon->sum, iterates.mean);
            }
            open |= !horizon->done;
            poisson_advance(&horizon->count);
        }
        if (open) {
            iterates_advance(&iterates, NULL, 0);
            checkpoint_offer(&checkpoint);
        }
        show_progress(&progress, &iterates, longest);
    }
    for (size_t i = 0; i < count; i++)
        means[i] = horizons[i].mean;
    progress_clear();
    checkpoint_free(&checkpoint);
    memory_free(horizons);
    iterates_free(&iterates);
}

static void judge_block(const Visit *visit, void *horizon) {
    const double *sum = visit->values[0], *term = visit->values[1];
    const double *wanted = ((const Horizon *)horizon)->some_wanted ? visit->values[2] : NULL;
    for (uint32_t k = 0; k < visit->size; k++)
        if (!signbit(term[k]) && (!wanted || wanted[k] != 0))
            judge(horizon, sum[k], term[k], visit->maxima);
}

/* Turns the sum into the lower bounds, and the term into the upper ones. */
static void bound_block(const Visit *visit, void *horizon) {
    double *sum = visit->values[0], *term = visit->values[1];
    for (uint32_t k = 0; k < visit->size; k++) {
        Interval bounds = {0};
        if (!signbit(term[k]))
            bounds = horizon_value(horizon, sum[k], term[k]);
        sum[k] = bounds.low;
        term[k] = bounds.high;
    }
}

BoundedVector series_bounds(Checker *checker, const Series *series, double time, Vector *wanted, double negligible) {
    Workspace *work = checker->work;
    Iterates iterates = iterates_start(checker, series, time, NULL);
    iterates.squaring_turn = squaring_turn(&iterates, time);
    iterates.implicit_turn = implicit_turn(&iterates, time);
    Horizon horizon = horizon_start(&iterates, time, negligible);
    horizon.some_wanted = wanted != NULL;
    Vector *sum = work_vector(work);
    WORK_SET(work, sum, {horizon_weight(&horizon), iterates.term});
    Checkpoint checkpoint = {&iterates, sum, .sums = &horizon, .sums_size = sizeof horizon};
    const double parameters[] = {time, negligible};
    checkpoint_open(&checkpoint, hash_bytes(parameters, sizeof parameters), wanted);
    horizon.iterates = &iterates;
    Progress progress = {.task = "uniformising", .unit = "steps"};
    uint64_t last_pass = work_last_pass(checker->work);
    BoundedVector bounded = {0};
    while (work_ok(work) && !leap(&iterates, time, wanted, negligible, &bounded)) {
        bool out_of_passes = work_passes(work) >= last_pass;
        if ((iterates.surveyed && iterates.step > 8) || horizon.count.tail <= horizon.telling_tail || out_of_passes) {
            double verdict[VERDICT_SIZE];
            horizon_look_ahead(&horizon);
            work_visit(work,
                       (Pass){.visit = judge_block,
                              .context = &horizon,
                              .operands = {{sum, ACCESS_READ}, {iterates.term, ACCESS_READ}, {wanted, ACCESS_READ}},
                              .maxima = verdict,
                              .maximum_count = VERDICT_SIZE});
            horizon_decide(&horizon, verdict, out_of_passes);
            if (horizon.done)
                break;
            if (horizon.count.tail <= horizon.telling_tail)
                horizon.telling_tail = (double)horizon.count.tail / fmin(2 * verdict[EXCESS], 1e12);
        }
        poisson_advance(&horizon.count);
        iterates_advance(&iterates, sum, horizon_weight(&horizon));
        checkpoint_offer(&checkpoint);
        show_progress(&progress, &iterates, time);
    }
    checkpoint_free(&checkpoint);
    progress_clear();
    if (!bounded.low) {
        work_visit(work,
                   (Pass){bound_block, &horizon, .operands = {{sum, ACCESS_UPDATE}, {iterates.term, ACCESS_UPDATE}}});
        bounded = (BoundedVector){sum, iterates.term};
        sum = iterates.term = NULL;
    }
    WORK_FREE(work, sum);
    iterates_free(&iterates);
    return bounded;
}
