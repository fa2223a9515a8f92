/* All that differs between gsoc and gsoc-mpi: each program defines these two functions in its own folder. */
#ifndef STEADY_RANKS_RANKS_H
#define STEADY_RANKS_RANKS_H

#include "common/base/error.h"
#include "common/ranks/network.h"

/* NULL in a program that runs alone. */
const Network *ranks_join(int *argc, char ***argv);
/* Reports the error, unless it is NULL, once for all ranks, and returns the exit code. */
int ranks_leave(const Error *error);

#endif
