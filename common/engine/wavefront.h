/* Wavefront (level) scheduling.
 * Orders the blocks of a sweep for SIMD lanes and threads, keeping the sequential result: of two blocks with a rate
 * between them, the one that a sequential sweep takes first still comes first. */
#ifndef STEADY_ENGINE_WAVEFRONT_H
#define STEADY_ENGINE_WAVEFRONT_H

#include "common/engine/engine.h"
#include "common/kernel/family.h"
#include "common/kernel/scan.h"

/* A few blocks with one diagonal leaf and no rate between them. */
typedef struct {
    uint32_t first, count; /* in Wavefront.blocks */
    uint32_t after;        /* it may start once all the steps below this number are done */
    uint32_t starts_after; /* so many are enough for a sweep to gather from the sources that do not adjoin */
} WaveStep;

static inline bool blocks_adjoin(BlockIndex a, BlockIndex b) {
    return a + 1 == b || b + 1 == a;
}

/* Zeroed, it is empty. */
typedef struct {
    ARRAY(WaveStep) steps;
    ARRAY(BlockIndex) blocks;
} Wavefront;

typedef struct {
    const Blocks *blocks;
    const BlockGraph *graph;
    const uint32_t *diagonals;
    Direction direction;
    const Scan *scans; /* by leaf; may be NULL. A block that has one is swept alone */
    const Kin *kin;    /* by leaf; may be NULL */
    uint32_t largest_in_lanes, lane_count;
    unsigned threads;
    bool in_place; /* otherwise no block depends on another */
} WaveRules;

/* Appends the steps for the blocks from `first` up to `end`. They wait for no step that was there before. */
void wavefront_extend(Wavefront *wavefront, const WaveRules *rules, BlockIndex first, BlockIndex end);
void wavefront_free(Wavefront *wavefront);

#endif
