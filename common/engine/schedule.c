#include "common/engine/schedule.h"

#include <stdlib.h>

#include "common/base/order.h"
#include "common/engine/footprint.h"

enum {
    CACHE_SHARE = 6,              /* a batch keeps to this part of the cache, which leaves room for reuse */
    MOST_PAGED_BYTES = 8 << 20,   /* of one vector's targets, so that the disk and Compute overlap from the start */
    MOST_BATCH_STATES = 32 << 20, /* so that a stop is noticed soon */
};

typedef struct {
    Schedule *schedule;
    const ScheduleRules *rules;
    uint32_t *stamps; /* by page: the number after that of the last batch to use it */
    Batch batch;
    uint64_t table_room; /* for entries, in the last source table */
} Cutter;

static void use_page(Cutter *cutter, PageIndex page) {
    Schedule *schedule = cutter->schedule;
    const ScheduleRules *rules = cutter->rules;
    if (cutter->stamps[page] == schedule->batches.count + 1 || (rules->owners && rules->owners[page] != rules->rank))
        return;
    cutter->stamps[page] = (uint32_t)schedule->batches.count + 1;
    ARRAY_PUSH(schedule->uses, (PageUse){page, NO_BATCH});
}

static int by_page(const void *a, const void *b) {
    PageIndex left = ((const PageUse *)a)->page, right = ((const PageUse *)b)->page;
    return ORDER(left, right);
}

static void close_batch(Cutter *cutter) {
    Schedule *schedule = cutter->schedule;
    Batch *batch = &cutter->batch;
    batch->end_use = (uint32_t)schedule->uses.count;
    if (batch->end_use > batch->first_use)
        qsort(schedule->uses.items + batch->first_use, batch->end_use - batch->first_use, sizeof(PageUse), by_page);
    ARRAY_PUSH(schedule->batches, *batch);
    batch->first_use = batch->end_use;
    batch->table_end = batch->is_alone = false;
}

/* Adds the block at one end of the batch, unless the batch has some already and would grow too large. */
static bool add_block(Cutter *cutter, BlockIndex block) {
    Schedule *schedule = cutter->schedule;
    const PassShape *shape = &schedule->shape;
    const Pages *pages = cutter->rules->pages;
    Batch *batch = &cutter->batch;
    size_t uses_before = schedule->uses.count;
    Reach reach = cutter->rules->reaches ? cutter->rules->reaches[block] : REACH_NEAR;
    bool is_alone = reach == REACH_OVERFLOW || (reach == REACH_STREAM && shape->gathers_from_disk);
    uint64_t tabled = reach == REACH_TABLE && shape->gathers_from_disk ? shape->graph->entries[block] : 0;
    if (batch->first < batch->end && (is_alone || batch->is_alone || tabled > cutter->table_room))
        return false;
    if (shape->gathers_from_disk) {
        use_page(cutter, pages->of_block[block]);
        for (uint64_t edge = shape->graph->firsts[block]; reach == REACH_NEAR && edge < shape->graph->firsts[block + 1];
             edge++)
            use_page(cutter, pages->of_block[shape->graph->sources[edge]]);
    }
    BlockIndex first = LESSER(batch->first, block), end = GREATER(batch->end, block + 1);
    uint64_t targets = pages->of_block[end - 1] - pages->of_block[first] + 1;
    uint64_t states = pages->blocks->starts[end] - pages->blocks->starts[first];
    uint64_t slots = schedule->uses.count - batch->first_use + targets * shape->disk_operands;
    bool too_large = slots > cutter->rules->slot_count / (shape->gathers_from_disk ? CACHE_SHARE : BATCHES_IN_CACHE) ||
                     states > (slots ? MOST_PAGED_BYTES / sizeof(double) : MOST_BATCH_STATES);
    bool is_free = targets == 1 && schedule->uses.count == uses_before;
    if (batch->first < batch->end && too_large && !is_free) {
        schedule->uses.count = uses_before;
        return false;
    }
    batch->first = first;
    batch->end = end;
    batch->is_alone = is_alone;
    if (tabled > cutter->table_room) {
        batch->table_end = NO_BATCH;
        cutter->table_room = cutter->rules->table_capacity;
    }
    cutter->table_room -= tabled;
    return true;
}

