/* Gauss-Seidel sweeps under a monitor: it finds their direction, damps them where they oscillate, and judges each. */
#ifndef STEADY_SOLVE_SWEEPER_H
#define STEADY_SOLVE_SWEEPER_H

#include "common/converge/monitor.h"
#include "common/converge/sketch.h"

#define DAMPED_OMEGA 0.9 /* with which sweeps converge on every chain */

typedef struct {
    Monitor *monitor;
    double omega;
    unsigned inner;
    /* Error over change, where the caller knows it, margin included. With 0 it comes from the trend. */
    double amplification;
    double inherited; /* the amplification that an earlier run found */
    bool is_erratic;  /* the error may fall a hundredfold from one sweep to the next */
    bool polls;       /* it has yet to sample the flow */
    double against;   /* the share of the flow that goes against the sweeps, once sampled */
    uint64_t sweeps;
    double path_length;  /* the sum of their changes; the caller may reset it */
    double least_change; /* that narrowing_is_spent has seen, or 0 */
    BlockChange total;   /* of the last sweep */
    Trend trend;
    Sketch mark; /* where the test for oscillation began */
    bool marked;
} Sweeper;

/* With an `omega` of 0, takes the one that has been learnt, or else 1. */
void sweeper_start(Sweeper *sweeper, Monitor *monitor, double omega, unsigned inner);
void sweeper_set_omega(Sweeper *sweeper, double omega);

/* One sweep, which the monitor does not hear of. `sketch` may be NULL; a sweep that takes one samples no flow. */
bool sweeper_smooth(Sweeper *sweeper, Sketch *sketch, Error *error);
/* One sweep, judged. */
bool sweeper_sweep(Sweeper *sweeper, Sketch *sketch, Error *error);
/* Sweeps until the iteration is done, or `count` times. With `may_damp`, omega falls below 1 if they oscillate. */
bool sweeper_run(Sweeper *sweeper, uint64_t count, bool may_damp, Error *error);

#endif
