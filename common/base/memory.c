#include "common/base/memory.h"

#include <errno.h>
#include <malloc.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "common/base/text.h"

enum {
    MALLOC_OVERHEAD = 16,
    SMALL_PAGE = 4096,
    HUGE_PAGE = 2 << 20,
    BUDGETS_A_MAPPING = 2048, /* a block of this share of the budget is large */
    OWN_MAPPING_FROM = 256 << 10,
    MOST_OVERDRAFT = 32 << 20,
    LEAST_LARGE_POWER = 16,
    LARGEST_POWER = 47
};

static uint64_t budget = UINT64_MAX;
static uint64_t overdraft;
static _Atomic uint64_t used = MEMORY_RESERVE;
static _Atomic uint64_t peak = MEMORY_RESERVE;
static _Atomic int large_blocks[LARGEST_POWER + 1]; /* by the power of two that each reaches */

/* A next try that is only a little higher would soon meet the next refusal. */
bool memory_refuse(Error *error, const char *lead, const char *purpose, uint64_t need) {
    return error_set(
        error, STATUS_NO_RESOURCE,
        "%s-m %s is too small for %s; %s is only a lower bound on what the whole solve needs, so try -m %s", lead,
        text_size(budget).text, purpose, text_least_size(need - 1).text,
        text_least_size(2 * GREATER(need, budget) + MEMORY_RESERVE).text);
}

static _Noreturn void die(uint64_t bytes) {
    Error error = {0};
    if (bytes > memory_available())
        memory_refuse(&error, "out of memory: ", "this step", used + LESSER(bytes, UINT64_MAX / 8));
    else
        error_set(&error, STATUS_NO_RESOURCE, "out of memory: the system refused %s more; give a smaller -m",
                  text_size(bytes).text);
    exit(error_report(&error));
}

static void admit(uint64_t bytes) {
    if (bytes > memory_available() && (bytes > overdraft || used + bytes - budget > overdraft))
        die(bytes);
    bool keeps_more = budget / BUDGETS_A_MAPPING > OWN_MAPPING_FROM;
    if (keeps_more && bytes >= HUGE_PAGE && memory_available() / 2 < bytes + budget / 8)
        malloc_trim(0); /* what waits for reuse is not counted, and the budget is nearly spent */
}

static size_t product(size_t count, size_t size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes))
        die(UINT64_MAX);
    return bytes ? bytes : 1;
}

static int64_t footprint(void *block) {
    return block ? (int64_t)malloc_usable_size(block) + MALLOC_OVERHEAD : 0;
}

/* Of a block that comes, or with a negative number goes. */
static void account_block(int64_t bytes) {
    uint64_t size = (uint64_t)llabs(bytes);
    if (size >> LEAST_LARGE_POWER)
        large_blocks[LESSER(63 - __builtin_clzll(size), LARGEST_POWER)] += bytes > 0 ? 1 : -1;
    memory_account(bytes);
}

bool memory_may_double(uint64_t most_used) {
    int power = used < most_used / 3 ? LEAST_LARGE_POWER : LARGEST_POWER;
    while (power > LEAST_LARGE_POWER && large_blocks[power] == 0)
        power--;
    return used + (UINT64_C(2) << power) <= most_used;
}

void memory_set_budget(uint64_t bytes) {
    budget = bytes;
    /* A large block goes back to the system when it is freed. Smaller ones are reused, which saves faults. */
    int large = (int)LESSER(GREATER(bytes / BUDGETS_A_MAPPING, OWN_MAPPING_FROM), (uint64_t)2 * HUGE_PAGE);
    mallopt(M_MMAP_THRESHOLD, large);
    mallopt(M_TRIM_THRESHOLD, large > OWN_MAPPING_FROM ? 4 * large : OWN_MAPPING_FROM);
}

uint64_t memory_budget(void) {
    return budget;
}

uint64_t memory_used(void) {
    return used;
}

uint64_t memory_available(void) {
    uint64_t now = used;
    return now < budget ? budget - now : 0;
}

uint64_t memory_peak(void) {
    return peak;
}

void memory_set_peak(uint64_t bytes) {
    peak = bytes;
}

void memory_allow_overdraft(void) {
    overdraft = MOST_OVERDRAFT;
}

bool memory_require(uint64_t bytes, const char *purpose, Error *error) {
    uint64_t drawn = overdraft ? peak : 0;
    if (used <= budget && drawn <= budget && bytes <= memory_available()) {
        overdraft = 0;
        return true;
    }
    return error_set(error, STATUS_NO_RESOURCE, "-m %s is too small for %s; the least that works is -m %s",
                     text_size(budget).text, purpose, text_least_size(GREATER(used + bytes, drawn)).text);
}

