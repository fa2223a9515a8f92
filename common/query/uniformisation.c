#include "common/query/uniformisation.h"

#include "common/base/progress.h"
#include "common/classical/direct.h"
#include "common/query/bookmark.h"
#include "common/query/poisson.h"
#include "common/query/squaring.h"

/* The tail of a Poisson law falls so fast that aiming this far below epsilon costs few steps. */
#define MARGIN (1.0 / 256)

/* One time, and how far its sum has come. */
typedef struct {
    const Terms *terms;
    StepCount count;
    double scale;      /* of each weight */
    double rest;       /* the weights to come */
    Interval growth;   /* the same, each times what the envelope lets a term grow to by then */
    double reach;      /* how many steps away they lie */
    double rounding;   /* the relative error of the term at hand */
    double negligible; /* a width below this needs no relative accuracy */
    uint64_t patience; /* the step at which to settle for what rounding allows, or 0 */
    long double sum;
    Interval mean;       /* as last judged, in series_means */
    double telling_tail; /* in series_field, judging is a pass, made once the tail has shrunk to this */
    bool some_wanted, done;
} Horizon;

static Horizon horizon_start(const Terms *terms, double time, double negligible) {
    return (Horizon){.terms = terms,
                     .count = step_count_start(terms->rate * time, terms->inquiry->discrete),
                     .scale = terms->series->cumulative ? 1 / terms->rate : 1,
                     .negligible = negligible,
                     .telling_tail = MARGIN * terms->inquiry->epsilon};
}

static double horizon_weight(const Horizon *horizon) {
    return horizon->scale * step_count_weight(&horizon->count, horizon->terms->series->cumulative);
}

static void horizon_look_ahead(Horizon *horizon) {
    const Terms *terms = horizon->terms;
    const StepCount *count = &horizon->count;
    bool cumulative = terms->series->cumulative;
    horizon->rest = horizon->scale * step_count_rest(count, cumulative);
    horizon->growth =
        (Interval){horizon->scale * step_count_geometric_rest(count, cumulative, terms->envelope.ratio.low, false),
                   horizon->scale * step_count_geometric_rest(count, cumulative, terms->envelope.ratio.high, true)};
    horizon->reach = step_count_reach(count);
    horizon->rounding = terms->inquiry->rounding * (double)(terms->step + 1);
}

/* The whole sum, from its part so far and the term at hand, before rounding. */
static Interval horizon_bounds(const Horizon *horizon, double sum, double term) {
    const Envelope *envelope = &horizon->terms->envelope;
    if (horizon->rest == 0 || (term == 0 && envelope->ratio.high < INFINITY))
        return (Interval){sum, sum};
    double low = fmax(envelope->entry.low, term + horizon->reach * envelope->difference.low) * horizon->rest;
    double high = fmin(envelope->entry.high, term + horizon->reach * envelope->difference.high) * horizon->rest;
    low = fmax(low, term * horizon->growth.low);
    high = fmin(high, term * horizon->growth.high); /* fmin drops the NaN of 0 times infinity */
    return (Interval){sum + fmin(low, high), sum + fmax(low, high)};
}

static Interval horizon_rounded(const Horizon *horizon, Interval bounds) {
    return (Interval){bounds.low * (1 - horizon->rounding), bounds.high * (1 + horizon->rounding)};
}

/* How bounds compare with what is wanted: by how many times they are too wide, and their relative error. */
enum { EXCESS, RELATIVE_ERROR, VERDICT_SIZE };

static void judge(const Horizon *horizon, Interval bounds, double *verdict) {
    double width = bounds.high - bounds.low;
    if (width <= horizon->negligible)
        return;
    double size = horizon->terms->series->probability ? fmin(bounds.low, fabs(1 - bounds.high)) : bounds.low;
    double allowed = MARGIN * horizon->terms->inquiry->epsilon * size + horizon->rounding * bounds.low;
    verdict[EXCESS] = fmax(verdict[EXCESS], width / allowed);
    verdict[RELATIVE_ERROR] = fmax(verdict[RELATIVE_ERROR], width / (2 * bounds.low));
}

