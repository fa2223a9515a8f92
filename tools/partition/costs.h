/* Says what was chosen, and what it will cost. */
#ifndef STEADY_PARTITION_COSTS_H
#define STEADY_PARTITION_COSTS_H

#include "tools/partition/choose.h"

/* `directory` is where the matrix and the vector will go. */
bool print_costs(const Layout *layout, Space *space, const char *directory, Error *error);

#endif
