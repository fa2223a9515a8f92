/* Blocks and their graph as bytes, for every file that holds them. A decoder marks the reader failed on nonsense. */
#ifndef STEADY_PLAN_BLOCKS_CODEC_H
#define STEADY_PLAN_BLOCKS_CODEC_H

#include "common/matrix/blocks.h"
#include "formats/container/bytes.h"

void blocks_encode(Bytes *bytes, const Blocks *blocks);
void blocks_decode(Reader *reader, Blocks *blocks);

void block_graph_encode(Bytes *bytes, const BlockGraph *graph, BlockIndex block_count);
void block_graph_decode(Reader *reader, BlockGraph *graph, BlockIndex block_count);

#endif
