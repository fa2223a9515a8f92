/* Direct solution of an engine's chain. Every rank gets a copy of the whole chain, and does the same work. */
#ifndef STEADY_LINALG_DIRECT_H
#define STEADY_LINALG_DIRECT_H

#include "common/linalg/elementwise.h"
#include "common/linalg/elimination.h"

/* Factors the chain on the states where `fixed` is 0. Rates into the others are leaks, and so is `shift`. Sets
 * `*factors` to NULL where that would take more than `most_work`, or more memory than the engine can spare. Needs no
 * SIDE_OUTFLOW. */
bool direct_factor(Engine *engine, Vector *fixed, double shift, uint64_t most_work, Elimination **factors,
                   Error *error);

/* False where the chain's size alone rules that out. */
bool direct_may_fit(const Engine *engine, uint64_t most_work);

/* Gives every rank the rates of all, unless they are more than `limit`. */
bool direct_share_rates(Engine *engine, RateArray *rates, size_t limit);

/* Lists all rates, for memory_free; `any` is any vector with defined values. Leaves `*rates` alone where they do not
 * fit. The chain has fewer than 2^32 states. */
bool direct_rates(Engine *engine, Vector *any, Rate **rates, size_t *count, Error *error);

/* Copies between a vector and an array with an entry for every state. */
bool direct_fetch(Engine *engine, Vector *vector, double *array, Error *error);
bool direct_store(Engine *engine, const double *array, Vector *vector, Error *error);

/* Replaces the right side in the vector by the solution. */
void direct_substitute(Workspace *work, const Elimination *factors, Side side, Vector *vector);

/* Sets x to the long-run distribution of the one recurrent class on which it is not all 0, and `*relative_error` to
 * that of each entry: a bound, or where that is above `goal` a closer estimate, at the cost of a second elimination.
 * Past the limits it is infinite, and x is as it was. `needs` is that of a SparseChain. */
bool direct_long_run(Engine *engine, Vector *x, uint64_t most_work, double goal, double *relative_error,
                     EliminationLimit *needs, Error *error);

/* Linear systems solved by elimination, with an error that allows for underflow, and that is verified where the
 * a-priori bound is too wide. Errors are relative to the greater of an entry and NEGLIGIBLE.
 * Solves the system of linear.h, whose solution is above 0 in every state that is not fixed. Returns false where that
 * would take more than `most_work`. Else `*x` is a new vector, or NULL where the numbers left the range of a double. */
bool direct_system_solve(Workspace *work, Side side, Vector *fixed, Vector *rhs, uint64_t most_work, Vector **x,
                         double *relative_error);

/* The error of a solution `x` with `size` entries, where the entries of each row of the system, its right side
 * included, are off by `row_error` in all. */
double direct_system_sensitivity(const Elimination *factors, Side side, const double *x, size_t size,
                                 long double row_error);

/* For a large irreducible chain: whether a slice of its states alone would take more work than this to eliminate, which
 * is known far sooner than for the whole. Takes up to two passes. */
bool direct_screen(Engine *engine, Vector *any, uint64_t most_work, bool *is_hopeless, Error *error);

#endif
