/* How a working file is made ready, whether it is new or resumed. Private to this folder. */
#ifndef STEADY_VECTOR_PART_START_H
#define STEADY_VECTOR_PART_START_H

#include "formats/vector/part.h"

static inline uint64_t part_region_bytes(const Part *part) {
    return part->origin.pages->offsets[part->origin.pages->count];
}

/* Leaves out any earlier result, which would not describe the pages that are about to be written. */
bool part_describe(Part *part, Error *error);
bool part_start_afresh(Part *part, Error *error);

#endif
