/* Chooses the order of a model's variables. Structure proposes a few orders, and their diagrams decide. */
#ifndef STEADY_ORDER_VARIABLES_H
#define STEADY_ORDER_VARIABLES_H

#include "common/model/model.h"

/* Reorders the model where that promises a clear gain. Its work is bounded, and the same in every run. */
void order_variables(Model *model);

#endif
