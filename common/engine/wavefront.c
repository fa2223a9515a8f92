#include "common/engine/wavefront.h"

#include <stdlib.h>

#include "common/base/order.h"

/* Blocks are reordered within a window, and only up to a horizon that moves with the earliest one. A further horizon
 * fills more lanes; a nearer one stays in the cache. */
enum { WINDOW_BLOCKS = 8192, HORIZON_STATES = 1 << 19, FREE_HORIZON_STATES = 1 << 17, LEAST_HORIZON_BLOCKS = 128 };

#define TAKEN UINT32_MAX

/* A *position* counts from the block of the window that a sequential sweep takes first. */
typedef struct {
    const WaveRules *rules;
    BlockIndex first, count;
    uint32_t earliest, admitted;     /* positions: the first that has no step, and the first beyond the horizon */
    uint32_t *waiting_for;           /* by position; TAKEN once it has a step */
    uint32_t *firsts, *followers;    /* those that wait for each position */
    ARRAY(uint64_t) ready, released; /* the key above the position */
} BlockWindow;

static uint32_t position_of(const BlockWindow *window, BlockIndex block) {
    uint32_t offset = block - window->first;
    return window->rules->direction == DIRECTION_FORWARD ? offset : window->count - 1 - offset;
}

static BlockIndex block_at(const BlockWindow *window, uint32_t position) {
    return window->first + position_of(window, window->first + position);
}

/* The first call counts the followers, and the second, given the ends of their lists, fills those from the back. */
static void link_blocks(BlockWindow *window, bool fills) {
    const BlockGraph *graph = window->rules->graph;
    for (BlockIndex block = window->first; window->rules->in_place && block < window->first + window->count; block++)
        for (uint64_t edge = graph->firsts[block]; edge < graph->firsts[block + 1]; edge++) {
            if (graph->sources[edge] - window->first >= window->count || graph->sources[edge] == block)
                continue;
            uint32_t a = position_of(window, block), b = position_of(window, graph->sources[edge]);
            if (fills) {
                window->followers[--window->firsts[LESSER(a, b)]] = GREATER(a, b);
            } else {
                window->firsts[LESSER(a, b)]++;
                window->waiting_for[GREATER(a, b)]++;
            }
        }
}

/* Blocks with the same one may share a step, unless it is NO_LEAF. */
static uint64_t key_at(const BlockWindow *window, uint32_t position) {
    const WaveRules *rules = window->rules;
    BlockIndex block = block_at(window, position);
    uint64_t leaf = block_size(rules->blocks, block) <= rules->largest_in_lanes ? rules->diagonals[block] : NO_LEAF;
    if (leaf != NO_LEAF && rules->scans && rules->scans[leaf].chunks)
        return NO_LEAF;
    return leaf != NO_LEAF && rules->kin ? rules->kin[leaf].head : leaf;
}

static void release(BlockWindow *window, uint32_t position) {
    ARRAY_PUSH(window->released, key_at(window, position) << 32 | position);
}

static void admit_released(BlockWindow *window) {
    uint64_t *released = window->released.items;
    size_t old = window->ready.count, fresh = window->released.count;
    if (fresh > 1)
        qsort(released, fresh, sizeof *released, order_uint64);
    ARRAY_RESERVE(window->ready, old + fresh);
    window->ready.count += fresh;
    for (uint64_t *ready = window->ready.items, *to = ready + old + fresh; fresh > 0;)
        *--to = old > 0 && ready[old - 1] > released[fresh - 1] ? ready[--old] : released[--fresh];
    window->released.count = 0;
}

/* How many ready blocks, from number `at` on, can share a step. */
static uint32_t group_size(const BlockWindow *window, size_t at) {
    const uint64_t *ready = window->ready.items + at;
    uint32_t size = 1;
    while (size < window->rules->lane_count && at + size < window->ready.count && ready[size] >> 32 == *ready >> 32 &&
           *ready >> 32 != NO_LEAF)
        size++;
    return size;
}

static void add_step(Wavefront *wavefront, BlockWindow *window, const uint64_t *keys, uint32_t count) {
    ARRAY_PUSH(wavefront->steps, (WaveStep){(uint32_t)wavefront->blocks.count, count, 0, 0});
    for (uint32_t i = 0; i < count; i++) {
        uint32_t position = (uint32_t)keys[i];
        ARRAY_PUSH(wavefront->blocks, block_at(window, position));
        window->waiting_for[position] = TAKEN;
        for (uint32_t at = window->firsts[position]; at < window->firsts[position + 1]; at++)
            if (--window->waiting_for[window->followers[at]] == 0)
                release(window, window->followers[at]);
    }
}

static unsigned add_full_steps(Wavefront *wavefront, BlockWindow *window) {
    uint64_t *ready = window->ready.items;
    unsigned added = 0;
    size_t kept = 0;
    for (size_t at = 0, size; at < window->ready.count; at += size) {
        size = group_size(window, at);
        bool full = size == window->rules->lane_count || ready[at] >> 32 == NO_LEAF;
        if (full)
            add_step(wavefront, window, ready + at, (uint32_t)size);
        added += full;
        for (size_t i = 0; !full && i < size; i++)
            ready[kept++] = ready[at + i];
    }
    window->ready.count = kept;
    return added;
}

static bool alone_holds_up(const BlockWindow *window, uint32_t position, uint64_t key) {
    for (uint32_t at = window->firsts[position]; at < window->firsts[position + 1]; at++)
        if (window->waiting_for[window->followers[at]] == 1 && key_at(window, window->followers[at]) == key)
            return true;
    return false;
}

