/* Gauss-Seidel sweeps under a driver: it finds their direction, damps them where they oscillate, and judges each. */
#ifndef STEADY_SOLVE_SWEEPER_H
#define STEADY_SOLVE_SWEEPER_H

#include "common/solve/driver.h"
#include "common/solve/sketch.h"

typedef struct {
    Driver *driver;
    double omega;
    unsigned inner;
    /* Error over change, where the caller knows it, margin included. With 0 it comes from the trend. */
    double amplification;
    uint64_t sweeps;
    BlockChange total; /* of the last sweep */
    Trend trend;
    Sketch mark;      /* where the test for oscillation began */
    double travelled; /* since then */
} Sweeper;

/* With an `omega` of 0, takes the one that has been learnt, or else 1. */
void sweeper_start(Sweeper *sweeper, Driver *driver, double omega, unsigned inner);
void sweeper_set_omega(Sweeper *sweeper, double omega);
/* Whether the direction is final. Until then, sweeps take no sketch. */
bool sweeper_is_settled(const Sweeper *sweeper);

/* One sweep, which the driver does not hear of. `sketch` may be NULL. */
bool sweeper_smooth(Sweeper *sweeper, Sketch *sketch, Error *error);
/* One sweep, judged. */
bool sweeper_sweep(Sweeper *sweeper, Sketch *sketch, Error *error);
/* Sweeps until the iteration is done, or `count` times. With `may_damp`, omega falls below 1 if they oscillate. */
bool sweeper_run(Sweeper *sweeper, uint64_t count, bool may_damp, Error *error);

#endif
