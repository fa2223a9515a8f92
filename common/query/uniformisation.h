/* Time-bounded values. With P = I + Q / q, for a q above every exit rate, the terms d[k + 1] = P d[k] are summed with
 * Poisson weights. No term is negative, so each entry keeps a small relative error. The run ends as soon as the last
 * two terms confine all later ones closely enough, which is how a steady state is noticed without ever being assumed.
 * In discrete time q is 1, and times count steps.
 *
 * The bounds allow for underflow. They are exactly 0 only in dead states, at time 0, and in discrete time where no path
 * of the right length exists. */
#ifndef STEADY_QUERY_UNIFORMISATION_H
#define STEADY_QUERY_UNIFORMISATION_H

#include "common/query/checker.h"

typedef struct {
    Side side;
    Vector *first;      /* d[0], not negative */
    Vector *dead;       /* states where every term is 0; may be NULL */
    bool cumulative;    /* the integral of exp(Q s) d[0] up to the time, and not its value then */
    bool probability;   /* so its distance from 1 should be accurate too; each live state must lead to a d[0] above 0 */
    bool revived;       /* observe each dead state as if it were alive until its first jump; for series_means only */
    double negligible;  /* for series_means: a width below this, or below NEGLIGIBLE, needs no relative accuracy */
    double total_error; /* for series_bounds: if not 0, implicit steps aim only at this, and may settle for it in all */
} Series;

/* Bounds in every state, which are tight where `wanted` is not 0, or everywhere if that is NULL. Values below
 * `negligible` need not have a relative accuracy. */
BoundedVector series_bounds(Checker *checker, const Series *series, double time, Vector *wanted, double negligible);

/* For each time, the mean of the values under a distribution, in one run. */
void series_means(Checker *checker, const Series *series, Vector *distribution, const double *times, size_t count,
                  Interval *means);

#endif
