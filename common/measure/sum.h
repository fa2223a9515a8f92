/* A compensated sum (Neumaier's): its rounding error does not grow with the number of terms. Zeroed, it is 0. */
#ifndef STEADY_MEASURE_SUM_H
#define STEADY_MEASURE_SUM_H

#include <math.h>

typedef struct {
    double rounded, lost;
} CompensatedSum;

static inline void compensated_add(CompensatedSum *sum, double term) {
    double next = sum->rounded + term;
    sum->lost += fabs(sum->rounded) >= fabs(term) ? (sum->rounded - next) + term : (term - next) + sum->rounded;
    sum->rounded = next;
}

static inline void compensated_add_product(CompensatedSum *sum, double a, double b) {
    double product = a * b;
    compensated_add(sum, product);
    sum->lost += fma(a, b, -product);
}

static inline double compensated_total(CompensatedSum sum) {
    return isfinite(sum.rounded) ? sum.rounded + sum.lost : sum.rounded;
}

#endif
