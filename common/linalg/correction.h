/* Approximate solutions of E(k) x[k] - gathered(k) = b[k] on the states that are not fixed, with x = 0 on the others:
 * a Krylov method around Gauss-Seidel sweeps. Nothing here knows how good its result is. */
#ifndef STEADY_LINALG_CORRECTION_H
#define STEADY_LINALG_CORRECTION_H

#include "common/linalg/direction.h"
#include "common/linalg/preconditioner.h"

typedef struct {
    Workspace *work;
    Side side;
    Vector *fixed; /* may be NULL */
    Direction direction;
    Preconditioner *preconditioner; /* where not NULL, it corrects between two sweeps */
    double shift;                   /* is added to each E(k) */
} System;

/* A new vector, which cuts the residual by about `reduction` unless that takes more than `passes`. Each entry counts
 * in its `unit`, which may be NULL. */
Vector *system_correction(const System *system, Vector *residual, Vector *unit, double reduction, uint64_t passes);

/* rhs + gathered - (E + shift) x, and 0 in the fixed states, of which there must be a vector. */
void system_residual(const System *system, Vector *x, Vector *rhs, Vector *residual);

#endif
