/* The state of a proof by the Poisson equation. Private to the files behind certificate.h. */
#ifndef STEADY_QUERY_PROVER_H
#define STEADY_QUERY_PROVER_H

#include "common/linalg/correction.h"
#include "common/linalg/elimination.h"
#include "common/query/certificate.h"

#define LEAST_NARROW_GAIN 0.1 /* of a correction: with less, floats give way */

enum { FIRST_PROOF_PASSES = 60, MOST_PROOF_PASSES = 60 << 8 }; /* of one correction */

typedef struct {
    Checker *checker;
    Workspace *work;
    Vector *classes;
    size_t count;
    double *lows, *highs;               /* proved */
    double *means, *leasts, *greatests; /* of the vector last looked at */
    double goal;                        /* their relative half-width */
    System system;
    Elimination *factors;
    bool tried_preconditioner, tried_occupancy;
    bool is_patient; /* it goes on with more passes where a correction gains nothing */
    bool is_narrow;  /* floats have served so far */
    bool has_stalled;
    int setbacks;
    uint64_t passes, last_pass; /* for the next correction, and for all */
} Prover;

/* The largest relative half-width. Bounds about 0 have none. */
double prover_spread(const Prover *prover, const double *lows, const double *highs);
/* Finds the means and ranges of `values`, and returns how far it is from constant. */
double prover_look_at(Prover *prover, Vector *values);
void prover_subtract_means(Prover *prover, Vector *values); /* and makes them 0 outside the classes */
bool prover_may_go_on(const Prover *prover);
void prover_tell_range(const Workspace *work, const char *method, double range);

/* A new h from sweeps in floats, as far as they get on well; NULL where they do not. Nothing is proved on the way, so
 * it takes few vectors, and no pass goes entry by entry. `is_near` is set where h seems to meet the goal. Where only
 * the rounding of h stands in the way, floats are left to serve the later corrections. */
Vector *prover_quick_potential(Prover *prover, Vector *reward, double goal, bool *is_near);

#endif
