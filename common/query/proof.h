/* The one pass of certification on which its bounds rest. */
#ifndef STEADY_QUERY_PROOF_H
#define STEADY_QUERY_PROOF_H

#include <float.h>

#include "common/classical/workspace.h"

/* The bounds hold for every chain whose rates and rewards lie within this relative distance of the stored ones, which
 * are rounded. */
#define MODEL_ROUNDING (16 * DBL_EPSILON)

/* Adds Q h to both rewards, then lowers the first and raises the second by all that rounding can have done. So the
 * long-run mean of the first cannot rise, nor that of the second fall. One of them may be NULL. */
void proof_add(Workspace *work, Vector *h, Vector *lower, Vector *upper);

#endif
