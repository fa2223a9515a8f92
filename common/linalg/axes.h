/* The coordinates in which groups are boxes. They start as the free variables. Where a combination of them changes far
 * less often than its parts, it takes the place of one: the total of a fast reversible reaction, or of jobs that go
 * round several queues. Finding those is a reduction of the lattice, under the second moments of the jumps. */
#ifndef STEADY_LINALG_AXES_H
#define STEADY_LINALG_AXES_H

#include "common/linalg/workspace.h"

typedef struct {
    size_t variable;
    int32_t low;
    uint32_t last;  /* the greatest value, less the least */
    unsigned shift; /* that gives a region's coordinate */
    size_t stride;
} Axis;

/* Adds `factor` times the other variable. */
typedef struct {
    size_t variable, other;
    int32_t factor;
} Shear;

typedef struct {
    Axis *items;
    size_t count;
    size_t width; /* of a state */
    ARRAY(Shear) shears;
    double *moments; /* by pair of axes: the sum of the products of the jumps along them. NULL for too many axes */
} Axes;

Axes axes_find(Workspace *work); /* none where the work's space is NULL */
void axes_free(Axes *axes);

void axes_transform(const Axes *axes, int32_t *states, size_t count);
/* Between transformed states. Needs `moments`. */
void axes_note_jump(const Axes *axes, const int32_t *from, const int32_t *to, double weight);
/* Adds the shears that the jumps noted on all ranks call for, and frees the moments. Returns whether there are any. */
bool axes_shear(Axes *axes, Workspace *work);

static inline uint32_t place_on(const Axis *axis, const int32_t *state) {
    return (uint32_t)state[axis->variable] - (uint32_t)axis->low;
}

#endif
