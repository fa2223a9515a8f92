/* What is known of a probability vector's error, block by block: enough to estimate the error of any measure. */
#ifndef STEADY_ENGINE_ACCURACY_H
#define STEADY_ENGINE_ACCURACY_H

#include <math.h>

typedef struct {
    double absolute; /* the sum of the errors of the block's entries */
    double relative; /* the largest error of an entry, relative to the entry */
} BlockError;

/* The block's share in the error of the mean of r, given the largest |r| and the sum of x |r| over the block. */
static inline double block_error_of_mean(BlockError error, double largest, double weighted_sum) {
    return largest > 0 ? fmin(error.absolute * largest, error.relative * weighted_sum) : 0;
}

#endif
