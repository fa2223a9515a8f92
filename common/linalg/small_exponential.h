/* The dense part of a shift-and-invert Krylov method. */
#ifndef STEADY_LINALG_SMALL_EXPONENTIAL_H
#define STEADY_LINALG_SMALL_EXPONENTIAL_H

#include <stdbool.h>

enum { MOST_BASIS = 48 }; /* a drift needs about 40: until span^k / k! is negligible */

/* The leading `size` rows and columns stand for H = s (s + A)^-1. */
typedef struct {
    unsigned size;
    long double at[MOST_BASIS + 1][MOST_BASIS + 1];
} SmallMatrix;

typedef struct {
    double span;     /* s t */
    bool cumulative; /* s times the integral up to t is wanted; then the power is 1 */
    unsigned power;
} SmallProblem;

/* The first column of exp(-t A) H^-power. H is never inverted, since fast modes leave it as good as singular. The
 * result may be infinite. */
void small_exponential(const SmallMatrix *hessenberg, SmallProblem problem, int squarings, double *column);

#endif
