/* The one pass over the vectors that an Anderson step costs. */
#include "common/solve/anderson.h"

#include <math.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/simd.h"

enum { CHUNK = 256, SHORT_CHUNK = 16 };
static const double FARTHEST = 4; /* as a factor */

typedef struct {
    const Blend *blend;
    unsigned copy_operand;
    bool compares;
} BlendPass;

/* The arithmetic, for each precision. */
// NOLINTBEGIN(bugprone-macro-parentheses): Real is a type
#define BLENDING(Real, add_scaled, settle, absolute)                                                                   \
    static inline __attribute__((always_inline)) void add_scaled(Real *restrict sum, Real weight,                      \
                                                                 const Real *restrict from, size_t count) {            \
        for (size_t k = 0; k < count; k++)                                                                             \
            sum[k] += weight * from[k];                                                                                \
    }                                                                                                                  \
    static inline __attribute__((always_inline)) void settle(                                                          \
        Real *restrict x, Real *restrict copy, const Real *restrict sum, Real scale, Real weight, size_t count) {      \
        for (size_t k = 0; k < count; k++) {                                                                           \
            Real g = scale * x[k], blended = sum[k] + weight * g;                                                      \
            Real low = absolute(g) * (Real)(1 / FARTHEST), high = absolute(g) * (Real)FARTHEST;                        \
            copy[k] = g;                                                                                               \
            blended = blended > low ? blended : low;                                                                   \
            x[k] = blended < high ? blended : high;                                                                    \
        }                                                                                                              \
    }
// NOLINTEND(bugprone-macro-parentheses)
BLENDING(double, add_scaled, settle, fabs)
BLENDING(float, add_scaled_narrow, settle_narrow, fabsf)

/* As visit_note_change, in lanes that do not wait for each other. Both legs of the way count, since a blend that goes
 * back to the earlier result has not settled. */
static inline __attribute__((always_inline)) void compare(const double *x, const double *result, const double *before,
                                                          uint32_t count, double *move) {
    enum { LANES = 4 };
    double masses[LANES] = {0}, changes[LANES] = {0}, ratios[LANES] = {0};
    uint32_t k = 0;
    for (; k + LANES <= count; k += LANES)
        for (uint32_t lane = 0; lane < LANES; lane++) {
            double size = fabs(x[k + lane]),
                   change = fabs(x[k + lane] - result[k + lane]) + fabs(result[k + lane] - before[k + lane]);
            double ratio = change / (size > LEAST_TRUSTED_PROBABILITY ? size : INFINITY);
            masses[lane] += size;
            changes[lane] += change;
            ratios[lane] = ratio > ratios[lane] ? ratio : ratios[lane];
        }
    Visit totals = {.sums = move, .maxima = move + 2};
    for (; k < count; k++)
        visit_note_change(&totals, x[k] + fabs(x[k] - result[k]) + fabs(result[k] - before[k]), x[k]);
    for (uint32_t lane = 0; lane < LANES; lane++) {
        move[0] += masses[lane];
        move[1] += changes[lane];
        move[2] = GREATER(move[2], ratios[lane]);
    }
}

/* Inlined with a constant count, its loops become SIMD code. */
static inline __attribute__((always_inline)) void blend_chunk(const Visit *visit, const BlendPass *context,
                                                              uint32_t first, uint32_t count) {
    const Blend *blend = context->blend;
    double sum[CHUNK], before[CHUNK];
    memset(sum, 0, count * sizeof *sum);
    double *x = visit->values[0] + first, *copy = visit->values[context->copy_operand] + first;
    for (unsigned j = 0; j <= GREATER(blend->count, context->copy_operand); j++)
        for (uint32_t k = 0; k < count; k += LINE_REALS)
            fetch_soon(visit->values[j] + first + k, FETCH_DISTANCE);
    for (unsigned j = 0; j < blend->count; j++)
        add_scaled(sum, blend->weights[j], visit->values[1 + j] + first, count);
    if (context->compares && blend->count > 0)
        memcpy(before, visit->values[1] + first, count * sizeof *before);
    settle(x, copy, sum, blend->x_scale, blend->x_weight, count);
    if (context->compares)
        compare(x, copy, blend->count > 0 ? before : copy, count, visit->sums + SKETCH_SUMS + (size_t)visit->block * 3);
}

