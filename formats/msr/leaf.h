/* Leaves in compact MSR and profiles, as they lie in the file, and a collection of them. */
#ifndef STEADY_MSR_LEAF_H
#define STEADY_MSR_LEAF_H

#include "common/matrix/sink.h"
#include "formats/container/bytes.h"

/* Followed by the distinct values, the entries (a value's number above `source_bits` bits of source), the length of
 * each row, and zeros up to a multiple of 8 bytes. */
typedef struct {
    uint64_t entry_count;
    uint32_t target_count, source_count, value_count;
    uint8_t source_bits, entry_bytes, length_bytes, unused;
} LeafHeader;

typedef ARRAY(LeafEntry) LeafEntryArray;

/* Replaces `bytes` with the leaf divided by the returned scale, so that leaves equal up to scale give equal bytes. */
double leaf_encode(Bytes *bytes, const LeafEntries *leaf);
/* Steps over one leaf, checking all of it. */
void leaf_check(Reader *reader);
/* The entries go into `buffer`. */
LeafEntries leaf_decode(const LeafHeader *header, LeafEntryArray *buffer);

/* A profile is its length in 64 bits, then its values. */
static inline const double *profile_values(const uint64_t *profile) {
    return (const double *)(profile + 1);
}

#endif