/* The rows of a grid run side by side only once each has been started, and the block at its edge often has a leaf of
 * its own. Returns a group that would so add to the one at `group`, or else that one. */
static size_t find_feeder(const BlockWindow *window, size_t group) {
    const uint64_t *ready = window->ready.items;
    if (group_size(window, group) > window->rules->lane_count / 2)
        return group;
    for (size_t at = 0; at < window->ready.count; at += group_size(window, at))
        if (at != group && alone_holds_up(window, (uint32_t)ready[at], ready[group] >> 32))
            return at;
    return group;
}

/* The earliest block holds up the most. Where too few others are ready, its group is shared among the threads. */
static void add_earliest_step(Wavefront *wavefront, BlockWindow *window, unsigned idle_threads) {
    uint64_t *ready = window->ready.items;
    size_t best = 0;
    for (size_t at = 0; at < window->ready.count; at += group_size(window, at))
        best = (uint32_t)ready[at] < (uint32_t)ready[best] ? at : best;
    best = find_feeder(window, best);
    uint32_t size = group_size(window, best);
    if (idle_threads > 1 && window->ready.count < (size_t)size + idle_threads - 1)
        size = (size + idle_threads - 1) / idle_threads;
    add_step(wavefront, window, ready + best, size);
    window->ready.count -= size;
    for (size_t at = best; at < window->ready.count; at++)
        ready[at] = ready[at + size];
}

/* False once every block has a step. */
static bool advance_horizon(BlockWindow *window) {
    const WaveRules *rules = window->rules;
    const StateIndex *starts = rules->blocks->starts;
    uint64_t span =
        rules->in_place ? (uint64_t)HORIZON_STATES * rules->threads * (rules->lane_count / LANES) : FREE_HORIZON_STATES;
    while (window->earliest < window->count && window->waiting_for[window->earliest] == TAKEN)
        window->earliest++;
    for (; window->admitted < window->count; window->admitted++) {
        StateIndex from = starts[block_at(window, window->earliest)], to = starts[block_at(window, window->admitted)];
        if (GREATER(from, to) - LESSER(from, to) > span && window->admitted - window->earliest >= LEAST_HORIZON_BLOCKS)
            break;
        if (--window->waiting_for[window->admitted] == 0)
            release(window, window->admitted);
    }
    return window->earliest < window->count;
}

/* Works in rounds of independent steps. Lanes are left empty only to give every thread something to do. */
static void order_window(Wavefront *wavefront, const WaveRules *rules, BlockIndex first, BlockIndex count) {
    BlockWindow window = {rules, first, count, .waiting_for = memory_alloc(count, sizeof(uint32_t)),
                          .firsts = memory_alloc((size_t)count + 1, sizeof(uint32_t))};
    link_blocks(&window, false);
    for (uint32_t position = 0; position < count; position++)
        window.firsts[position + 1] += window.firsts[position];
    window.followers = memory_resize(NULL, window.firsts[count], sizeof *window.followers);
    link_blocks(&window, true);
    for (uint32_t position = 0; position < count; position++)
        window.waiting_for[position]++; /* for the horizon */
    while (advance_horizon(&window)) {
        admit_released(&window);
        for (unsigned added = add_full_steps(wavefront, &window);
             added < 2 * rules->threads - 1 && window.ready.count > 0; added++)
            add_earliest_step(wavefront, &window, rules->threads - LESSER(added, rules->threads));
    }
    memory_free(window.waiting_for);
    memory_free(window.firsts);
    memory_free(window.followers);
    ARRAY_FREE(window.ready);
    ARRAY_FREE(window.released);
}

static void set_waits(Wavefront *wavefront, const BlockGraph *graph, size_t first_step, BlockIndex first,
                      BlockIndex end) {
    WaveStep *steps = wavefront->steps.items;
    uint32_t *step_of = memory_resize(NULL, end - first, sizeof *step_of);
    for (size_t step = first_step; step < wavefront->steps.count; step++)
        for (uint32_t i = 0; i < steps[step].count; i++)
            step_of[wavefront->blocks.items[steps[step].first + i] - first] = (uint32_t)step;
    for (BlockIndex block = first; block < end; block++)
        for (uint64_t edge = graph->firsts[block]; edge < graph->firsts[block + 1]; edge++) {
            if (graph->sources[edge] - first >= end - first || graph->sources[edge] == block)
                continue;
            uint32_t a = step_of[block - first], b = step_of[graph->sources[edge] - first];
            WaveStep *later = &steps[GREATER(a, b)];
            later->after = GREATER(later->after, LESSER(a, b) + 1);
            if (b < a && !blocks_adjoin(block, graph->sources[edge]))
                later->starts_after = GREATER(later->starts_after, b + 1);
        }
    memory_free(step_of);
}

void wavefront_extend(Wavefront *wavefront, const WaveRules *rules, BlockIndex first, BlockIndex end) {
    size_t first_step = wavefront->steps.count;
    for (BlockIndex done = 0, count; done < end - first; done += count) {
        count = LESSER(WINDOW_BLOCKS, end - first - done);
        order_window(wavefront, rules, rules->direction == DIRECTION_FORWARD ? first + done : end - done - count,
                     count);
    }
    if (rules->in_place)
        set_waits(wavefront, rules->graph, first_step, first, end);
}

void wavefront_free(Wavefront *wavefront) {
    ARRAY_FREE(wavefront->steps);
    ARRAY_FREE(wavefront->blocks);
}
