/* Hash compaction: a set that keeps only a few bytes of each key's hash, in a cuckoo table. It may take a new key for
 * one that it has, and it adds up the probability of that. Zeroed, it is safe to free. */
#ifndef STEADY_EXPLICIT_FINGERPRINTS_H
#define STEADY_EXPLICIT_FINGERPRINTS_H

#include "common/base/hash.h"
#include "common/base/memory.h"

typedef struct {
    unsigned char *bytes;
    uint64_t bucket_count, size;
    unsigned bits;    /* of a fingerprint */
    uint64_t room;    /* for more keys; 0 as well once a fingerprint has found no place */
    double risk_each; /* that a new key is taken for an old one */
} Fingerprints;

/* A set for `capacity` keys, of which the last `risky` together have a chance of at most `risk` of being mistaken. */
bool fingerprints_create(Fingerprints *set, uint64_t capacity, uint64_t risky, double risk, Error *error);
void fingerprints_free(Fingerprints *set);

void fingerprints_prefetch(const Fingerprints *set, Hash hash);
bool fingerprints_has(const Fingerprints *set, Hash hash);
/* There must be room. Where none is left afterwards, a key may have been dropped, and the set must be made anew. */
void fingerprints_add(Fingerprints *set, Hash hash);

#endif
