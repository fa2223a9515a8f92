/* The counting allocator that makes -m a promise. All memory that grows with the model comes from here.
 *
 * Allocation never returns NULL: past the budget it prints an error and exits with STATUS_NO_RESOURCE, and
 * unfinished outputs are removed. Code that can plan (spill, evict, or name the least budget that works) asks
 * memory_available first. Thread-safe. */
#ifndef STEADY_BASE_MEMORY_H
#define STEADY_BASE_MEMORY_H

#include <stddef.h>
#include <stdint.h>

#include "common/base/error.h"

/* Set aside from every budget for what the allocator cannot see: code, stacks, and buffers inside libraries. */
#define MEMORY_RESERVE ((uint64_t)6 << 20)

void memory_set_budget(uint64_t bytes); /* unlimited until called */
uint64_t memory_budget(void);
uint64_t memory_used(void); /* the reserve included */
uint64_t memory_available(void);
/* Whether the use would stay within `most_used` while the largest block moves to the next power of two, as a hash table
 * does. */
bool memory_may_double(uint64_t most_used);
uint64_t memory_peak(void);
void memory_set_peak(uint64_t bytes); /* back to an earlier one, after a trial under another budget */
/* Refuses, naming the least -m that works, unless `bytes` more are available. `purpose` follows "too small for". */
bool memory_require(uint64_t bytes, const char *purpose, Error *error);
/* The same where later steps may need more. These two name `need` as a lower bound, and a budget to try next. */
bool memory_require_at_least(uint64_t bytes, const char *purpose, Error *error);
bool memory_refuse(Error *error, const char *lead, const char *purpose, uint64_t need);
/* Until the next memory_require, allocation may go some way past the budget: a tool must read its input before it can
 * name the least that works. That call then refuses the budget if it has been passed. */
void memory_allow_overdraft(void);

void *memory_alloc(size_t count, size_t size);                  /* zeroed */
void *memory_resize(void *block, size_t count, size_t size);    /* new bytes are not zeroed */
void *memory_copy(const void *data, size_t count, size_t size); /* data may be NULL when count is 0 */
char *memory_string(const char *text);
char *memory_format(const char *format, ...) PRINTF_LIKE(1, 2);
void memory_free(void *block); /* accepts NULL */

/* Zeroed whole pages, huge where the system gives them. A shared mapping is seen by both sides of a fork. */
void *memory_map(size_t bytes, bool shared);
/* Asks for huge pages in a shared mapping, which gets none otherwise, and so makes all of it resident. Call while no
 * one else uses it. */
void memory_make_huge(void *block, size_t bytes);
/* Moves whole huge pages from the start of one private mapping to the start of another, which spares the system
 * clearing new ones. Returns their bytes, by which the first mapping is now shorter. */
size_t memory_move_pages(void *to, size_t to_bytes, void *from, size_t from_bytes);
void memory_unmap(void *block, size_t bytes); /* accepts NULL */
/* Counts memory that comes from elsewhere, or with a negative number gives it back. */
void memory_account(int64_t bytes);

/* A growable array; zeroed, it is empty. For example: typedef ARRAY(Term) TermArray; */
#define ARRAY(type)                                                                                                    \
    struct {                                                                                                           \
        type *items;                                                                                                   \
        size_t count, capacity;                                                                                        \
    }
void *memory_grow(void *items, size_t *capacity, size_t needed, size_t size);
#define ARRAY_RESERVE(array, needed)                                                                                   \
    ((needed) > (array).capacity                                                                                       \
         ? (void)((array).items = memory_grow((array).items, &(array).capacity, (needed), sizeof *(array).items))      \
         : (void)0)
/* The new item must not be computed from, or by changing, the same array. */
#define ARRAY_PUSH(array, ...)                                                                                         \
    (ARRAY_RESERVE(array, (array).count + 1), (array).items[(array).count] = (__VA_ARGS__), (void)(array).count++)
#define ARRAY_FREE(array)                                                                                              \
    (memory_free((array).items), (array).items = NULL, (void)((array).count = (array).capacity = 0))

#define COUNT_OF(fixed_array) (sizeof(fixed_array) / sizeof(fixed_array)[0])
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))

static inline uint64_t round_up(uint64_t value, uint64_t unit) {
    return (value + unit - 1) / unit * unit;
}

#endif
