/* Renumbers the states of a bare matrix whose entries lie far from the diagonal, where an order by Cuthill and McKee's
 * search brings them near it. The file's own numbers become one more table. */
#ifndef STEADY_EXCHANGE_RENUMBER_H
#define STEADY_EXCHANGE_RENUMBER_H

#include "common/base/error.h"

/* Replaces the .model file at this path, if that pays, and there is memory for its graph. */
bool renumber_matrix(const char *path, Error *error);

#endif
