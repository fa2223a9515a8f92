/* Solves (shift + E(k)) x[k] - gathered(k) = shift b[k], with x = 0 in the fixed states, for many b of any sign. So x
 * is b after a time that is exponential with the mean 1 / shift: an implicit Euler step. */
#ifndef STEADY_LINALG_RESOLVENT_H
#define STEADY_LINALG_RESOLVENT_H

#include "common/linalg/correction.h"
#include "common/linalg/elimination.h"

typedef struct {
    System system;
    Elimination *factors; /* where elimination is cheap, or iteration has failed; else the system has levels */
    Vector *remainders;   /* for exact balances, or NULL */
    uint64_t last_pass;
    double error;         /* of the last solve, in its units, as estimated; 0 for an elimination */
    double amplification; /* the most that a correction has left of an error, over what it left of the residual */
    bool is_restrained;   /* its levels, since a correction has run out of passes */
    bool explodes;        /* its levels do, so that a small correction shows nothing */
    bool has_failed;      /* to iterate, and so has tried any elimination that fits */
} Resolvent;

/* Borrows `fixed`. `goal` is about the least that a solve will be given. False where there is no room for either way.
 * Free it in any case. */
bool resolvent_start(Resolvent *resolvent, Workspace *work, Side side, Vector *fixed, double shift, double goal);
void resolvent_free(Resolvent *resolvent);
/* The relative error that rounding leaves in a solve, which its estimate does not show. */
double resolvent_rounding(const Resolvent *resolvent);

/* A new vector, with an estimated error of at most `goal` times `unit` in each entry; NULL where that is not reached.
 * With no unit, b is not negative, and the unit is x itself, raised to `floor`. */
Vector *resolvent_apply(Resolvent *resolvent, Vector *b, Vector *unit, double floor, double goal);

#endif
