/* The iterative stages of the auto method, and the rate of convergence by which one gives way to the next. */
#ifndef STEADY_SOLVE_STAGES_H
#define STEADY_SOLVE_STAGES_H

#include "common/converge/monitor.h"
#include "common/linalg/grouping.h"
#include "common/solve/stored.h"

enum { RATE_WINDOW = 16 };

/* Start with `patience` set. */
typedef struct {
    double patience;    /* the passes that the stage may look like needing */
    double speed;       /* the fall in the logarithm of the change, for each pass of late */
    bool is_first_look; /* a few passes are enough to judge by */
    bool has_failed;    /* extrapolated cycles have been too slow before, so extrapolation is now restrained */
    unsigned window;    /* else at least so many */
    uint64_t cycles;
    struct {
        uint64_t pass;
        double least_change; /* its logarithm */
    } recent[RATE_WINDOW];
} ConvergenceRate;

/* Call after each sweep or cycle. */
bool rate_is_too_slow(ConvergenceRate *rate, const Monitor *monitor, double change);

/* Sweeps at a relaxation factor that suits the flow, with an extrapolation after every few where there is room.
 * Returns when the iteration is done, or proves too slow. */
bool accelerated_sweeps(Monitor *monitor, ConvergenceRate *rate, Error *error);

/* Multilevel cycles on groups of this kind, and on the slow modes, with an extrapolation after each. Returns when the
 * iteration is done, when it proves too slow, or at once where there is no room. */
bool cycles_run(Monitor *monitor, GroupKind kind, ConvergenceRate *rate, Error *error);

bool probe_run(Monitor *monitor, bool *passed, Error *error); /* for Method.probe */

/* Aggregation lifts the entries that underflow to a floor. The flow through them is then made up, and is the same from
 * any start, so the slow-mode check cannot see a well that lies behind them. */
typedef enum {
    WELLS_NONE,
    WELLS_SUSPECTED, /* some variable's own chain, solved with no floor, would move the probability */
    WELLS_SPLIT      /* there are likely states that can be reached only through the floor */
} WellSign;

/* `scale` normalises x. Takes a few passes where any entry is at the floor. */
bool hidden_wells_look(const StoredProblem *problem, double scale, WellSign *sign, Error *error);
/* Tries to prove that the chain soon leaves the states at the floor, so that they can hold no well. A linear solve. */
bool hidden_wells_exclude(const StoredProblem *problem, double scale, bool *excluded, Error *error);

#endif
