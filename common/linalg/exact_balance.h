/* The balance of flows on SIDE_INFLOW, in twice the precision of a double. In plain doubles each jump makes or loses
 * some mass, through its sums and through the rounded exit rate, and that adds up over the jumps of a long time. */
#ifndef STEADY_LINALG_EXACT_BALANCE_H
#define STEADY_LINALG_EXACT_BALANCE_H

#include "common/linalg/correction.h"

/* A new vector: the exact sum of the rates out of each state, less its stored exit rate. NULL on several ranks, or
 * where two doubles a state do not fit in memory. */
Vector *exact_balance_remainders(Workspace *work);

/* As system_residual. */
void exact_balance_residual(const System *system, Vector *remainders, Vector *x, Vector *rhs, Vector *residual);

#endif
