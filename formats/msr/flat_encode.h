/* Plain rows as the record of a flat block. */
#ifndef STEADY_MSR_FLAT_ENCODE_H
#define STEADY_MSR_FLAT_ENCODE_H

#include "common/matrix/record.h"
#include "formats/container/bytes.h"

/* Appends the record of `row_count` rows, in a matrix whose blocks have `block_states` states. */
bool flat_encode(Bytes *bytes, const BlockRows *rows, uint32_t row_count, uint32_t block_states, Error *error);

#endif
