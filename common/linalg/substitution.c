/* Solutions from the factors of an elimination. */
#include <float.h>
#include <math.h>

#include "common/linalg/factors.h"

uint32_t elimination_closed_classes(const Elimination *factors) {
    return factors->closed_classes;
}

/* By the matrix-tree theorem an entry is a ratio of sums of products with one rate from each row. So four roundings
 * in a row, of half an epsilon each, move it by at most four epsilons; substitution adds less than one. */
double elimination_rounding(const Elimination *factors) {
    return 5 * DBL_EPSILON * (double)(factors->perturbed_rows + 1);
}

/* mantissa * 2^exponent, for probabilities whose ratios pass the range of a double. */
typedef struct {
    double mantissa;
    int64_t exponent;
} ScaledReal;

static double narrow(ScaledReal number, int64_t unit) {
    return ldexp(number.mantissa, (int)GREATER(LESSER(number.exponent - unit, 0), -4096));
}

static ScaledReal wide_product(ScaledReal number, double factor, int power) {
    int first = 0, second = 0;
    double mantissa = frexp(factor, &first);
    mantissa = frexp(power > 0 ? number.mantissa * mantissa : number.mantissa / mantissa, &second);
    return (ScaledReal){mantissa, number.exponent + (int64_t)power * first + second};
}

static ScaledReal wide_sum(ScaledReal a, ScaledReal b) {
    if (a.mantissa == 0 || b.mantissa == 0)
        return a.mantissa == 0 ? b : a;
    int64_t unit = GREATER(a.exponent, b.exponent);
    return (ScaledReal){narrow(a, unit) + narrow(b, unit), unit};
}

void elimination_distribution(const Elimination *factors, double *x) {
    ScaledReal *weights = memory_alloc(factors->size, sizeof *weights);
    ScaledReal total = {0};
    for (size_t number = factors->fronts.count; number-- > 0;) {
        const Front *front = &factors->fronts.items[number];
        for (uint32_t p = front->pivots; p-- > 0;) {
            ScaledReal inflow = {0};
            for (uint32_t j = p + 1; j < front->size; j++) {
                double rate = factors->in[front_row(front, p) + j];
                if (rate > 0)
                    inflow = wide_sum(inflow, wide_product(weights[front_step(factors, front, j)], rate, 1));
            }
            double pivot = factors->pivots[front->first + p];
            weights[front->first + p] = pivot > 0 ? wide_product(inflow, pivot, -1) : (ScaledReal){1, 0};
            total = wide_sum(total, weights[front->first + p]);
        }
    }
    for (uint32_t step = 0; step < factors->size; step++)
        x[factors->order[step]] = narrow(weights[step], total.exponent) / total.mantissa;
    memory_free(weights);
}

/* One strongly connected component: its fronts, and the rates that leave it. */
typedef struct {
    const Front *first, *end;
    const Rate *exits, *exits_end;
} Component;

/* A value passes to the sources of a state over its pivot; a mass passes to its targets by their shares. `x` is by
 * step. */
static void solve_component(const Elimination *factors, Component component, Side side, double *x) {
    bool values = side == SIDE_OUTFLOW;
    const double *forward = values ? factors->in : factors->out, *backward = values ? factors->out : factors->in;
    for (const Rate *rate = component.exits; values && rate < component.exits_end; rate++)
        x[rate->from] += rate->rate * x[rate->to];
    for (const Front *front = component.first; front < component.end; front++)
        for (uint32_t p = 0, step = front->first; p < front->pivots; p++, step++) {
            double own = x[step] = !values ? x[step] : factors->pivots[step] > 0 ? x[step] / factors->pivots[step] : 0;
            for (uint32_t j = p + 1; j < front->size; j++)
                x[front_step(factors, front, j)] += forward[front_row(front, p) + j] * own;
        }
    for (const Front *front = component.end; front-- > component.first;)
        for (uint32_t p = front->pivots; p-- > 0;) {
            double pivot = factors->pivots[front->first + p];
            long double sum = x[front->first + p];
            for (uint32_t j = p + 1; j < front->size; j++)
                sum += (long double)backward[front_row(front, p) + j] * x[front_step(factors, front, j)];
            x[front->first + p] = (double)(values ? sum : pivot > 0 ? sum / pivot : 0);
        }
    for (const Rate *rate = component.exits; !values && rate < component.exits_end; rate++)
        x[rate->to] += rate->rate * x[rate->from];
}

/* The last front of a component is its only one with no border. */
static bool ends_component(const Front *front) {
    return front->size == front->pivots;
}

static void solve_downstream(const Elimination *factors, double *x) {
    const Front *last = factors->fronts.items + factors->fronts.count;
    for (Component c = {NULL, factors->fronts.items, NULL, factors->outer}; c.end < last;) {
        for (c.first = c.end++; !ends_component(c.end - 1);)
            c.end++;
        for (c.exits = c.exits_end; c.exits_end < factors->outer + factors->outer_count &&
                                    c.exits_end->from < c.end[-1].first + c.end[-1].pivots;)
            c.exits_end++;
        solve_component(factors, c, SIDE_INFLOW, x);
    }
}

static void solve_upstream(const Elimination *factors, double *x) {
    const Front *first = factors->fronts.items;
    for (Component c = {first + factors->fronts.count, NULL, factors->outer + factors->outer_count, NULL};
         c.first > first;) {
        for (c.end = c.first--; c.first > first && !ends_component(c.first - 1);)
            c.first--;
        for (c.exits_end = c.exits; c.exits > factors->outer && c.exits[-1].from >= c.first->first;)
            c.exits--;
        solve_component(factors, c, SIDE_OUTFLOW, x);
    }
}

void elimination_solve(const Elimination *factors, Side side, double *x) {
    double *by_step = memory_resize(NULL, factors->size, sizeof *by_step);
    for (uint32_t step = 0; step < factors->size; step++)
        by_step[step] = x[factors->order[step]];
    if (factors->size > 0)
        (side == SIDE_INFLOW ? solve_downstream : solve_upstream)(factors, by_step);
    for (uint32_t step = 0; step < factors->size; step++)
        x[factors->order[step]] = by_step[step];
    memory_free(by_step);
}
