/* The bytes of a file or pipe that may be compressed with gzip or zstd, and may be a tar archive of one file. */
#ifndef STEADY_EXCHANGE_BYTE_STREAM_H
#define STEADY_EXCHANGE_BYTE_STREAM_H

#include "common/base/memory.h"

typedef struct ByteStream ByteStream;

ByteStream *byte_stream_open(const char *path, Error *error); /* borrows the path; NULL on error */
void byte_stream_close(ByteStream *stream);                   /* accepts NULL */
/* Gives fewer than `size` bytes only at the end. */
bool byte_stream_read(ByteStream *stream, void *data, size_t size, size_t *got, Error *error);
void byte_stream_show_progress(ByteStream *stream);

#endif
