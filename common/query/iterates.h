/* The terms of a uniformisation series, one after another, and what is known of all those still to come. */
#ifndef STEADY_QUERY_ITERATES_H
#define STEADY_QUERY_ITERATES_H

#include "common/query/uniformisation.h"

/* P has no negative entry and expands nothing. So what holds from one term to the next, in all states at once, holds
 * for every later step too. The envelope is that of the exact successors of the term as it was computed. */
typedef struct {
    Interval entry;      /* of any entry */
    Interval ratio;      /* of an entry to the same one a step before, give or take the slack */
    Interval difference; /* between those two */
    double slack;        /* in the norm of the side; it stands for the entries that are too small to have a ratio */
    double spreads;      /* 0 once, in discrete time, every entry that is 0 is sure to stay so */
} Envelope;

/* The terms are scaled to near the top of the range of a double, so that what underflows in them hardly counts. Their
 * norm is the largest entry on SIDE_OUTFLOW, and the sum on SIDE_INFLOW. */
typedef struct {
    Checker *checker;
    const Series *series;
    double rate;      /* q */
    int shift;        /* each term is multiplied by 2^shift */
    double norm;      /* of the first term */
    double least;     /* in discrete time a positive entry is raised to this, so that a 0 is exact */
    double underflow; /* the norm of what one step may lose by underflow, or gain by that raising */
    uint64_t step, next_survey;
    uint64_t squaring_turn, implicit_turn; /* for the caller: see the functions of these names */
    Vector *term, *previous;
    Vector *revived, *previous_revived; /* in place of `term` for an observer, where the series asks for that */
    Envelope envelope;
    bool surveyed; /* the envelope was renewed at this step */
    /* What each step adds up on its way: */
    Vector *distribution; /* the mean under this, unless it is NULL, */
    StateIndex only;      /* or the entry of this state, unless it is STATE_ABSENT */
    double mean;
} Iterates;

/* At step 0. `distribution` may be NULL. */
Iterates iterates_start(Checker *checker, const Series *series, double longest_time, Vector *distribution);
/* Makes the next term in one pass over the matrix, and adds `weight` times it to `sum` unless that is NULL. */
void iterates_advance(Iterates *iterates, Vector *sum, double weight);
void iterates_free(Iterates *iterates);

/* How a scaled number, not negative, stands to the true one. */
typedef struct {
    long double unit;          /* the true value of a scaled 1 */
    double relative, absolute; /* its errors; the second is scaled too, and is 0 only where nothing has underflowed */
} Scaling;

Interval scaling_bounds(const Scaling *scaling, Interval scaled);

/* The place that a uniformisation has reached, which the job's checkpointer saves for a later run. */
typedef struct {
    Iterates *iterates;
    Vector *sum; /* may be NULL */
    void *sums;  /* the caller's own state, as plain bytes */
    size_t sums_size;
    Snapshot snapshot;
} Checkpoint;

/* Call at step 0, with all but the snapshot set. Where an earlier run had the same series, `parameters` and `weights`
 * (which may be NULL), this moves the iterates, the sum and the caller's state to where it was. */
void checkpoint_open(Checkpoint *checkpoint, Hash parameters, Vector *weights);
void checkpoint_offer(Checkpoint *checkpoint); /* between steps */
void checkpoint_free(Checkpoint *checkpoint);

/* Time-bounded values of a small chain over very many steps. Squaring the dense matrix exp(Q / q) doubles its time, so
 * the work grows only with the logarithm of the time. Nothing is subtracted, and each row is scaled back to a sum of
 * 1, which keeps rounding from doubling too. The error is a generous estimate, and not a proof.
 * Over fewer steps, a small probability may come from paths that jump more often than the first matrix allows. */
#define LEAST_SQUARED_STEPS 1e4

/* The step at which squaring should take over, if the series has not ended by then; UINT64_MAX for never. */
uint64_t squaring_turn(const Iterates *iterates, double longest_time);

/* The scaled values at each time, one state after another, for memory_free; NULL where they do not fit in memory. A
 * dead state has -0. */
double *squaring_values(const Iterates *iterates, const double *times, size_t count, Scaling *scaling);

/* Time-bounded values of a large chain over very many steps, by the method of exponential.h. The error is an estimate.
 * Over fewer steps, uniformisation is faster. */
#define LEAST_IMPLICIT_STEPS 2e4

/* As squaring_turn, which must be set. */
uint64_t implicit_turn(const Iterates *iterates, double longest_time);

typedef struct ImplicitSteps ImplicitSteps;
ImplicitSteps *implicit_start(const Iterates *iterates, double negligible);
void implicit_free(ImplicitSteps *self);

/* What must be accurate: the mean under the distribution, or without one each wanted entry, or without those all. */
typedef struct {
    Vector *distribution, *wanted;
    double negligible;
} ImplicitGoal;

/* False, with nothing set, where the goal is not reached. */
bool implicit_values(ImplicitSteps *self, double time, const ImplicitGoal *goal, BoundedVector *bounded);

#endif
