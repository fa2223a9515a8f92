/* Finds one of a .vec file's vectors by its name. */
#ifndef STEADY_VECTOR_VECTOR_FIND_H
#define STEADY_VECTOR_VECTOR_FIND_H

#include "formats/vector/vector_file.h"

/* Where there is none of that name, the error lists those that there are. */
bool vector_find(const VectorFile *file, const char *name, size_t *vector, Error *error);

#endif