WIDE static void blend_block(const Visit *visit, void *context) {
    uint32_t first = 0;
    for (; first + CHUNK <= visit->size; first += CHUNK)
        blend_chunk(visit, context, first, CHUNK);
    for (; first + SHORT_CHUNK <= visit->size; first += SHORT_CHUNK)
        blend_chunk(visit, context, first, SHORT_CHUNK);
    blend_chunk(visit, context, first, visit->size - first);
    sketch_add(visit, visit->values[0]);
}

static inline __attribute__((always_inline)) void blend_narrow_chunk(const NarrowBlock *blocks,
                                                                     const BlendPass *context, const float *weights,
                                                                     size_t first, size_t count) {
    const Blend *blend = context->blend;
    float sum[CHUNK], scale = (float)blend->x_scale, weight = (float)blend->x_weight;
    memset(sum, 0, count * sizeof *sum);
    for (unsigned j = 0; j <= GREATER(blend->count, context->copy_operand); j++)
        for (size_t k = 0; k < count; k += CACHE_LINE_BYTES / sizeof(float))
            fetch_soon(blocks[j].values + first + k, FETCH_DISTANCE);
    for (unsigned j = 0; j < blend->count; j++)
        add_scaled_narrow(sum, weights[j], blocks[1 + j].values + first, count);
    settle_narrow(blocks->values + first, blocks[context->copy_operand].values + first, sum, scale, weight, count);
}

WIDE static void blend_narrow_block(const Visit *visit, NarrowBlock *blocks, void *context) {
    const double most_ratio = 0x1p64;
    const Blend *blend = ((const BlendPass *)context)->blend;
    float weights[MOST_DEPTH];
    for (unsigned j = 0; j < blend->count; j++)
        weights[j] = (float)(blend->weights[j] * fmin(blocks[1 + j].scale / blocks->scale, most_ratio));
    size_t first = 0;
    for (; first + CHUNK <= visit->size; first += CHUNK)
        blend_narrow_chunk(blocks, context, weights, first, CHUNK);
    for (; first + SHORT_CHUNK <= visit->size; first += SHORT_CHUNK)
        blend_narrow_chunk(blocks, context, weights, first, SHORT_CHUNK);
    blend_narrow_chunk(blocks, context, weights, first, visit->size - first);
    blocks[((const BlendPass *)context)->copy_operand].scale = blocks->scale;
    sketch_add_narrow(visit, *blocks);
}

bool blend_apply(Engine *engine, const Blend *blend, Sketch *sketch, BlockChange *moves, Error *error) {
    size_t block_count = moves ? engine_facts(engine)->blocks->count : 0, sum_count = SKETCH_SUMS + 3 * block_count;
    bool overwrites = blend->count > 0 && blend->copy == blend->others[blend->count - 1];
    BlendPass context = {blend, overwrites ? blend->count : blend->count + 1, moves != NULL};
    Pass pass = {.visit = blend_block,
                 .context = &context,
                 .operands = {{blend->x, ACCESS_UPDATE}},
                 .sums = memory_alloc(sum_count, sizeof(double)),
                 .sum_count = sum_count,
                 .visit_narrow = moves ? NULL : blend_narrow_block};
    for (unsigned j = 0; j < blend->count; j++)
        pass.operands[1 + j] = (Operand){blend->others[j], ACCESS_READ};
    pass.operands[context.copy_operand] = (Operand){blend->copy, overwrites ? ACCESS_UPDATE : ACCESS_WRITE};
    bool ok = engine_visit(engine, &pass, error);
    memcpy(sketch->values, pass.sums, sizeof sketch->values);
    sketch_finish(sketch);
    if (moves)
        memcpy(moves, pass.sums + SKETCH_SUMS, block_count * sizeof *moves);
    memory_free(pass.sums);
    return ok;
}
