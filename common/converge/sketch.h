/* A few thousand numbers that stand for a distribution where only distances matter: a random projection of the square
 * roots of its entries. It keeps Euclidean lengths to a few percent, so twice the distance between two sketches is the
 * chi-square distance of two close distributions, which is at least their L1 distance. Old iterates can then be
 * compared without being stored or read. The projection is fixed, and does not depend on the blocks. */
#ifndef STEADY_CONVERGE_SKETCH_H
#define STEADY_CONVERGE_SKETCH_H

#include "common/converge/iterate.h"

enum { SKETCH_SIZE = 2048, SKETCH_SUMS = SKETCH_SIZE + 1 };

typedef struct {
    double values[SKETCH_SUMS]; /* the last is the vector's sum */
} Sketch;

static inline double sketch_mass(const Sketch *sketch) {
    return sketch->values[SKETCH_SIZE];
}

bool sketch_take(const Iterate *iterate, Sketch *sketch, Error *error);

/* To take one within other work: give the pass its sums, add each block, and finish once the pass is over. The pass
 * from sketch_pass does the first two for SweepRequest.after. */
Pass sketch_pass(Sketch *sketch);
void sketch_add(const Visit *visit, const double *x);
void sketch_add_narrow(const Visit *visit, NarrowBlock x);
void sketch_finish(Sketch *sketch);

double sketch_distance(const Sketch *a, const Sketch *b); /* between the normalised vectors */

#endif
