#include "formats/container/bytes.h"

#include <string.h>

void bytes_put(Bytes *bytes, const void *data, size_t size) {
    if (!size)
        return;
    ARRAY_RESERVE(*bytes, bytes->count + size);
    memcpy(bytes->items + bytes->count, data, size);
    bytes->count += size;
}

void bytes_put_u8(Bytes *bytes, uint8_t value) {
    bytes_put(bytes, &value, sizeof value);
}

void bytes_put_u32(Bytes *bytes, uint32_t value) {
    bytes_put(bytes, &value, sizeof value);
}

void bytes_put_u64(Bytes *bytes, uint64_t value) {
    bytes_put(bytes, &value, sizeof value);
}

void bytes_put_real(Bytes *bytes, double value) {
    bytes_put(bytes, &value, sizeof value);
}

void bytes_put_hash(Bytes *bytes, Hash value) {
    bytes_put(bytes, &value, sizeof value);
}

void bytes_put_string(Bytes *bytes, const char *text) {
    size_t length = text ? strlen(text) : 0;
    bytes_put_u32(bytes, (uint32_t)length);
    bytes_put(bytes, text, length);
}

void bytes_pad(Bytes *bytes, size_t unit) {
    while (bytes->count % unit)
        bytes_put_u8(bytes, 0);
}

const void *reader_take(Reader *reader, uint64_t count, size_t size) {
    if (reader->failed || count > (size_t)(reader->end - reader->at) / size) {
        reader->failed = true;
        return NULL;
    }
    const void *data = reader->at;
    reader->at += count * size;
    return data;
}

void *reader_array(Reader *reader, uint64_t count, size_t size) {
    const void *data = reader_take(reader, count, size);
    return data ? memory_copy(data, count, size) : NULL;
}

static void take_into(Reader *reader, void *value, size_t size) {
    const void *data = reader_take(reader, 1, size);
    if (data)
        memcpy(value, data, size);
    else
        memset(value, 0, size);
}

uint8_t reader_u8(Reader *reader) {
    uint8_t value;
    take_into(reader, &value, sizeof value);
    return value;
}

uint32_t reader_u32(Reader *reader) {
    uint32_t value;
    take_into(reader, &value, sizeof value);
    return value;
}

uint64_t reader_u64(Reader *reader) {
    uint64_t value;
    take_into(reader, &value, sizeof value);
    return value;
}

double reader_real(Reader *reader) {
    double value;
    take_into(reader, &value, sizeof value);
    return value;
}

Hash reader_hash(Reader *reader) {
    Hash value;
    take_into(reader, &value, sizeof value);
    return value;
}

char *reader_string(Reader *reader) {
    uint32_t length = reader_u32(reader);
    const char *text = reader_take(reader, length, 1);
    char *copy = memory_alloc(text ? (size_t)length + 1 : 1, 1);
    if (text)
        memcpy(copy, text, length);
    return copy;
}

size_t reader_count(Reader *reader, size_t least_size) {
    uint64_t count = reader_u64(reader);
    if (count > (size_t)(reader->end - reader->at) / least_size)
        reader->failed = true;
    return reader->failed ? 0 : count;
}
