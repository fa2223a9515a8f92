/* DiskIO, the partner of Compute. Two semaphores pass two shared buffers back and forth. Each carries an order: pages
 * to write, pages to read, and a panel to load. DiskIO serves orders in turn, while Compute works on the one before. */
#ifndef STEADY_IO_DISKIO_H
#define STEADY_IO_DISKIO_H

#include "common/io/pages.h"
#include "common/io/queue.h"

typedef struct {
    uint64_t offset, stored_size, size;
} Extent;

/* The panels of a matrix. */
typedef struct {
    DirectFile file;
    uint32_t count;
    const BlockIndex *firsts; /* of each, and then the number of blocks */
    Extent *extents;
    /* Verifies, decompresses and checks a panel. It runs in DiskIO. */
    bool (*unpack)(void *context, uint32_t panel, const void *stored, void *out, Error *error);
    void *context;
} Panels;

enum { MOST_MATRICES = 2, PANEL_BUFFERS = 2 };
#define NO_PANEL UINT32_MAX

typedef enum { STORE_RESULT, STORE_SCRATCH, STORE_COUNT } Store;

typedef struct {
    uint64_t offset;
    PageIndex page;
    uint32_t slot;
    Store store;
    Precision precision;
} Transfer;

typedef struct {
    uint32_t matrix, panel, panel_buffer;
    uint32_t next_panel; /* worth reading ahead */
    PageStamp stamp;
    uint32_t write_count, read_count;
    Transfer *transfers; /* the writes, then the reads; no slot twice */
} Order;

typedef struct {
    uint64_t bytes_read, bytes_written;
    double idle_seconds, decompress_seconds;
    uint64_t own_bytes; /* of memory, in a process of its own */
    bool batched;       /* through io_uring */
} DiskCounts;

/* Borrowed until diskio_stop. */
typedef struct {
    const Panels *matrices[MOST_MATRICES]; /* may be NULL */
    DirectFile stores[STORE_COUNT];
    const Pages *pages;
    uint32_t slot_count;
    bool as_thread; /* for an MPI rank, which must not fork */
} DiskSetup;

typedef struct DiskIo DiskIo;

/* The memory that diskio_start takes for panels of these sizes, and for each slot. */
uint64_t diskio_panel_memory(uint64_t largest_size, uint64_t largest_stored_size);
uint64_t diskio_slot_memory(const Pages *pages);

/* Call from the main thread, before any other starts. NULL on error. */
DiskIo *diskio_start(const DiskSetup *setup, Error *error);
void diskio_stop(DiskIo *disk); /* accepts NULL */

/* The next order, empty, for the caller to fill and post. At most two may be posted and not yet awaited. */
Order *diskio_order(DiskIo *disk);
void diskio_post(DiskIo *disk);
/* Waits until all but the last `unfinished` orders have been served. After a failure, every call fails. */
bool diskio_await(DiskIo *disk, unsigned unfinished, Error *error);
/* Fails if DiskIO has died. */
bool diskio_check(DiskIo *disk, Error *error);

/* Call, with no order posted, once all the slots will be used. A transfer to contiguous memory can be
 * several times as fast. */
void diskio_make_huge(DiskIo *disk);
PageHeader *diskio_slot(const DiskIo *disk, uint32_t slot);
const void *diskio_panel(const DiskIo *disk, uint32_t buffer);
DiskCounts diskio_counts(const DiskIo *disk); /* while no order is posted */

#endif
