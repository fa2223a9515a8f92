/* Pages of the gathered vector that pass by in order, for a block with more sources than the cache can hold. Those in
 * the cache are taken from there. The rest come through two windows of slots, while the main thread works alone. */
#ifndef STEADY_ENGINE_FAR_STREAM_H
#define STEADY_ENGINE_FAR_STREAM_H

#include "common/engine/engine.h"
#include "common/io/pages.h"

typedef struct {
    uint32_t window; /* slots in each */
    const Vector *vector;
    ARRAY(PageIndex) pages;
    size_t ordered, at; /* of those: how many DiskIO has been asked for, and the one in hand */
} FarStream;

/* Open it, name the blocks in rising order, and then take any of them in that order. */
void far_stream_open(Engine *engine, const Vector *vector);
void far_stream_expect(Engine *engine, BlockIndex block);
/* The values are valid until the next call. After an I/O error they mean nothing, and the pass fails. */
const void *far_stream_take(Engine *engine, BlockIndex block);

#endif
