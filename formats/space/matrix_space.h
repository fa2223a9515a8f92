/* The space of a model that is a bare matrix. */
#ifndef STEADY_SPACE_MATRIX_SPACE_H
#define STEADY_SPACE_MATRIX_SPACE_H

#include "common/space/space.h"
#include "formats/container/container.h"

/* Fills a zeroed space with all the matrix's states, reachable or not. It borrows the model and the directory. */
bool matrix_space(const Container *model_file, Model *model, const char *scratch_directory, Space *space, Error *error);

#endif
