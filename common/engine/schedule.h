/* A pass, cut into batches: runs of blocks whose panel and pages are in memory together. Every pass of one shape has
 * the same batches, so the future of each page is known, and the cache can evict by Belady's rule. */
#ifndef STEADY_ENGINE_SCHEDULE_H
#define STEADY_ENGINE_SCHEDULE_H

#include "common/engine/wavefront.h"
#include "common/io/diskio.h"

/* What a pass asks of this rank, in order: to work on some blocks, or to send some pages. */
typedef struct {
    BlockIndex first, end;
    const PageIndex *sent;
    uint32_t sent_count;
} WorkItem;

/* How a block comes by the values of its sources. */
typedef enum {
    REACH_NEAR,    /* they are in memory with it */
    REACH_STREAM,  /* a shared block has too many for the cache, and they pass by */
    REACH_TABLE,   /* a flat block has too many, and they are in the source table */
    REACH_OVERFLOW /* they pass by with the pieces of its overflow */
} Reach;

typedef struct {
    BlockIndex first, end; /* equal in a batch that only sends */
    uint32_t work_item;
    uint32_t panel;
    uint32_t first_step, end_step;
    uint32_t first_use, end_use;
    uint32_t table_end; /* where it opens a source table, the batch before which that ends; else 0 */
    bool is_alone;      /* it is one block, whose sources pass by */
} Batch;

#define NO_BATCH UINT32_MAX

/* A page of the gathered vector that a batch needs. */
typedef struct {
    PageIndex page;
    uint32_t next_batch; /* that needs it, or NO_BATCH */
} PageUse;

typedef struct {
    const BlockGraph *graph; /* NULL in a pass over vectors alone */
    const Panels *panels;    /* NULL unless they are streamed */
    Direction direction;
    bool in_place, gathers_from_disk;
    uint32_t disk_operands; /* at most */
    uint32_t lane_count;
} PassShape;

/* Zeroed, it is empty. */
typedef struct {
    PassShape shape;
    ARRAY(Batch) batches;
    ARRAY(PageUse) uses;     /* rising within each batch */
    uint32_t *first_batches; /* by page, where the gathered vector is on disk */
    Wavefront wavefront;
} Schedule;

typedef struct {
    const Pages *pages;
    const uint16_t *owners; /* of each page, or NULL */
    unsigned rank;
    uint32_t slot_count;
    const WorkItem *work_items;
    size_t work_item_count;
    const uint8_t *reaches; /* of each block, or NULL */
    uint64_t table_capacity;
} ScheduleRules;

void schedule_build(Schedule *schedule, PassShape shape, const ScheduleRules *rules);
/* Adds the steps, unless they are there. */
void schedule_add_wavefront(Schedule *schedule, const WaveRules *rules);
uint64_t schedule_bytes(const Schedule *schedule);
void schedule_free(Schedule *schedule);

#endif
