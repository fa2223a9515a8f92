/* The error left in each block is its last change times one factor: the largest that the trend of the vector, or of
 * any measure, calls for. */
#include <float.h>
#include <math.h>

#include "common/onthefly/solver.h"

/* Relative changes this small are rounding, and show no trend. */
#define ROUNDING_CHANGE 5e-14
#define CLEAR_CHANGE 1e-12
#define LEAST_ERROR 4e-15
#define FACTOR_AT_ROUNDING 10
/* A mean that cancels to 0 is judged against this share of the mean of the absolute values. */
#define LEAST_CANCELLED_MEAN 1e-7

void judge_init(Judge *judge, const Solver *solver) {
    size_t count = solver->problem->measure_count;
    *judge = (Judge){.courses = memory_alloc(count + 1, sizeof(Course)),
                     .means = memory_alloc(count, sizeof(double)),
                     .mean_sizes = memory_alloc(count, sizeof(double))};
    for (size_t i = 0; i <= count; i++)
        judge->courses[i].factor = FACTOR_AT_ROUNDING;
    judge_restart(judge, solver);
}

void judge_restart(Judge *judge, const Solver *solver) {
    for (size_t i = 0; i <= solver->problem->measure_count; i++)
        judge->courses[i].trend = (Trend){0};
    judge->error = judge->shortfall = INFINITY;
    judge->sweeps_at_rounding = 0;
}

void judge_free(Judge *judge) {
    memory_free(judge->courses);
    memory_free(judge->means);
    memory_free(judge->mean_sizes);
}

typedef struct {
    double mean, magnitude, change;
} MeasureSums;

static bool sum_measure(Solver *solver, StateFunction *measure, double mass, MeasureSums *sums) {
    const Blocks *blocks = solver->problem->blocks;
    double *values = solver->scratch[0];
    *sums = (MeasureSums){0};
    for (BlockIndex block = 0; block < blocks->count; block++) {
        double largest = 0, magnitude = 0;
        for (StateIndex first = blocks->starts[block]; first < blocks->starts[block + 1];
             first += solver->window_size) {
            size_t count = LESSER(solver->window_size, blocks->starts[block + 1] - first);
            if (!state_function_fill(measure, first, count, values, solver->error))
                return false;
            for (size_t k = 0; k < count; k++) {
                sums->mean += solver->x[first + k] * values[k];
                magnitude += solver->x[first + k] * fabs(values[k]);
                largest = GREATER(largest, fabs(values[k]));
            }
        }
        const BlockChange *change = &solver->changes[block];
        sums->magnitude += magnitude;
        BlockError step = {(change->change + LEAST_ERROR * change->mass) / mass, change->relative_change};
        sums->change += block_error_of_mean(step, largest, magnitude);
    }
    return true;
}

/* Raises `factor` to what this course calls for. At rounding, the factor that was last seen still holds. */
static void follow(Course *course, double change, double *factor, bool *at_rounding) {
    Trend *trend = &course->trend;
    trend_add(trend, change);
    bool rounding = fmax(change, trend->before_last) <= ROUNDING_CHANGE && trend->steps > 1;
    double own = rounding ? course->factor : change > 0 ? trend_error(trend) / change : INFINITY;
    if (change > CLEAR_CHANGE && isfinite(own))
        course->factor = own;
    *factor = fmax(*factor, own);
    *at_rounding = *at_rounding && rounding;
}

bool judge_sweep(Judge *judge, Solver *solver, BlockError *errors) {
    const OnTheFlyProblem *problem = solver->problem;
    BlockChange *total = &judge->total;
    *total = (BlockChange){0};
    for (BlockIndex block = 0; block < problem->blocks->count; block++) {
        BlockChange *own = &solver->changes[block];
        total->mass += own->mass;
        total->change += own->change;
        total->relative_change = fmax(total->relative_change, own->relative_change);
        /* A block that the sweep left alone still moves when the others gain or lose. */
        own->change += solver->rescaling * own->mass;
        own->relative_change += solver->rescaling;
    }
    double mass = total->mass > 0 ? total->mass : 1, change = total->change + solver->rescaling * mass, factor = 0,
           worst = 0;
    bool at_rounding = true;
    follow(&judge->courses[0], change / mass, &factor, &at_rounding);
    for (size_t m = 0; m < problem->measure_count; m++) {
        MeasureSums sums;
        if (!sum_measure(solver, problem->measures[m], mass, &sums))
            return false;
        judge->means[m] = sums.mean;
        judge->mean_sizes[m] = fmax(fabs(sums.mean), LEAST_CANCELLED_MEAN * sums.magnitude);
        if (sums.magnitude > 0) {
            follow(&judge->courses[m + 1], sums.change / sums.magnitude, &factor, &at_rounding);
            worst = fmax(worst, sums.change / judge->mean_sizes[m]);
        }
    }
    judge->sweeps_at_rounding = at_rounding ? judge->sweeps_at_rounding + 1 : 0;
    factor = fmin(factor, 1e100);
    double unseen = LEAST_ERROR + solver->unplaced / solver->least_weight;
    judge->error = fmin(factor * (change / mass + DBL_EPSILON) + unseen, 2);
    judge->shortfall = fmax(judge->error, factor * worst + unseen);
    for (BlockIndex block = 0; block < problem->blocks->count; block++) {
        const BlockChange *own = &solver->changes[block];
        double least = unseen + factor * DBL_EPSILON;
        errors[block] = (BlockError){
            fmin((factor * own->change + least * own->mass) / mass + solver->unplaced / problem->blocks->count, 2),
            factor * own->relative_change + least};
    }
    return true;
}
