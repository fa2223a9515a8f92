/* The dense part of a shift-and-invert Krylov method. */
#ifndef STEADY_LINALG_SMALL_EXPONENTIAL_H
#define STEADY_LINALG_SMALL_EXPONENTIAL_H

#include <stdbool.h>

enum { MOST_BASIS = 28 };

/* The leading `size` rows and columns stand for H = s (s + A)^-1. */
typedef struct {
    unsigned size;
    long double at[MOST_BASIS + 1][MOST_BASIS + 1];
} SmallMatrix;

/* The first column of exp(-t A) H^-1, or if `cumulative` of s times its integral up to t, where `span` is s t. H is
 * never inverted, since fast modes leave it as good as singular. The result may be infinite. */
void small_exponential(const SmallMatrix *hessenberg, double span, bool cumulative, int squarings, double *column);

#endif
