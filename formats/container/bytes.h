/* Little-endian encoding into a growing buffer, and decoding that cannot run off the end. */
#ifndef STEADY_CONTAINER_BYTES_H
#define STEADY_CONTAINER_BYTES_H

#include "common/base/hash.h"
#include "common/base/memory.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "arrays go to disk as they lie in memory");

typedef ARRAY(unsigned char) Bytes;

void bytes_put(Bytes *bytes, const void *data, size_t size);
void bytes_put_u8(Bytes *bytes, uint8_t value);
void bytes_put_u32(Bytes *bytes, uint32_t value);
void bytes_put_u64(Bytes *bytes, uint64_t value);
void bytes_put_real(Bytes *bytes, double value);
void bytes_put_hash(Bytes *bytes, Hash value);
void bytes_put_string(Bytes *bytes, const char *text); /* a 32-bit length, then the text; NULL is written as "" */
void bytes_pad(Bytes *bytes, size_t unit);             /* zeros, up to a multiple of `unit` */

/* Reading past the end gives zeros and sets `failed`, so a decoder checks once, when it is done. A decoder may set
 * `failed` itself. */
typedef struct {
    const unsigned char *at, *end;
    bool failed;
} Reader;

static inline Reader reader_over(const void *data, size_t size) {
    const unsigned char *start = size ? data : (const void *)"";
    return (Reader){start, start + size, false};
}

const void *reader_take(Reader *reader, uint64_t count, size_t size); /* in place, perhaps unaligned; NULL if short */
void *reader_array(Reader *reader, uint64_t count, size_t size);      /* a copy for memory_free; NULL if short */
uint8_t reader_u8(Reader *reader);
uint32_t reader_u32(Reader *reader);
uint64_t reader_u64(Reader *reader);
double reader_real(Reader *reader);
Hash reader_hash(Reader *reader);
char *reader_string(Reader *reader); /* for memory_free; never NULL */
/* A 64-bit count of items of at least `least_size` bytes each; 0, and failed, if so many cannot follow. */
size_t reader_count(Reader *reader, size_t least_size);

#endif
