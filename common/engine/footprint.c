#include "common/engine/footprint.h"

#include "common/engine/schedule.h"
#include "common/engine/source_table.h"

uint64_t footprint_tables(const Pages *pages) {
    enum { BYTES_A_BLOCK = 80, BYTES_A_PAGE = 128 }; /* changes, errors, records, and a few schedules */
    return (uint64_t)pages->blocks->count * BYTES_A_BLOCK + (uint64_t)pages->count * BYTES_A_PAGE;
}

uint64_t footprint_worker(uint32_t largest_block, uint32_t largest_in_lanes) {
    return worker_buffer_length(largest_block, largest_in_lanes) * sizeof(double);
}

uint64_t footprint_schedule(uint64_t batches, uint64_t page_uses) {
    return batches * sizeof(Batch) + page_uses * sizeof(PageUse);
}

uint32_t footprint_source_pages(const Pages *pages, const BlockGraph *graph, BlockIndex block) {
    uint32_t count = 1;
    for (uint64_t first = graph->firsts[block], edge = first; edge < graph->firsts[block + 1]; edge++)
        count += edge == first || pages->of_block[graph->sources[edge]] != pages->of_block[graph->sources[edge - 1]];
    return block_graph_omits(graph, block) ? UINT32_MAX : count;
}

/* Marks the pages of a block with the number of its batch. Returns whether they all had it. */
static bool mark_pages(const Pages *pages, const BlockGraph *graph, BlockIndex block, uint32_t batch, uint32_t *marks) {
    bool had = marks[pages->of_block[block]] == batch;
    marks[pages->of_block[block]] = batch;
    for (uint64_t edge = graph->firsts[block]; edge < graph->firsts[block + 1]; edge++) {
        had &= marks[pages->of_block[graph->sources[edge]]] == batch;
        marks[pages->of_block[graph->sources[edge]]] = batch;
    }
    return had;
}

typedef struct {
    uint32_t *marks, batch;
    uint64_t near_bytes, far_bytes;
} ScheduleSize;

/* At worst, a block joins a batch only where it needs no further page. */
static void add_to_schedule(ScheduleSize *size, const Pages *pages, const BlockGraph *graph, BlockIndex block,
                            uint32_t source_pages) {
    if (source_pages > NEAR_PAGES)
        size->near_bytes += footprint_schedule(1, 1);
    if (mark_pages(pages, graph, block, size->batch, size->marks))
        return;
    mark_pages(pages, graph, block, ++size->batch, size->marks);
    if (source_pages <= NEAR_PAGES)
        size->near_bytes += footprint_schedule(1, source_pages);
    else if (source_pages < UINT32_MAX)
        size->far_bytes += footprint_schedule(0, source_pages);
}

void footprint_add_sources(Footprint *footprint, const Pages *pages, const BlockGraph *graph, uint64_t most_tabled) {
    ScheduleSize schedule = {memory_alloc(pages->count, sizeof(uint32_t)), .batch = 1};
    for (BlockIndex block = 0; block < pages->blocks->count; block++) {
        uint32_t count = footprint_source_pages(pages, graph, block);
        add_to_schedule(&schedule, pages, graph, block, count);
        footprint->source_pages = GREATER(footprint->source_pages, LESSER(count, NEAR_PAGES));
        footprint->has_far_sources |= count > NEAR_PAGES;
        if (count > NEAR_PAGES && most_tabled > 0)
            footprint->table_bytes =
                GREATER(footprint->table_bytes, source_table_bytes(pages->blocks->starts[pages->blocks->count],
                                                                   LESSER(graph->entries[block], most_tabled)));
    }
    memory_free(schedule.marks);
    footprint->schedule_bytes = GREATER(footprint->schedule_bytes, schedule.near_bytes);
    footprint->far_schedule_bytes = GREATER(footprint->far_schedule_bytes, schedule.far_bytes);
}

static uint32_t operand_pages(const Footprint *footprint) {
    enum { SMALL_SLOT_BYTES = 16 << 10, ALL_OPERANDS = MOST_OPERANDS + 2, USUAL_OPERANDS = 5 };
    return footprint->slot_bytes <= SMALL_SLOT_BYTES ? ALL_OPERANDS : USUAL_OPERANDS;
}

