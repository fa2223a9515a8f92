/* Anderson's extrapolation around any cycle of work on x. Of the last few cycles it keeps the results whole and the
 * changes only as sketches. With results g_j and changes f_j, x becomes sum a_j g_j, for the a with sum 1 that makes
 * |sum a_j f_j| least. */
#ifndef STEADY_SOLVE_ANDERSON_H
#define STEADY_SOLVE_ANDERSON_H

#include "common/converge/sketch.h"
#include "common/engine/engine.h"
#include "common/solve/stored.h"

/* Numbers of vectors: the least that does much, the most that is worth its traffic, and the most in memory. */
enum { LEAST_DEPTH = 2, DEPTH_ON_DISK = 3, MOST_DEPTH = 5 };

typedef struct Anderson Anderson;

/* Takes `depth` vectors, from 1 to MOST_DEPTH, and starts its first cycle from x as it stands. NULL on error. */
Anderson *anderson_create(const Monitor *monitor, unsigned depth, Error *error);
void anderson_free(Anderson *self); /* accepts NULL */
/* Goes on with an x that has become doubles, and replaces the narrow results as they grow old. False where there is no
 * room for that. */
bool anderson_widen(Anderson *self, const Monitor *monitor);
/* Forgets the earlier cycles, once the work in a cycle is no longer the same. */
/* A blend is chosen for the likely states. Where it moves unlikely ones by factors, and the flow between wells passes
 * through those, each blend spoils the next cycle. Given the largest relative change of an entry in the last cycle,
 * the next step blends only if it would move none by more than itself. */
void anderson_restrain(Anderson *self, double relative_change);
void anderson_forget(Anderson *self);

typedef struct {
    double change; /* the sketch distance that the cycle moved x */
    /* The most that the error after a cycle has been seen to be, over that cycle's change; 0 until there is a sign. */
    double amplification;
    double mass;   /* the sum of x at the start of the next cycle */
    bool is_first; /* no earlier result is remembered */
} CycleOutcome;

/* Ends a cycle, whose result is x with this sketch, and starts the next from the blend, which has no negative entry,
 * or from x where no blend helps. `moves` may be NULL; it gets how far each block has come from the previous result. */
bool anderson_step(Anderson *self, const Sketch *result, CycleOutcome *outcome, BlockChange *moves, Error *error);

/* The one pass over the vectors that an extrapolation costs.
 * With g = x_scale * x: x becomes x_weight * g plus the weighted others, and `copy` becomes g. */
typedef struct {
    Vector *x, *others[MOST_OPERANDS - 2];
    Vector *copy; /* may be the last of the others */
    double x_scale, x_weight, weights[MOST_OPERANDS - 2];
    unsigned count;
} Blend;

/* No entry strays from g by more than a small factor: one that would has not settled enough for the blend to fit it.
 * Sketches the new x. `moves` may be NULL; it gets how far each block has come from the first of the others, by way of
 * g.
 */
bool blend_apply(Engine *engine, const Blend *blend, Sketch *sketch, BlockChange *moves, Error *error);

#endif
