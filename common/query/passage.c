#include "common/query/passage.h"

#include "common/query/linear.h"
#include "common/query/timed.h"

/* Where a passage starts. */
typedef struct {
    Vector *weights;
    BlockError error; /* of all the weights together */
} Start;

static double departures(const StateView *state) {
    return state->a != 0 ? fabs(state->x) * state->exit_rate : 0;
}

static void error_block(const Visit *visit, void *context) {
    const QueryJob *job = context;
    const double *exit_rates = visit_exit_rates(visit);
    double largest = 0, flow = 0;
    for (uint32_t k = 0; k < visit->size; k++)
        if (visit->values[0][k] != 0) {
            largest = GREATER(largest, exit_rates[k]);
            flow += visit->values[0][k] * fabs(job->long_run_scale);
        }
    if (largest == 0)
        return;
    BlockError error = job->long_run_errors ? job->long_run_errors[visit->block] : (BlockError){INFINITY, INFINITY};
    visit->sums[0] += block_error_of_mean(error, largest, flow) / fabs(job->long_run_scale);
    visit->maxima[0] = GREATER(visit->maxima[0], error.relative);
}

/* Sources that are never left in the long run count equally. */
static Start find_start(Inquiry *inquiry, ExprId source) {
    Workspace *work = inquiry->work;
    Vector *sources = inquiry_function(inquiry, source), *long_run = inquiry->job->long_run;
    Start start = {.weights = work_vector(work)};
    double total = work_apply(work, start.weights, (Formula){departures, .a = sources, .gather = long_run}).sum;
    if (total == 0)
        total = work_apply(work, start.weights, (Formula){rule_is_positive, .a = sources}).sum;
    else if (work_apply(work, NULL, (Formula){rule_is_positive, .a = start.weights}).sum > 1)
        work_gather(work, SIDE_INFLOW, long_run,
                    (Pass){error_block, (void *)inquiry->job, .operands = {{start.weights, ACCESS_READ}},
                           .sums = &start.error.absolute, .sum_count = 1, .maxima = &start.error.relative,
                           .maximum_count = 1});
    if (total == 0)
        inquiry->skipped = "no state meets its source condition";
    else
        WORK_SET(work, start.weights, {1 / total, start.weights});
    start.error.absolute /= total;
    WORK_FREE(work, sources);
    return start;
}

/* Allows for the error of the weights, in the mean of values from 0 to `largest`. */
static Interval with_start_error(const Start *start, Interval mean, double largest) {
    double error = 2 * block_error_of_mean(start->error, largest, mean.high);
    return (Interval){fmax(mean.low - error, 0), fmin(mean.high + error, largest)};
}

static double from_first_jump(const StateView *state) {
    return state->exit_rate > 0 ? (state->a + state->gathered) / state->exit_rate : 0;
}

/* With m[n] the mean of T^n over the paths that complete the passage, -Q m[n] = n m[n - 1], and m[0] is the probability
 * of completing it. The moments given are m[n] / m[0]. */
static void find_moments(Inquiry *inquiry, const Series *series, const Start *start, const double *orders, size_t count,
                         Interval *values) {
    Workspace *work = inquiry->work;
    Vector *moment = series->first;
    double error = 0, highest = 0;
    for (size_t i = 0; i < count; i++)
        highest = fmax(highest, orders[i]);
    Interval completed = {0};
    for (unsigned order = 0; order <= highest && work_ok(work); order++) {
        double solve_error = 0;
        Vector *inner = linear_solve(inquiry, SIDE_OUTFLOW, series->dead, moment, &solve_error);
        Formula formula = {from_first_jump, .a = moment, .gather = inner, .side = SIDE_OUTFLOW};
        double largest = work_apply(work, moment, formula).largest;
        WORK_FREE(work, inner);
        error = (1 + error) * (1 + solve_error + inquiry->rounding) - 1;
        Interval mean = with_start_error(start, field_weigh(inquiry, field_exact(moment), start->weights), largest);
        if (order == 0 && mean.high == 0) {
            inquiry->skipped = "its target cannot be reached from its source";
            return;
        }
        mean = (Interval){mean.low * fmax(1 - error, 0), mean.high * (1 + error)};
        completed = order == 0 ? mean : completed;
        for (size_t i = 0; i < count; i++)
            if (orders[i] == order)
                values[i] = interval_apply(OP_DIVIDE, mean, completed, completed);
        WORK_SET(work, moment, {order + 1, moment});
    }
}

void passage_values(Inquiry *inquiry, const Query *query, const double *times, size_t count, Interval *values) {
    Workspace *work = inquiry->work;
    Start start = find_start(inquiry, query->source);
    Series series = {.side = SIDE_OUTFLOW, .first = inquiry_function(inquiry, query->goal), .probability = true};
    if (query->kind != QUERY_TRANSIENT) {
        Vector *goal = series.first;
        Vector *hold = inquiry_function(inquiry, query->hold == EXPR_NONE ? EXPR_TRUE : query->hold);
        series = timed_until_series(inquiry, hold, goal);
        series.revived = work_dot(work, start.weights, series.dead, NULL) > 0;
        WORK_FREE(work, hold, goal);
    }
    if (!inquiry->skipped && query->kind == QUERY_PASSAGE_MOMENT) {
        find_moments(inquiry, &series, &start, times, count, values);
    } else if (!inquiry->skipped) {
        double largest = 1;
        if (query->kind == QUERY_PASSAGE_DENSITY) {
            series.cumulative = series.probability = false;
            largest = work_apply(work, NULL, (Formula){rule_itself, .a = series.first}).largest;
        }
        series_means(inquiry, &series, start.weights, times, count, values);
        for (size_t i = 0; i < count; i++)
            values[i] = with_start_error(&start, values[i], largest);
    }
    WORK_FREE(work, start.weights, series.first, series.dead);
}
