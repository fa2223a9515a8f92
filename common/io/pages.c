#include "common/io/pages.h"

#include <string.h>

#include "common/base/hash.h"

/* Small pages waste less of the cache, and large ones less of the disk's time. */
uint32_t pages_capacity(const Blocks *blocks) {
    enum { WANTED_PAGES = 8192, LEAST_BYTES = 8 << 10, MOST_BYTES = 256 << 10 };
    uint64_t bytes = blocks->starts[blocks->count] * sizeof(double) / WANTED_PAGES;
    bytes = GREATER(LESSER(GREATER(bytes, LEAST_BYTES), MOST_BYTES),
                    sizeof(PageHeader) + blocks_largest(blocks) * sizeof(double));
    return (uint32_t)((round_up(bytes, DISK_ALIGNMENT) - sizeof(PageHeader)) / sizeof(double));
}

void pages_cut(Pages *pages, const Blocks *blocks, uint32_t capacity) {
    *pages = (Pages){.blocks = blocks, .capacity = capacity ? capacity : pages_capacity(blocks)};
    pages->of_block = memory_alloc(blocks->count, sizeof *pages->of_block);
    ARRAY(BlockIndex) firsts = {0};
    for (BlockIndex block = 0; block < blocks->count; block++) {
        if (block_opens_page(blocks, block) ||
            blocks->starts[block + 1] - blocks->starts[firsts.items[firsts.count - 1]] > pages->capacity)
            ARRAY_PUSH(firsts, block);
        pages->of_block[block] = (PageIndex)firsts.count - 1;
    }
    pages->count = (PageIndex)firsts.count;
    ARRAY_PUSH(firsts, blocks->count);
    pages->firsts = firsts.items;
    pages->offsets = memory_alloc(firsts.count, sizeof *pages->offsets);
    for (PageIndex page = 0; page < pages->count; page++) {
        size_t bytes = round_up(sizeof(PageHeader) + page_states(pages, page) * sizeof(double), DISK_ALIGNMENT);
        pages->offsets[page + 1] = pages->offsets[page] + bytes;
        pages->largest_bytes = GREATER(pages->largest_bytes, bytes);
    }
}

void pages_free(Pages *pages) {
    memory_free(pages->firsts);
    memory_free(pages->offsets);
    memory_free(pages->of_block);
    *pages = (Pages){0};
}

/* The padding is covered too, so that no flipped bit goes unseen. */
static uint64_t checksum_of(const Pages *pages, PageIndex page, const PageHeader *header) {
    return hash_checksum(&header->first_state, page_bytes(pages, page) - sizeof header->checksum);
}

void page_seal(const Pages *pages, PageIndex page, PageStamp stamp, PageHeader *header) {
    size_t states = page_states(pages, page);
    memset(page_values(header) + states, 0, page_bytes(pages, page) - sizeof *header - states * sizeof(double));
    *header = (PageHeader){.first_state = page_first_state(pages, page), .stamp = stamp};
    header->checksum = checksum_of(pages, page, header);
}

bool page_is_whole(const Pages *pages, PageIndex page, const PageHeader *header) {
    return header->first_state == page_first_state(pages, page) && header->checksum == checksum_of(pages, page, header);
}
