#include "common/base/hash.h"

#include <xxhash.h>

/* The same hash with the widest SIMD that this processor has, where the library was built with it. */
extern XXH64_hash_t XXH3_64bits_dispatch(const void *data, size_t size) __attribute__((weak));

uint64_t hash_checksum(const void *data, size_t size) {
    return XXH3_64bits_dispatch ? XXH3_64bits_dispatch(data, size) : XXH3_64bits(data, size);
}

Hash hash_bytes(const void *data, size_t size) {
    XXH128_hash_t hash = XXH3_128bits(data, size);
    return (Hash){hash.low64, hash.high64};
}

Hash hash_extend(Hash before, const void *data, size_t size) {
    Hash pair[2] = {before, hash_bytes(data, size)};
    return hash_bytes(pair, sizeof pair);
}
