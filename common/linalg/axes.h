/* The coordinates in which groups are boxes. They start as the free variables. Where most jumps of one go with those of
 * another, as in a fast reversible reaction, their sum or difference is what moves slowly, and takes its place. */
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

/* Adds `sign` times the other variable. */
typedef struct {
    size_t variable, other;
    int32_t sign;
} Shear;

typedef struct {
    Axis *items;
    size_t count;
    size_t width; /* of a state */
    ARRAY(Shear) shears;
    /* For axes a and b, and each sign: the jumps along a that a shear by b would save. NULL for too many axes. */
    double *savings;
} Axes;

Axes axes_find(Workspace *work); /* none where the work's space is NULL */
void axes_free(Axes *axes);

void axes_transform(const Axes *axes, int32_t *states, size_t count);
/* Between transformed states. Needs `savings`. */
void axes_note_jump(const Axes *axes, const int32_t *from, const int32_t *to, double weight);
/* Adds the shears that the jumps noted on all ranks call for, and forgets those. Returns whether there are any. */
bool axes_shear(Axes *axes, Workspace *work);

static inline uint32_t place_on(const Axis *axis, const int32_t *state) {
    return (uint32_t)state[axis->variable] - (uint32_t)axis->low;
}

#endif