uint32_t footprint_least_slots(const Footprint *footprint) {
    return BATCHES_IN_CACHE * GREATER(footprint->source_pages + operand_pages(footprint), MOST_OPERANDS) +
           (footprint->has_far_sources ? LEAST_STREAM_SLOTS : 0);
}

uint32_t footprint_stream_slots(const Footprint *footprint, uint32_t slots) {
    enum { MOST_MORE = 56, SHARE = 8 };
    uint32_t more = (slots - footprint_least_slots(footprint)) / SHARE / 2 * 2;
    return footprint->has_far_sources ? LEAST_STREAM_SLOTS + LESSER(more, MOST_MORE) : 0;
}

uint32_t footprint_near_pages(const Footprint *footprint, uint32_t cache_slots) {
    return cache_slots / BATCHES_IN_CACHE - operand_pages(footprint);
}

uint32_t footprint_checkpoint_slots(const Footprint *footprint) {
    enum { MOST_BYTES = 9 << 20, SHARE_OF_VECTOR = 20 };
    uint64_t bytes = LESSER(footprint->vector_bytes / SHARE_OF_VECTOR, MOST_BYTES);
    return (uint32_t)GREATER(bytes / footprint->slot_bytes, (uint64_t)2 * BATCHES_IN_CACHE);
}

static uint64_t least_cache_bytes(const Footprint *footprint) {
    return footprint_least_slots(footprint) * footprint->slot_bytes + footprint->table_bytes +
           footprint->schedule_bytes;
}

uint64_t footprint_for_more_vectors(const Footprint *footprint) {
    uint64_t checkpoints = footprint_checkpoint_slots(footprint) * footprint->slot_bytes;
    return LESSER(least_cache_bytes(footprint) - LESSER(least_cache_bytes(footprint), checkpoints),
                  AMPLE_VECTORS * footprint->vector_bytes);
}

uint64_t footprint_need(const Footprint *footprint, Storage storage) {
    uint64_t vector = storage_pages_vector(storage)
                          ? least_cache_bytes(footprint)
                          : footprint_checkpoint_slots(footprint) * footprint->slot_bytes + footprint->vector_bytes +
                                footprint_for_more_vectors(footprint);
    return footprint->fixed_bytes + LEAST_SPARE_BYTES + vector +
           (storage_streams_matrix(storage) ? 0 : footprint->matrix_bytes);
}

Storage footprint_choose(const Footprint *footprint, uint64_t available) {
    enum { MATRIX_SHARE = 16 }; /* a larger matrix costs more in vector pages than it saves by staying */
    if (footprint_need(footprint, STORAGE_IN_CORE) <= available)
        return STORAGE_IN_CORE;
    if (footprint_need(footprint, STORAGE_MATRIX) <= GREATER(available, footprint_need(footprint, STORAGE_COMPLETE)))
        return STORAGE_MATRIX;
    bool keeps_matrix =
        footprint_need(footprint, STORAGE_VECTOR) <= available && footprint->matrix_bytes <= available / MATRIX_SHARE;
    return keeps_matrix ? STORAGE_VECTOR : STORAGE_COMPLETE;
}

uint64_t footprint_over(const Footprint *footprint, Storage storage, uint64_t available) {
    return available - LESSER(available, footprint_need(footprint, storage) + footprint->far_schedule_bytes);
}

uint32_t footprint_slots(const Footprint *footprint, Storage storage, uint64_t available, const Pages *pages) {
    enum { METHOD_SHARE = 8 };
    uint64_t over = footprint_over(footprint, storage, available);
    uint64_t for_method = LESSER(over / METHOD_SHARE + footprint_tables(pages), over / 2);
    for_method -= LESSER(for_method, footprint->schedule_bytes); /* a larger cache has fewer batches */
    uint64_t more = (over - for_method) / footprint->slot_bytes;
    /* A vector that would fit is on disk only by request, and then it is meant to be. */
    return footprint_least_slots(footprint) + (uint32_t)(more > pages->count ? pages->count / 2 : more);
}
