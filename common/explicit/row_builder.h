/* Turns transitions, in any order, into the rows of a flat matrix. Repeated pairs add up. */
#ifndef STEADY_EXPLICIT_ROW_BUILDER_H
#define STEADY_EXPLICIT_ROW_BUILDER_H

#include "common/matrix/sink.h"

typedef struct RowBuilder RowBuilder;

/* Spills to the directory beyond half of the memory that is available now. Borrows both arguments. */
RowBuilder *row_builder_create(const Blocks *blocks, const char *scratch_directory);
void row_builder_free(RowBuilder *builder); /* accepts NULL */

/* The rate is above 0. It joins the source's exit rate, or its self-loop where it is the target too. */
bool row_builder_add(RowBuilder *builder, StateIndex source, StateIndex target, double rate, Error *error);

/* For a matrix whose exit rates are not the sums of its entries: the same two parts, given apart. */
bool row_builder_add_entry(RowBuilder *builder, StateIndex source, StateIndex target, double rate, Error *error);
bool row_builder_add_exit_rate(RowBuilder *builder, StateIndex state, double rate, Error *error);

/* Hands every block to sink->put_rows, in order. A state that was given no exit rate and no self-loop is a deadlock,
 * and gets a self-loop of 1. */
bool row_builder_finish(RowBuilder *builder, MatrixSink *sink, Error *error);

#endif
