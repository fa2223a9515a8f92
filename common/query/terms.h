/* The terms of a uniformisation series, one after another, and what is known of all those still to come. */
#ifndef STEADY_QUERY_TERMS_H
#define STEADY_QUERY_TERMS_H

#include "common/query/uniformisation.h"

/* P has no negative entry and expands nothing. So what holds from one term to the next, in all states at once, holds
 * for every later step too. */
typedef struct {
    Interval entry;      /* of any entry */
    Interval ratio;      /* of an entry to the same one a step before */
    Interval difference; /* between those two */
} Envelope;

typedef struct {
    Inquiry *inquiry;
    const Series *series;
    double rate; /* q */
    uint64_t step, next_survey;
    uint64_t squaring_turn; /* for the caller: see squaring.h */
    Vector *term, *previous;
    Vector *revived, *previous_revived; /* in place of `term` for an observer, where the series asks for that */
    Envelope envelope;
    bool surveyed; /* the envelope was renewed at this step */
    /* What each step adds up on its way: */
    Vector *distribution; /* the mean under this, unless it is NULL, */
    StateIndex only;      /* or the entry of this state, unless it is STATE_ABSENT */
    double mean;
} Terms;

/* At step 0. `distribution` may be NULL. */
Terms terms_start(Inquiry *inquiry, const Series *series, double longest_time, Vector *distribution);
/* Makes the next term in one pass over the matrix, and adds `weight` times it to `sum` unless that is NULL. */
void terms_advance(Terms *terms, Vector *sum, double weight);
void terms_free(Terms *terms);

#endif
