/* The mean of a function of the state, summed stretch by stretch. */
#ifndef STEADY_MEASURE_MEAN_H
#define STEADY_MEASURE_MEAN_H

#include "common/measure/stretch.h"
#include "common/measure/sum.h"

typedef struct {
    CompensatedSum sum;
    double magnitude;       /* the mean of the function's absolute value */
    double lowest, highest; /* of the function */
    double error;
    double block_magnitude, block_largest; /* of the block that is not yet ended */
} Mean;

#define EMPTY_MEAN ((Mean){.lowest = INFINITY, .highest = -INFINITY})

void mean_add(Mean *mean, const Stretch *stretch, const double *values);

#endif