static uint32_t find_panel(const Panels *panels, uint32_t near, BlockIndex block) {
    if (!panels)
        return NO_PANEL;
    uint32_t panel = near == NO_PANEL ? 0 : near;
    while (block < panels->firsts[panel])
        panel--;
    while (block >= panels->firsts[panel + 1])
        panel++;
    return panel;
}

static void cut_work_item(Cutter *cutter, const WorkItem *work_item) {
    const PassShape *shape = &cutter->schedule->shape;
    Batch *batch = &cutter->batch;
    batch->first = batch->end = 0;
    for (uint32_t i = 0; shape->gathers_from_disk && i < work_item->sent_count; i++)
        use_page(cutter, work_item->sent[i]);
    for (BlockIndex done = 0; done < work_item->end - work_item->first; done++) {
        BlockIndex block = shape->direction == DIRECTION_FORWARD ? work_item->first + done : work_item->end - 1 - done;
        uint32_t panel = find_panel(shape->panels, batch->panel, block);
        if (done > 0 && panel == batch->panel && add_block(cutter, block))
            continue;
        if (done > 0)
            close_batch(cutter);
        batch->first = batch->end = block;
        batch->panel = panel;
        add_block(cutter, block);
    }
    close_batch(cutter);
}

void schedule_build(Schedule *schedule, PassShape shape, const ScheduleRules *rules) {
    *schedule = (Schedule){.shape = shape};
    size_t page_count = shape.gathers_from_disk ? rules->pages->count : 0;
    Cutter cutter = {schedule, rules, memory_alloc(page_count, sizeof(uint32_t)), {.panel = NO_PANEL}, 0};
    for (; cutter.batch.work_item < rules->work_item_count; cutter.batch.work_item++)
        cut_work_item(&cutter, &rules->work_items[cutter.batch.work_item]);

    uint32_t *upcoming = schedule->first_batches = cutter.stamps;
    for (size_t page = 0; page < page_count; page++)
        upcoming[page] = NO_BATCH;
    for (size_t number = schedule->batches.count, table_end = number; number-- > 0;) {
        Batch *batch = &schedule->batches.items[number];
        if (batch->table_end) {
            batch->table_end = (uint32_t)table_end;
            table_end = number;
        }
        for (uint32_t at = batch->first_use; at < batch->end_use; at++) {
            PageUse *use = &schedule->uses.items[at];
            use->next_batch = upcoming[use->page];
            upcoming[use->page] = (uint32_t)number;
        }
    }
}

void schedule_add_wavefront(Schedule *schedule, const WaveRules *rules) {
    if (schedule->wavefront.steps.count > 0)
        return;
    for (size_t number = 0; number < schedule->batches.count; number++) {
        Batch *batch = &schedule->batches.items[number];
        batch->first_step = (uint32_t)schedule->wavefront.steps.count;
        wavefront_extend(&schedule->wavefront, rules, batch->first, batch->end);
        batch->end_step = (uint32_t)schedule->wavefront.steps.count;
    }
}

uint64_t schedule_bytes(const Schedule *schedule) {
    const Wavefront *wavefront = &schedule->wavefront;
    return schedule->batches.capacity * sizeof(Batch) + schedule->uses.capacity * sizeof(PageUse) +
           wavefront->steps.capacity * sizeof(WaveStep) + wavefront->blocks.capacity * sizeof(BlockIndex);
}

void schedule_free(Schedule *schedule) {
    ARRAY_FREE(schedule->batches);
    ARRAY_FREE(schedule->uses);
    memory_free(schedule->first_batches);
    wavefront_free(&schedule->wavefront);
    *schedule = (Schedule){0};
}