/* Bounds as tight as the rounding of all the steps ahead are not worth those steps, but a few more may improve them. */
static void horizon_decide(Horizon *horizon, const double *verdict, bool out_of_passes) {
    const Terms *terms = horizon->terms;
    bool will_square = terms->step < terms->squaring_turn && terms->squaring_turn != UINT64_MAX;
    if (horizon->patience == 0 && !will_square &&
        verdict[RELATIVE_ERROR] <= fmin(2 * terms->inquiry->rounding * horizon->reach, 0.5))
        horizon->patience = 3 * terms->step + 64;
    horizon->done =
        verdict[EXCESS] <= 1 || out_of_passes || (horizon->patience > 0 && terms->step >= horizon->patience);
    if (horizon->done)
        inquiry_note_error(terms->inquiry, verdict[RELATIVE_ERROR] + horizon->rounding);
}

static bool is_in_bulk(const Horizon *horizon) {
    return horizon->count.step >= horizon->count.mean;
}

static void show_progress(Progress *progress, const Terms *terms, double longest_time) {
    if (terms->step % 16 == 0 && engine_facts(terms->inquiry->work->engine)->speaks)
        progress_update(progress, (double)terms->step, fmax(terms->rate * longest_time, (double)terms->step), NULL);
}

static bool means_by_squaring(const Terms *terms, Vector *distribution, const double *times, size_t count,
                              Interval *means) {
    Workspace *work = terms->inquiry->work;
    double error = 0, *values = squaring_values(terms, times, count, &error);
    StateIndex states = engine_facts(work->engine)->state_count;
    if (!values)
        return false;
    double *weights = memory_alloc(states, sizeof *weights);
    if (work_ok(work))
        direct_fetch(work->engine, distribution, weights, work->error);
    for (size_t i = 0; i < count; i++) {
        double mean = 0;
        for (StateIndex k = 0; k < states; k++)
            mean += weights[k] * values[i * states + k];
        means[i] = (Interval){mean * (1 - error), mean * (1 + error)};
    }
    memory_free(weights);
    memory_free(values);
    return true;
}

static bool field_by_squaring(const Terms *terms, double time, Field *field) {
    Workspace *work = terms->inquiry->work;
    double error = 0, *values = squaring_values(terms, &time, 1, &error);
    if (!values)
        return false;
    Vector *vector = work_vector(work);
    if (vector)
        direct_store(work->engine, values, vector, work->error);
    *field = field_around(terms->inquiry, vector, error);
    memory_free(values);
    return true;
}

void series_means(Inquiry *inquiry, const Series *series, Vector *distribution, const double *times, size_t count,
                  Interval *means) {
    double longest = 0;
    for (size_t i = 0; i < count; i++) {
        longest = fmax(longest, times[i]);
        means[i] = (Interval){0};
    }
    if (series->dead && !series->revived &&
        work_apply(inquiry->work, NULL, (Formula){rule_outside, .a = distribution, .b = series->dead}).sum == 0)
        return;
    Terms terms = terms_start(inquiry, series, longest, distribution);
    terms.squaring_turn = squaring_turn(&terms, longest);
    Horizon *horizons = memory_alloc(count, sizeof *horizons);
    for (size_t i = 0; i < count; i++)
        horizons[i] = horizon_start(&terms, times[i], NEGLIGIBLE);
    Bookmark bookmark = {&terms, .sums = horizons, .sums_size = count * sizeof *horizons};
    bookmark_open(&bookmark, hash_bytes(times, count * sizeof *times), distribution);
    size_t open = 0;
    for (size_t i = 0; i < count; i++) {
        horizons[i].terms = &terms;
        means[i] = horizons[i].mean;
        open += !horizons[i].done;
    }
    Progress progress = {.task = "uniformising", .unit = "steps"};
    uint64_t last_pass = inquiry_last_pass(inquiry);
    while (open > 0 && work_ok(inquiry->work)) {
        if (terms.step == terms.squaring_turn && means_by_squaring(&terms, distribution, times, count, means))
            break;
        bool out_of_passes = work_passes(inquiry->work) >= last_pass;
        for (size_t i = 0; i < count; i++) {
            Horizon *horizon = &horizons[i];
            if (horizon->done)
                continue;
            horizon->sum += horizon_weight(horizon) * terms.mean;
            if (terms.surveyed || is_in_bulk(horizon) || out_of_passes) {
                double verdict[VERDICT_SIZE] = {0};
                horizon_look_ahead(horizon);
                Interval bounds = horizon_bounds(horizon, (double)horizon->sum, terms.mean);
                judge(horizon, bounds, verdict);
                horizon_decide(horizon, verdict, out_of_passes);
                means[i] = horizon->mean = horizon_rounded(horizon, bounds);
                open -= horizon->done;
            }
            step_count_advance(&horizon->count);
        }
        if (open > 0) {
            terms_advance(&terms, NULL, 0);
            bookmark_offer(&bookmark);
        }
        show_progress(&progress, &terms, longest);
    }
    progress_clear();
    bookmark_free(&bookmark);
    memory_free(horizons);
    terms_free(&terms);
}

