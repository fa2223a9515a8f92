/* A diagonal leaf, laid out so that SIMD code sweeps one block, although its rows wait for each other. Where only
 * neighbours meet within a chunk, as in a queue, its rows form a linear recurrence, which takes three steps (Kogge and
 * Stone). All other entries lie in *bands*, along the diagonals. */
#ifndef STEADY_KERNEL_SCAN_H
#define STEADY_KERNEL_SCAN_H

#include "common/kernel/leaf_program.h"
#include "common/matrix/sweep.h"

/* `source` is that of lane 0, which may be masked off. `rates` is where its LANES rates start in the scan's table. */
typedef struct {
    int32_t source;
    uint32_t mask, rates;
} ScanBand;

typedef struct {
    uint32_t first, end; /* of its bands */
    ScanBand nearest[2]; /* by Direction: the neighbours that such a sweep has just updated */
    bool is_knotted;     /* others meet in it too, so it is swept row by row */
} ScanChunk;

/* Zeroed, it is none. */
typedef struct {
    ScanChunk *chunks;
    ScanBand *bands;
    double *rates;
    float *narrow_rates;
} Scan;

/* None where it would take more than `most_bytes`, or be slower than the rows, or than the lanes that it may have. */
Scan scan_create(const LeafProgram *leaf, bool has_lanes, uint64_t most_bytes);
void scan_free(Scan *scan);

#endif
