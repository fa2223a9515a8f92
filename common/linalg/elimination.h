/* Sparse Gaussian elimination as Grassmann, Taksar and Heyman do it: each pivot is the sum of a state's exits, so
 * nothing is subtracted, and every entry of a solution has a small relative error however stiff the chain. The order
 * of the states and the fill are found first, so what would take too long or too much memory is never begun. */
#ifndef STEADY_LINALG_ELIMINATION_H
#define STEADY_LINALG_ELIMINATION_H

#include "common/base/memory.h"
#include "common/engine/engine.h"
#include <stddef.h>

typedef struct {
    uint32_t from, to;
    double rate;
} Rate;
typedef ARRAY(Rate) RateArray;

typedef struct {
    uint64_t work; /* entries touched, each at a few nanoseconds */
    uint64_t bytes;
} EliminationLimit;

typedef struct {
    uint32_t size;
    const Rate *rates; /* in any order; repeats add up, and self-loops are ignored */
    size_t rate_count;
    const double *leaks; /* each state's rate out of the chain, which counts in E; may be NULL */
    /* May be NULL. Called a few times a second with the share that is done, at points that depend on the chain alone;
     * false ends the elimination. */
    bool (*goes_on)(void *context, double share);
    void *context;
    EliminationLimit *needs; /* may be NULL; gets what the elimination takes, or past a limit the least that it would */
} SparseChain;

typedef struct Elimination Elimination;

/* NULL where it would pass a limit. The outcome depends on the arguments alone. Keeps no pointer into the chain. */
Elimination *elimination_create(const SparseChain *chain, EliminationLimit limit);
EliminationLimit elimination_forecast(const SparseChain *chain, EliminationLimit limit); /* the needs alone */
void elimination_free(Elimination *factors);                                             /* accepts NULL */

/* How many recurrent classes have no leak. */
uint32_t elimination_closed_classes(const Elimination *factors);
/* A bound on the relative error of each entry of a distribution, or of a solution for a non-negative right side. */
double elimination_rounding(const Elimination *factors);

/* The long-run distribution, where there is one closed class. */
void elimination_distribution(const Elimination *factors, double *x);
/* Solves E(k) x[k] - gathered(k) = b[k], with x = 0 in some state of each closed class. `x` holds b at first. */
void elimination_solve(const Elimination *factors, Side side, double *x);

/* The inner loop of work on dense matrices.
 * sum += factor * row. Groups of a fixed size are what -O2 turns into vector instructions. */
static inline void dense_add_multiple(double *restrict sum, double factor, const double *restrict row, size_t size) {
    size_t j = 0;
    for (; j + 4 <= size; j += 4) {
        sum[j] += factor * row[j];
        sum[j + 1] += factor * row[j + 1];
        sum[j + 2] += factor * row[j + 2];
        sum[j + 3] += factor * row[j + 3];
    }
    for (; j < size; j++)
        sum[j] += factor * row[j];
}

#endif
