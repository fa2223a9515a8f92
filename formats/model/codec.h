/* Moves a model to and from bytes. One description of the layout serves both ways. Private to this folder. */
#ifndef STEADY_MODEL_CODEC_H
#define STEADY_MODEL_CODEC_H

#include "common/model/model.h"
#include "formats/container/bytes.h"

typedef enum { CODEC_MARK, CODEC_WRITE, CODEC_READ } CodecMode; /* marking finds the expressions in use */

/* What the reader has learnt of an expression. */
typedef struct {
    uint32_t queries_needed; /* one more than the last query that it reads */
    bool needs_space;        /* it reads what is known only once the states have been explored */
} Reads;

typedef struct {
    CodecMode mode;
    Model *model;
    Bytes bytes;
    Reader reader;
    ExprList numbers;   /* from ids to numbers in the file; the other way when reading */
    ARRAY(Reads) needs; /* by number in the file */
    Bytes written;      /* the section of constants as written, which moves with the expressions */
    Reader written_reader;
} Codec;

/* Each moves one section. When reading, they must be called in this order, and anything that makes no sense sets
 * reader.failed. When writing, the others must mark before codec_expressions runs. */
void codec_head(Codec *codec);
void codec_expressions(Codec *codec);
void codec_chain(Codec *codec);
void codec_measures(Codec *codec);
void codec_reduction(Codec *codec);
void codec_order(Codec *codec); /* only for a model that is reordered */

#endif