static void judge_block(const Visit *visit, void *horizon) {
    const double *sum = visit->values[0], *term = visit->values[1];
    const double *wanted = ((const Horizon *)horizon)->some_wanted ? visit->values[2] : NULL;
    for (uint32_t k = 0; k < visit->size; k++)
        if (!signbit(term[k]) && (!wanted || wanted[k] != 0))
            judge(horizon, horizon_bounds(horizon, sum[k], term[k]), visit->maxima);
}

/* Turns the sum into the lower bounds, and the term into the upper ones. */
static void bound_block(const Visit *visit, void *horizon) {
    double *sum = visit->values[0], *term = visit->values[1];
    for (uint32_t k = 0; k < visit->size; k++) {
        Interval bounds = {0};
        if (!signbit(term[k]))
            bounds = horizon_rounded(horizon, horizon_bounds(horizon, sum[k], term[k]));
        sum[k] = bounds.low;
        term[k] = bounds.high;
    }
}

Field series_field(Inquiry *inquiry, const Series *series, double time, Vector *wanted, double negligible) {
    Workspace *work = inquiry->work;
    Terms terms = terms_start(inquiry, series, time, NULL);
    terms.squaring_turn = squaring_turn(&terms, time);
    Horizon horizon = horizon_start(&terms, time, negligible);
    horizon.some_wanted = wanted != NULL;
    Vector *sum = work_vector(work);
    WORK_SET(work, sum, {horizon_weight(&horizon), terms.term});
    Bookmark bookmark = {&terms, sum, .sums = &horizon, .sums_size = sizeof horizon};
    const double parameters[] = {time, negligible};
    bookmark_open(&bookmark, hash_bytes(parameters, sizeof parameters), wanted);
    horizon.terms = &terms;
    Progress progress = {.task = "uniformising", .unit = "steps"};
    uint64_t last_pass = inquiry_last_pass(inquiry);
    Field field = {0};
    while (work_ok(work) && !(terms.step == terms.squaring_turn && field_by_squaring(&terms, time, &field))) {
        bool out_of_passes = work_passes(work) >= last_pass;
        if ((terms.surveyed && terms.step > 8) || horizon.count.tail <= horizon.telling_tail || out_of_passes) {
            double verdict[VERDICT_SIZE];
            horizon_look_ahead(&horizon);
            work_visit(work, (Pass){.visit = judge_block,
                                    .context = &horizon,
                                    .operands = {{sum, ACCESS_READ}, {terms.term, ACCESS_READ}, {wanted, ACCESS_READ}},
                                    .maxima = verdict,
                                    .maximum_count = VERDICT_SIZE});
            horizon_decide(&horizon, verdict, out_of_passes);
            if (horizon.done)
                break;
            if (horizon.count.tail <= horizon.telling_tail)
                horizon.telling_tail = (double)horizon.count.tail / fmin(2 * verdict[EXCESS], 1e12);
        }
        step_count_advance(&horizon.count);
        terms_advance(&terms, sum, horizon_weight(&horizon));
        bookmark_offer(&bookmark);
        show_progress(&progress, &terms, time);
    }
    bookmark_free(&bookmark);
    progress_clear();
    if (!field.low) {
        work_visit(work,
                   (Pass){bound_block, &horizon, .operands = {{sum, ACCESS_UPDATE}, {terms.term, ACCESS_UPDATE}}});
        field = (Field){sum, terms.term};
        sum = terms.term = NULL;
    }
    WORK_FREE(work, sum);
    terms_free(&terms);
    return field;
}
