/* What Compute and DiskIO share. Private to this folder. */
#ifndef STEADY_IO_CHANNEL_H
#define STEADY_IO_CHANNEL_H

#include <semaphore.h>

#include "common/io/diskio.h"

enum { ORDER_BUFFERS = 2 };

/* In shared memory, as is all that it points to but the setup, which neither side changes. */
typedef struct {
    sem_t posted, served;
    Order orders[ORDER_BUFFERS];
    _Atomic bool quit, failed;
    Error error;
    DiskCounts counts;
    const DiskSetup *setup;
    char *slots, *panels;
    size_t panel_bytes, staging_bytes;
} Channel;

/* DiskIO's whole life. It allocates two staging buffers and a request for each slot. */
void channel_serve(Channel *channel);

#endif
