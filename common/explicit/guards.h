/* Finds which of many guards hold in a state, 64 at a time: for each variable, a mask says which guards its value
 * allows. Only the parts of a guard that read several variables are evaluated one by one. Where there are
 * hundreds, those that ask for one value of a wide variable are looked up by that value instead. */
#ifndef STEADY_EXPLICIT_GUARDS_H
#define STEADY_EXPLICIT_GUARDS_H

#include "common/explicit/evaluator.h"

typedef struct Guards Guards;

/* Borrows the model and the evaluator. */
Guards *guards_create(const Model *model, Evaluator *evaluator, const ExprId *conditions, uint32_t count);
void guards_free(Guards *guards); /* accepts NULL */

/* Writes the rising numbers of the guards that hold or have a fault, and returns how many they are. Sets `faulty` to
 * whether any has a fault. */
uint32_t guards_holding(Guards *guards, const int32_t *state, uint32_t *holding, bool *faulty);

#endif
