/* Linear systems solved by elimination, and their errors. */
#include "common/linalg/direct.h"

#include <float.h>
#include <math.h>

#include "common/measure/sum.h"

/* The error solves the same system, with at most row_error (1 + 2 max x) for each entry of its right side. The factors
 * stand for the exact system as long as row_error times the mean time to a fixed state is small, so that is added. */
double direct_system_sensitivity(const Elimination *factors, Side side, const double *x, size_t size,
                                 long double row_error) {
    double unit = (double)(row_error * 0x1p400); /* in range, whether the times are very long or very short */
    double *times = memory_alloc(size, sizeof *times), largest = 0, worst = 0;
    for (size_t k = 0; k < size; k++) {
        times[k] = unit;
        largest = GREATER(largest, x[k]);
    }
    elimination_solve(factors, side, times);
    for (size_t k = 0; k < size; k++) {
        long double share = row_error * (times[k] + DBL_MIN) / unit;
        double error = (double)(share + share * (1 + 2.0L * largest) / fmax(x[k], NEGLIGIBLE));
        if (x[k] > 0 && !(error <= worst))
            worst = isnan(error) ? INFINITY : error;
    }
    memory_free(times);
    return worst;
}

/* A system on all the states, as arrays. A fixed state has 0 in the last two. */
typedef struct {
    Side side;
    size_t size;
    const Elimination *factors;
    double *fixed, *rhs, *x;
} Solution;

/* One row's residual, in twice the precision of a double. */
typedef struct {
    CompensatedSum sum;
    double magnitude, terms;
} RowResidual;

static void add_product(RowResidual *residual, double rate, double x) {
    compensated_add_product(&residual->sum, rate, x);
    residual->magnitude += fabs(rate * x);
    residual->terms++;
}

/* Splits b - A x into its positive and negative parts, and bounds the error of finding it. */
static void find_residual(const Solution *solution, const Rate *rates, size_t count, double *above, double *below,
                          double *noise) {
    RowResidual *rows = memory_alloc(solution->size, sizeof *rows);
    const double *x = solution->x;
    for (const Rate *rate = rates; rate < rates + count; rate++) {
        add_product(&rows[rate->from], rate->rate, -x[rate->from]);
        if (solution->side == SIDE_OUTFLOW)
            add_product(&rows[rate->from], rate->rate, x[rate->to]);
        else
            add_product(&rows[rate->to], rate->rate, x[rate->from]);
    }
    for (size_t k = 0; k < solution->size; k++) {
        if (solution->fixed[k] != 0)
            continue;
        add_product(&rows[k], 1, solution->rhs[k]);
        double residual = compensated_total(rows[k].sum), rounding = 2 * rows[k].terms * DBL_EPSILON;
        above[k] = residual < 0 ? 0 : residual;
        below[k] = residual < 0 ? -residual : 0;
        noise[k] = DBL_EPSILON * fabs(residual) + rounding * rounding * rows[k].magnitude;
    }
    memory_free(rows);
}

/* One step of iterative refinement. Each part of the correction solves a system whose right side is not negative, so
 * the a-priori `bound` holds for it; and it is far smaller than x, unless the chain takes some 1 / DBL_EPSILON jumps.
 * Changes x only where that lowers its error, and returns the error. */
static double refine(Workspace *work, Vector *any, const Solution *solution, double bound) {
    size_t size = solution->size, count = 0;
    Rate *rates = NULL;
    if (!direct_rates(work->engine, any, &rates, &count, work->error) || !rates ||
        size * (sizeof(RowResidual) + 3 * sizeof(double)) > engine_spare_memory(work->engine)) {
        memory_free(rates);
        return bound;
    }
    double *above = memory_alloc(3 * size, sizeof *above), *below = above + size, *noise = below + size, worst = 0;
    find_residual(solution, rates, count, above, below, noise);
    for (size_t part = 0; part < 3; part++)
        elimination_solve(solution->factors, solution->side, above + part * size);
    for (size_t k = 0; k < size; k++) {
        double error = (bound * (above[k] + below[k]) + noise[k]) / fmax(solution->x[k], NEGLIGIBLE);
        if (!(error <= worst))
            worst = isnan(error) ? INFINITY : error;
    }
    worst = 2 * (worst + DBL_EPSILON);
    for (size_t k = 0; worst < bound && k < size; k++)
        solution->x[k] = solution->fixed[k] != 0 ? 0 : fmax(solution->x[k] + (above[k] - below[k]), DBL_MIN);
    memory_free(above);
    memory_free(rates);
    return fmin(worst, bound);
}

static bool substitute(const Solution *solution) {
    for (size_t k = 0; k < solution->size; k++)
        solution->x[k] = solution->rhs[k] = solution->fixed[k] != 0 ? 0 : solution->rhs[k];
    elimination_solve(solution->factors, solution->side, solution->x);
    for (size_t k = 0; k < solution->size; k++) {
        if (!isfinite(solution->x[k]))
            return false;
        solution->x[k] = solution->fixed[k] != 0 ? 0 : fmax(solution->x[k], DBL_MIN);
    }
    return true;
}

/* Elimination runs with gradual underflow. A row takes part in at most size^2 operations, each of which may lose the
 * least subnormal number from a rate, or from a probability that a rate then multiplies. */
static long double row_underflow(const ChainFacts *facts) {
    long double size = (long double)facts->state_count;
    return size * size * DBL_TRUE_MIN * (1 + facts->largest_exit_rate);
}

bool direct_system_solve(Workspace *work, Side side, Vector *fixed, Vector *rhs, uint64_t most_work, Vector **x,
                         double *relative_error) {
    Elimination *factors = NULL;
    *x = NULL;
    if (!work_ok(work) || !direct_factor(work->engine, fixed, 0, most_work, &factors, work->error) || !factors)
        return false;
    const ChainFacts *facts = engine_facts(work->engine);
    size_t size = facts->state_count;
    double *arrays = memory_alloc(3 * size, sizeof *arrays);
    Solution solution = {side, size, factors, arrays, arrays + size, arrays + 2 * size};
    if (elimination_closed_classes(factors) == 0 && direct_fetch(work->engine, fixed, solution.fixed, work->error) &&
        direct_fetch(work->engine, rhs, solution.rhs, work->error) && substitute(&solution)) {
        /* The a-priori bound also covers the rounding of the rates, which no residual shows. So no more is claimed
         * than was asked for. */
        double error = elimination_rounding(factors), enough = work->epsilon / 2;
        if (error > work->epsilon - work->rounding && error < 0.1)
            error = fmax(refine(work, fixed, &solution, error), fmin(error, enough));
        *relative_error =
            error + work->rounding + direct_system_sensitivity(factors, side, solution.x, size, row_underflow(facts));
        *x = work_vector(work);
        if (*x)
            direct_store(work->engine, solution.x, *x, work->error);
    }
    memory_free(arrays);
    elimination_free(factors);
    return true;
}
