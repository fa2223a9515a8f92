/* A level's rows, laid out for linear cycles. Rows that no flow joins, directly or through the rows between them, can
 * be swept at once: they form a wave. Nodes get new places, wave by wave, in slices of rows of like length. So a sweep
 * runs on SIMD lanes, and gives what one in the order of the nodes would.
 *
 * A place that no node has is held at 0. */
#ifndef STEADY_LINALG_SLICES_H
#define STEADY_LINALG_SLICES_H

#include "common/linalg/level.h"

typedef struct SliceColumn SliceColumn;

/* The entries on one side of the diagonal. */
typedef struct {
    uint32_t *starts; /* by slice */
    SliceColumn *columns;
} Triangle;

struct Slices {
    uint32_t size;    /* of the arrays by place */
    uint32_t *places; /* by node */
    uint32_t *groups; /* by place: that of its group in the coarser slices */
    Triangle lower, upper;
    double *inverses, *u, *b;
    double *residual; /* of the last sweep that was asked for it */
};

Slices *slices_create(const Level *level); /* copies its flows and totals */
void slices_free(Slices *slices);          /* accepts NULL */

/* Sets the groups, once the level and its coarser one have slices. */
void slices_link(const Level *level);
void slices_restrict(const Slices *slices, const Slices *coarser);               /* the residual, to the coarser b */
void slices_prolong(const Slices *slices, const Slices *coarser, double factor); /* adds the coarser u */

/* Gauss-Seidel sweeps on u. The first starts from 0, goes forward, and sets the residual. */
void slices_start(const Slices *slices);
void slices_sweep(const Slices *slices, Direction direction, bool with_residual);

#endif