bool memory_require_at_least(uint64_t bytes, const char *purpose, Error *error) {
    return memory_require(bytes, purpose, &(Error){0}) || memory_refuse(error, "", purpose, used + bytes);
}

void memory_account(int64_t bytes) {
    uint64_t now = atomic_fetch_add_explicit(&used, (uint64_t)bytes, memory_order_relaxed) + (uint64_t)bytes;
    uint64_t highest = peak;
    while (now > highest && !atomic_compare_exchange_weak(&peak, &highest, now))
        ;
}

/* First touching a large block costs more than most uses of it, unless its pages are huge. */
static void *with_huge_pages(void *block, size_t bytes) {
    size_t skipped = round_up((uintptr_t)block, SMALL_PAGE) - (uintptr_t)block;
    if (bytes / 2 >= HUGE_PAGE)
        madvise((char *)block + skipped - SMALL_PAGE, round_up(bytes - skipped, SMALL_PAGE) + SMALL_PAGE,
                MADV_HUGEPAGE);
    return block;
}

void *memory_alloc(size_t count, size_t size) {
    size_t bytes = product(count, size);
    admit(bytes);
    void *block = calloc(bytes, 1);
    if (!block)
        die(bytes);
    account_block(footprint(block));
    return with_huge_pages(block, bytes);
}

void *memory_resize(void *block, size_t count, size_t size) {
    size_t bytes = product(count, size);
    int64_t before = footprint(block);
    if (bytes > (uint64_t)before)
        admit(bytes - (uint64_t)before);
    void *moved = realloc(block, bytes);
    if (!moved)
        die(bytes);
    account_block(-before);
    account_block(footprint(moved));
    return with_huge_pages(moved, bytes);
}

void *memory_grow(void *items, size_t *capacity, size_t needed, size_t size) {
    size_t roomy = GREATER(*capacity + *capacity / 2, (size_t)8);
    size_t affordable = *capacity + (size_t)(memory_available() / 2 / size);
    *capacity = GREATER(needed, LESSER(roomy, affordable));
    return memory_resize(items, *capacity, size);
}

void *memory_copy(const void *data, size_t count, size_t size) {
    void *block = memory_resize(NULL, count, size);
    if (count)
        memcpy(block, data, count * size);
    return block;
}

char *memory_string(const char *text) {
    return memory_copy(text, strlen(text) + 1, 1);
}

char *memory_format(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    size_t size = length > 0 ? (size_t)length + 1 : 1;
    char *text = memory_alloc(size, 1);
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

void memory_free(void *block) {
    account_block(-footprint(block));
    free(block);
}

static size_t mapped_size(size_t bytes) {
    return round_up(bytes ? bytes : 1, SMALL_PAGE);
}

/* A shared mapping can have huge pages only if it starts on one. */
static void *aligned_address(size_t size) {
    char *room = mmap(NULL, size + HUGE_PAGE, PROT_NONE, MAP_ANONYMOUS | MAP_PRIVATE, -1, 0);
    if (room == MAP_FAILED)
        return NULL;
    munmap(room, size + HUGE_PAGE);
    return room + (round_up((uintptr_t)room, HUGE_PAGE) - (uintptr_t)room);
}

void memory_make_huge(void *block, size_t bytes) {
    enum { COLLAPSE = 25 }; /* MADV_COLLAPSE, from Linux 6.1; it needs a page to start from */
    for (volatile char *page = block; bytes >= HUGE_PAGE; page += HUGE_PAGE, bytes -= HUGE_PAGE) {
        *page = *page;
        if (madvise((void *)page, HUGE_PAGE, COLLAPSE) != 0 && errno == EINVAL)
            return;
    }
}

void *memory_map(size_t bytes, bool shared) {
    size_t size = mapped_size(bytes);
    admit(size);
    void *block = mmap(size >= HUGE_PAGE ? aligned_address(size) : NULL, size, PROT_READ | PROT_WRITE,
                       MAP_ANONYMOUS | (shared ? MAP_SHARED : MAP_PRIVATE), -1, 0);
    if (block == MAP_FAILED)
        die(size);
    if (size >= HUGE_PAGE)
        madvise(block, size, MADV_HUGEPAGE);
    memory_account((int64_t)size);
    return block;
}

size_t memory_move_pages(void *to, size_t to_bytes, void *from, size_t from_bytes) {
    size_t bytes = LESSER(to_bytes, from_bytes) / HUGE_PAGE * HUGE_PAGE;
    if (bytes == 0 || mremap(from, bytes, bytes, MREMAP_MAYMOVE | MREMAP_FIXED, to) == MAP_FAILED)
        return 0;
    memory_account(-(int64_t)bytes);
    return bytes;
}

void memory_unmap(void *block, size_t bytes) {
    if (!block)
        return;
    munmap(block, mapped_size(bytes));
    memory_account(-(int64_t)mapped_size(bytes));
}
