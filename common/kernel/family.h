/* Diagonal leaves that differ only in their rates, as where those depend on variables above the cut. They can share the
 * lanes of one step: their entries are sorted into *kinds*, each of which has one rate in any one leaf. */
#ifndef STEADY_KERNEL_FAMILY_H
#define STEADY_KERNEL_FAMILY_H

#include "common/kernel/leaf_program.h"

enum { MOST_KINDS = 256 };

/* A leaf's place in its family. */
typedef struct {
    uint32_t head;       /* the number of the family's first leaf; its own, where it has no family */
    uint32_t kind_count; /* a multiple of MOST_LANES; 0 with no family */
    uint32_t *cells;     /* those of the leaf, with the kinds for the numbers of the rates; the head owns them */
    double *rates;       /* by kind */
} Kin;

/* One for each leaf, or NULL where they would not fit. Only leaves with a mark in `wanted` get a family. */
Kin *families_find(const Library *library, const bool *wanted, uint64_t most_bytes);
void families_free(Kin *kin, size_t leaf_count); /* accepts NULL */

#endif
