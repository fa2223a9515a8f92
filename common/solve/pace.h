/* Watches how fast a stage's changes fall, and tells when it is not worth going on. */
#ifndef STEADY_SOLVE_PACE_H
#define STEADY_SOLVE_PACE_H

#include "common/solve/driver.h"

enum { PACE_WINDOW = 16 };

/* Start with {.patience = ...}. */
typedef struct {
    double patience;           /* the passes that the stage may look like needing */
    double patience_when_slow; /* if not 0, takes over once the sweeps have shown a slow mode */
    double speed;              /* the fall in the logarithm of the change, for each pass of late */
    uint64_t cycles;
    struct {
        uint64_t pass;
        double least_change; /* its logarithm */
    } recent[PACE_WINDOW];
} Pace;

/* Call after each cycle. */
bool pace_is_hopeless(Pace *pace, const Driver *driver, double change);

#endif
