/* Many functions of the state, of which few differ from 0 in any one state, as the flows of events do. They take time
 * only where their guards hold, or where a variable that they need is not 0. Not thread-safe. */
#ifndef STEADY_EXPLICIT_SPARSE_FUNCTIONS_H
#define STEADY_EXPLICIT_SPARSE_FUNCTIONS_H

#include "common/space/sparse_states.h"

typedef struct SparseFunctions SparseFunctions;

/* Valid until the next state is evaluated. */
typedef struct {
    uint32_t count;
    const uint32_t *numbers; /* of the functions that may differ from 0 */
    const double *values;
} SparseValues;

/* Whether the function has a guard, or is one variable. */
bool sparse_functions_suit(const ExprPool *pool, ExprId function);

/* Borrows the model. The functions need no lookup but OP_NATIVE. NULL on error. */
SparseFunctions *sparse_functions_create(const Model *model, const ExprId *functions, uint32_t count, Error *error);
void sparse_functions_free(SparseFunctions *sparse); /* accepts NULL */

/* False where one has a fault, or is not finite. The state's `set` may be NULL, which takes longer. */
bool sparse_functions_evaluate(SparseFunctions *sparse, SparseState state, SparseValues *values);

#endif
