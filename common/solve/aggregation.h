/* One correction by aggregation: lump each group into a state, with the rates that x gives it, solve that chain, and
 * scale each group's entries to its share. The solution is a fixed point, and x stays positive. */
#ifndef STEADY_SOLVE_AGGREGATION_H
#define STEADY_SOLVE_AGGREGATION_H

#include "common/solve/grouping.h"

/* As many as the engine's spare memory is likely to hold, and at least 2. */
uint64_t aggregation_most_groups(const Engine *engine);

/* Costs a pass over the matrix, entry by entry. Where the lumped chain is too large for memory, `fitted` is false and
 * the shares stay as they were. */
bool aggregation_correct(const LongRunProblem *problem, Vector *labels, Partition partition, bool *fitted,
                         Error *error);

#endif
