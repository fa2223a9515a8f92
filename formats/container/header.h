/* The first bytes of a container, as they lie in the file. Private to the container's reader and writer. */
#ifndef STEADY_CONTAINER_HEADER_H
#define STEADY_CONTAINER_HEADER_H

#include "formats/container/container.h"

/* The line ending in the magic shows up a transfer in text mode. */
#define CONTAINER_MAGIC "STEADY\r\n"
#define LINK_TAG "LINK"

typedef struct {
    char magic[8];
    uint32_t kind, version;
    uint64_t directory_offset, section_count, directory_checksum;
    Hash identity;
    uint64_t checksum; /* of the bytes before it */
} ContainerHeader;

_Static_assert(sizeof(ContainerHeader) == CONTAINER_HEADER_BYTES && sizeof(Section) == 40, "the layout on disk");

#endif
