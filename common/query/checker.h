/* What the parts of this folder share: one run of questions, and the values that they pass between them. */
#ifndef STEADY_QUERY_CHECKER_H
#define STEADY_QUERY_CHECKER_H

#include <float.h>

#include "common/expr/interval.h"
#include "common/linalg/state_vectors.h"
#include "common/query/query.h"

typedef struct {
    Workspace *work;
    const QueryJob *job;
    Space *space;
    bool discrete, certify;
    double rate_error;   /* how far a stored rate may be from the true one, relative to it */
    const char *skipped; /* why the question at hand has no answer */
} Checker;

Checker checker_start(Workspace *work, const QueryJob *job);

static inline bool checker_has_one_start(const Space *space) {
    return space->initial_count <= 1 || space->initial_is_distribution;
}

/* Bit k is set where the expression holds a query of kind k, however deep. Accepts EXPR_NONE. */
unsigned checker_query_kinds(const Model *model, ExprId expression);

/* Bounds on a value in every state. A set has the values 0 and 1. Where it is exact, both are one vector. An upper
 * bound is 0 only where the graph of the chain proves it, and never by underflow. */
typedef struct {
    Vector *low, *high;
} BoundedVector;

/* Bounds on 1 minus a probability. */
Interval probability_complement(Interval probability);

static inline BoundedVector bounded_exact(Vector *values) {
    return (BoundedVector){values, values};
}

BoundedVector bounded_constant(Checker *checker, Interval value);
void bounded_free(Checker *checker, BoundedVector bounded);
/* Applies a rule to both ends, as its `a`, and frees the bounded vector. The rule must not fall as `a` rises. */
BoundedVector bounded_map(Checker *checker, BoundedVector bounded, Elementwise formula);
/* Takes over values that are not negative. A 0 must be exact; the others have this relative error, once they and the
 * true values are raised to NEGLIGIBLE. */
BoundedVector bounded_around(Checker *checker, Vector *values, double relative_error);
/* The sum of the values times weights that are not negative; a weight of 0 hides an infinite value. */
Interval bounded_weigh(Checker *checker, BoundedVector bounded, Vector *weights);
/* Bounds on the least and the greatest value within a set that is not empty. */
void bounded_extremes(Checker *checker, BoundedVector bounded, Vector *set, Interval *least, Interval *greatest);

/* A pass finds only maxima above 0. So a signed one is kept, exactly, as a pair that starts at 0: the largest value,
 * and for the others their magnitude mirrored in the order of doubles. */
void signed_maximum_raise(double *pair, double value);
double signed_maximum(const double *pair);

#endif
