/* An oracle for small chains that shares nothing with the product: powers of a dense matrix, by squaring. */
#ifndef STEADY_TESTS_DENSE_LIMIT_H
#define STEADY_TESTS_DENSE_LIMIT_H

enum { DENSE_MOST_STATES = 108 };

typedef struct {
    int size;
    double at[DENSE_MOST_STATES][DENSE_MOST_STATES];
} Dense;

static inline Dense dense_product(const Dense *a, const Dense *b) {
    Dense c = {.size = a->size};
    for (int i = 0; i < c.size; i++)
        for (int k = 0; k < c.size; k++)
            for (int j = 0; j < c.size; j++)
                c.at[i][j] += a->at[i][k] * b->at[k][j];
    return c;
}

/* Scales each row to the sum 1, which keeps rounding errors from doubling with every squaring. */
static inline void dense_normalise(Dense *p) {
    for (int i = 0; i < p->size; i++) {
        double sum = 0;
        for (int j = 0; j < p->size; j++)
            sum += p->at[i][j];
        for (int j = 0; j < p->size; j++)
            p->at[i][j] /= sum;
    }
}

/* exp(Q t) at t = 2^doublings, where Q is the generator of `rates`. Exit rates must be well below 2^16. */
static inline Dense dense_evolve(const Dense *rates, int doublings) {
    enum { HALVINGS = 20, TERMS = 6 };
    Dense step = {.size = rates->size}, sum = step;
    for (int i = 0; i < step.size; i++) {
        sum.at[i][i] = 1;
        for (int j = 0; j < step.size; j++)
            if (i != j) {
                step.at[i][j] = rates->at[i][j] / (1 << HALVINGS);
                step.at[i][i] -= step.at[i][j];
            }
    }
    for (int term = TERMS; term > 0; term--) { /* Taylor's series, by Horner's rule */
        sum = dense_product(&step, &sum);
        for (int i = 0; i < sum.size; i++)
            for (int j = 0; j < sum.size; j++)
                sum.at[i][j] = sum.at[i][j] / term + (i == j);
    }
    for (int i = 0; i < HALVINGS + doublings; i++) {
        sum = dense_product(&sum, &sum);
        dense_normalise(&sum);
    }
    return sum;
}

#endif
