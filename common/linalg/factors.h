/* The plan of an elimination, and what it leaves for substitution. States are named by their *step*, the place in the
 * order of elimination. */
#ifndef STEADY_LINALG_FACTORS_H
#define STEADY_LINALG_FACTORS_H

#include "common/linalg/elimination.h"

#define NO_FRONT UINT32_MAX

/* Consecutive steps that share a dense matrix (a supernode), with the later steps that they have rates to or from. */
typedef struct {
    uint32_t first, pivots, size; /* `size` counts both kinds */
    uint32_t first_child, next_sibling;
    uint64_t steps;  /* where its later steps start in Elimination.borders */
    uint64_t values; /* where its numbers start in `out` and `in`: size - 1 for the first pivot, and one less for each
                        next */
} Front;

struct Elimination {
    uint32_t size, closed_classes;
    uint32_t *order; /* the state of each step */
    /* By step, sorted by the earlier end: the rates within a strongly connected component, until they are factored. */
    Rate *inner;
    size_t inner_count;
    /* By step, sorted by source: the rates from one component to a later one. They count as leaks, and make no fill. */
    Rate *outer;
    size_t outer_count;
    ARRAY(Front) fronts;
    ARRAY(uint32_t) borders;
    uint64_t value_count;
    /* For each step: its exit rate at that time, its probabilities of going to the later steps of its front, and the
     * rates from those. */
    double *pivots, *out, *in;
    uint64_t perturbed_rows;
};

static inline const uint32_t *front_border(const Elimination *factors, const Front *front) {
    return factors->borders.items + front->steps;
}

static inline uint32_t front_step(const Elimination *factors, const Front *front, uint32_t place) {
    return place < front->pivots ? front->first + place : front_border(factors, front)[place - front->pivots];
}

/* Where the numbers of the front's pivot start, less those that it lacks: the one for place j is at this plus j. */
static inline uint64_t front_row(const Front *front, uint64_t pivot) {
    return front->values + pivot * (front->size - 1) - pivot * (pivot - 1) / 2 - pivot - 1;
}

/* Sets all but the numbers, unless the elimination would pass the limit, and says what it needs as far as known. */
bool elimination_plan(Elimination *factors, const SparseChain *chain, EliminationLimit limit, EliminationLimit *needs);
/* Its last part. Only memory ends it early, so that the needs are known where they can be. */
EliminationLimit elimination_plan_fronts(Elimination *factors, uint64_t most_bytes);

/* The work of a front: its dense part runs several times as fast as the rest. */
static inline double front_work(double pivots, double size) {
    enum { DENSE_SPEED = 12, OVERHEAD = 10 };
    double border = size - pivots;
    return (size * size * size - border * border * border) / 3 / DENSE_SPEED + size * size + OVERHEAD * size;
}

#endif
