/* The matrix of any model of events, built by visiting each state. */
#ifndef STEADY_EXPLICIT_FLAT_PACK_H
#define STEADY_EXPLICIT_FLAT_PACK_H

#include "common/matrix/sink.h"
#include "common/space/space.h"

/* Hands every block to sink->put_rows, in order. The space is a diagram or a table. */
bool flat_pack(Space *space, const Blocks *blocks, MatrixSink *sink, const char *scratch_directory, Error *error);

#endif
