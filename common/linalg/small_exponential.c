/* Scaling and squaring. For a short step h, let G = (1 + h A)^-1 and Y = 1 - G. By the generating function of
 * Laguerre's polynomials, exp(-h A) = G (1 - Y^2 / 2 - 2 Y^3 / 3 + ...), which goes to 0 for fast modes of any sign. */
#include "common/linalg/small_exponential.h"

#include <math.h>

#include "common/base/memory.h"

static SmallMatrix identity(unsigned size) {
    SmallMatrix unit = {.size = size};
    for (unsigned i = 0; i < size; i++)
        unit.at[i][i] = 1;
    return unit;
}

/* weight * a + constant */
static SmallMatrix affine(SmallMatrix a, long double weight, long double constant) {
    for (unsigned i = 0; i < a.size; i++)
        for (unsigned j = 0; j < a.size; j++)
            a.at[i][j] = weight * a.at[i][j] + (i == j ? constant : 0);
    return a;
}

static SmallMatrix product(const SmallMatrix *a, SmallMatrix b) {
    SmallMatrix result = {.size = a->size};
    for (unsigned i = 0; i < a->size; i++)
        for (unsigned j = 0; j < a->size; j++)
            for (unsigned k = 0; k < a->size; k++)
                result.at[i][j] += a->at[i][k] * b.at[k][j];
    return result;
}

static void swap(long double *a, long double *b) {
    long double was = *a;
    *a = *b;
    *b = was;
}

/* Gauss-Jordan, with partial pivoting. */
static SmallMatrix inverse(SmallMatrix a) {
    SmallMatrix result = identity(a.size);
    for (unsigned k = 0; k < a.size; k++) {
        unsigned best = k;
        for (unsigned i = k; i < a.size; i++)
            best = fabsl(a.at[i][k]) > fabsl(a.at[best][k]) ? i : best;
        long double pivot = a.at[best][k];
        for (unsigned j = 0; j < a.size; j++) {
            swap(&a.at[k][j], &a.at[best][j]);
            swap(&result.at[k][j], &result.at[best][j]);
            a.at[k][j] /= pivot;
            result.at[k][j] /= pivot;
        }
        for (unsigned i = 0; i < a.size; i++) {
            long double factor = i == k ? 0 : a.at[i][k];
            for (unsigned j = 0; j < a.size; j++) {
                a.at[i][j] -= factor * a.at[k][j];
                result.at[i][j] -= factor * result.at[k][j];
            }
        }
    }
    return result;
}

/* The column becomes `own` times itself, plus the matrix times it. */
static void move_on(const SmallMatrix *matrix, long double own, long double *column) {
    long double moved[MOST_BASIS] = {0};
    for (unsigned i = 0; i < matrix->size; i++)
        for (unsigned j = 0; j < matrix->size; j++)
            moved[i] += matrix->at[i][j] * column[j];
    for (unsigned i = 0; i < matrix->size; i++)
        column[i] = own * column[i] + moved[i];
}

/* With c = s h, Y is c (1 - H) (H + c (1 - H))^-1. Found as 1 - G, it would have the rounding of that inverse, whose
 * entries reach 1 / c, and the squarings would magnify it as much again.
 * The integral over one step is h G (1 + Y / 2 + Y^2 / 6 - 2 Y^3 / 3).
 * Each power takes its share of the time, so that what H^-1 has magnified dies out before the next. */
void small_exponential(const SmallMatrix *hessenberg, SmallProblem problem, int squarings, double *column) {
    long double c = ldexpl(problem.span / problem.power, -squarings), result[MOST_BASIS] = {1};
    SmallMatrix damped = inverse(affine(*hessenberg, 1 - c, c));
    SmallMatrix y = product(&damped, affine(*hessenberg, -c, c)), g = affine(y, -1, 1);
    SmallMatrix series = affine(product(&y, product(&y, affine(y, -2.0L / 3, -0.5L))), 1, 1);
    SmallMatrix *steps = memory_resize(NULL, (size_t)squarings, sizeof *steps); /* each twice as long as the last */
    steps[0] = product(&g, series);
    for (int i = 1; i < squarings; i++)
        steps[i] = product(&steps[i - 1], steps[i - 1]);
    if (problem.cumulative)
        series = affine(product(&y, affine(product(&y, affine(y, -2.0L / 3, 1.0L / 6)), 1, 0.5L)), c, c);
    SmallMatrix first = product(&damped, series);
    for (unsigned part = 0; part < problem.power; part++) {
        move_on(&first, 0, result);
        for (int i = 0; i < squarings; i++)
            move_on(&steps[i], problem.cumulative, result);
    }
    memory_free(steps);
    for (unsigned i = 0; i < hessenberg->size; i++)
        column[i] = (double)result[i];
}
