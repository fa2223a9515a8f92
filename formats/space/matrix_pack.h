/* The matrix of a model that is a bare matrix. */
#ifndef STEADY_SPACE_MATRIX_PACK_H
#define STEADY_SPACE_MATRIX_PACK_H

#include "common/matrix/sink.h"
#include "formats/container/container.h"

/* Hands every block to sink->put_rows, in order, within the memory that is available. */
bool matrix_pack(const Container *model_file, const Model *model, const Blocks *blocks, MatrixSink *sink,
                 const char *scratch_directory, Error *error);

#endif
