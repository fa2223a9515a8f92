/* Entries are dealt to their target blocks as they come, in chunks from one pool. A full pool is written out as a run,
 * block after block. At the end each block is collected from all the runs and put in order while it is in the cache.
 * Every step is stable, so repeated pairs add up in the order they came in, whatever the memory. */
#include "common/explicit/row_builder.h"

#include <float.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/order.h"

/* Longer chunks are copied faster, and waste more of the pool where there are many blocks. */
enum { OFFSET_BITS = 22, MOST_CHUNK_ITEMS = 2048, LEAST_CHUNK_ITEMS = 4, SLAB_ITEMS = 1 << 17, FEW_ITEMS = 24 };
enum { STAGE_ITEMS = 1 << 12 };
_Static_assert(MOST_BLOCK_STATES <= 1 << OFFSET_BITS, "a state's offset in its block must fit an item");

/* Two sources that no state has. */
#define EXIT_RATE (UINT64_MAX >> OFFSET_BITS)
#define SELF_LOOP (EXIT_RATE - 1)

/* A chunk's first item links to the next chunk. In a run, a header comes before the items of each block. */
typedef union RowItem {
    struct {
        uint64_t key; /* the source, then the target's offset in its block */
        double rate;
    };
    union RowItem *next;
    struct {
        uint64_t block, count;
    };
} RowItem;
typedef ARRAY(RowItem) ItemArray;

typedef struct {
    RowItem *at, *end; /* the free part of the last chunk */
    RowItem *first;
} Bucket;

typedef struct {
    RowItem header;  /* of its next block */
    uint64_t offset; /* of that block's items */
} SpilledRun;

struct RowBuilder {
    const Blocks *blocks;
    unsigned block_bits; /* where every block but the last has 2^block_bits states; else 0 */
    const char *directory;
    Bucket *buckets;
    ARRAY(RowItem *) slabs;
    size_t chunk_items, slab_items, most_slabs, items_used;
    StateIndex open_source; /* whose exit rate is being added up */
    double open_exit_rate;
    int descriptor;
    uint64_t stored_bytes;
    ARRAY(SpilledRun) runs;
    ItemArray items, spare;
    ARRAY(OverflowEntry) overflow;
};

static unsigned even_block_bits(const Blocks *blocks) {
    unsigned bits = (unsigned)__builtin_ctz(block_size(blocks, 0));
    for (BlockIndex block = 0; block < blocks->count; block++)
        if (blocks->starts[block] != (StateIndex)block << bits || block_size(blocks, block) > 1U << bits)
            return 0;
    return bits;
}

RowBuilder *row_builder_create(const Blocks *blocks, const char *scratch_directory) {
    RowBuilder builder = {.blocks = blocks,
                          .block_bits = even_block_bits(blocks),
                          .directory = scratch_directory,
                          .buckets = memory_alloc(blocks->count, sizeof(Bucket)),
                          .chunk_items = MOST_CHUNK_ITEMS,
                          .slab_items = SLAB_ITEMS,
                          .descriptor = -1};
    size_t items = memory_available() / 2 / sizeof(RowItem);
    while (builder.chunk_items > LEAST_CHUNK_ITEMS && builder.chunk_items * 4 * blocks->count > items)
        builder.chunk_items /= 2;
    while (builder.slab_items > MOST_CHUNK_ITEMS && (builder.slab_items * 8 > items || blocks->count == 1))
        builder.slab_items /= 2;
    builder.most_slabs = GREATER(items / builder.slab_items, 1);
    return memory_copy(&builder, 1, sizeof builder);
}

static void free_pool(RowBuilder *builder) {
    for (size_t i = 0; i < builder->slabs.count; i++)
        memory_unmap(builder->slabs.items[i], builder->slab_items * sizeof(RowItem));
    ARRAY_FREE(builder->slabs);
}

void row_builder_free(RowBuilder *builder) {
    if (!builder)
        return;
    if (builder->descriptor >= 0)
        close(builder->descriptor);
    free_pool(builder);
    memory_free(builder->buckets);
    ARRAY_FREE(builder->runs);
    ARRAY_FREE(builder->items);
    ARRAY_FREE(builder->spare);
    ARRAY_FREE(builder->overflow);
    memory_free(builder);
}

static void append(ItemArray *array, const RowItem *items, size_t count) {
    ARRAY_RESERVE(*array, array->count + count);
    memcpy(array->items + array->count, items, count * sizeof *items);
    array->count += count;
}

static size_t chunk_count(const RowBuilder *builder, const Bucket *bucket, const RowItem *chunk) {
    return chunk->next ? builder->chunk_items - 1 : (size_t)(bucket->at - chunk - 1);
}

static bool store_staged(RowBuilder *builder, Error *error) {
    size_t size = builder->items.count * sizeof(RowItem);
    builder->items.count = 0;
    builder->stored_bytes += size;
    return file_write_at(builder->descriptor, builder->items.items, size, builder->stored_bytes - size,
                         "a scratch file", error);
}

static bool spill(RowBuilder *builder, Error *error) {
    if (builder->descriptor < 0 && (builder->descriptor = file_open_scratch(builder->directory, error)) < 0)
        return false;
    SpilledRun run = {.header = {.block = UINT64_MAX}, .offset = builder->stored_bytes + sizeof(RowItem)};
    for (BlockIndex block = 0; block < builder->blocks->count; block++) {
        Bucket *bucket = &builder->buckets[block];
        RowItem header = {.block = block, .count = 0};
        for (const RowItem *chunk = bucket->first; chunk; chunk = chunk->next)
            header.count += chunk_count(builder, bucket, chunk);
        if (header.count && run.header.block == UINT64_MAX)
            run.header = header;
        if (header.count)
            append(&builder->items, &header, 1);
        for (const RowItem *chunk = bucket->first; chunk; chunk = chunk->next) {
            append(&builder->items, chunk + 1, chunk_count(builder, bucket, chunk));
            if (builder->items.count >= STAGE_ITEMS && !store_staged(builder, error))
                return false;
        }
        *bucket = (Bucket){0};
    }
    append(&builder->items, &(RowItem){.block = UINT64_MAX}, 1);
    ARRAY_PUSH(builder->runs, run);
    builder->items_used = 0;
    return store_staged(builder, error);
}

static bool add_chunk(RowBuilder *builder, Bucket *bucket, Error *error) {
    if (builder->items_used / builder->slab_items == builder->most_slabs && !spill(builder, error))
        return false;
    if (builder->items_used / builder->slab_items == builder->slabs.count)
        ARRAY_PUSH(builder->slabs, memory_map(builder->slab_items * sizeof(RowItem), false));
    RowItem *chunk =
        builder->slabs.items[builder->items_used / builder->slab_items] + builder->items_used % builder->slab_items;
    builder->items_used += builder->chunk_items;
    chunk->next = NULL;
    *(bucket->first ? &(bucket->end - builder->chunk_items)->next : &bucket->first) = chunk;
    bucket->at = chunk + 1;
    bucket->end = chunk + builder->chunk_items;
    return true;
}

static inline bool put(RowBuilder *builder, StateIndex source, StateIndex target, double rate, Error *error) {
    BlockIndex block =
        builder->block_bits ? (BlockIndex)(target >> builder->block_bits) : blocks_find(builder->blocks, target);
    Bucket *bucket = &builder->buckets[block];
    if (bucket->at == bucket->end && !add_chunk(builder, bucket, error))
        return false;
    *bucket->at++ = (RowItem){.key = source << OFFSET_BITS | (target - builder->blocks->starts[block]), .rate = rate};
    return true;
}

bool row_builder_add_entry(RowBuilder *builder, StateIndex source, StateIndex target, double rate, Error *error) {
    return put(builder, source == target ? SELF_LOOP : source, target, rate, error);
}

bool row_builder_add_exit_rate(RowBuilder *builder, StateIndex state, double rate, Error *error) {
    return rate == 0 || put(builder, EXIT_RATE, state, rate, error);
}

static bool open_source(RowBuilder *builder, StateIndex source, Error *error) {
    bool ok = row_builder_add_exit_rate(builder, builder->open_source, builder->open_exit_rate, error);
    builder->open_source = source;
    builder->open_exit_rate = 0;
    return ok;
}

bool row_builder_add(RowBuilder *builder, StateIndex source, StateIndex target, double rate, Error *error) {
    if (source != builder->open_source && !open_source(builder, source, error))
        return false;
    builder->open_exit_rate += source == target ? 0 : rate;
    return put(builder, source == target ? SELF_LOOP : source, target, rate, error);
}

/* A stable merge sort by key, which is quick on items that are in order already. */
static void sort_items(RowItem *items, size_t count, RowItem *spare) {
    if (count <= FEW_ITEMS) {
        for (size_t i = 1, j; i < count; i++) {
            RowItem moved = items[i];
            for (j = i; j && items[j - 1].key > moved.key; j--)
                items[j] = items[j - 1];
            items[j] = moved;
        }
        return;
    }
    size_t half = count / 2;
    sort_items(items, half, spare);
    sort_items(items + half, count - half, spare);
    memcpy(spare, items, half * sizeof *items);
    for (size_t left = 0, right = half, to = 0; left < half;)
        items[to++] = right < count && items[right].key < spare[left].key ? items[right++] : spare[left++];
}

static int overflow_by_source(const void *left, const void *right) {
    const OverflowEntry *a = left, *b = right;
    return a->source != b->source ? ORDER(a->source, b->source) : ORDER(a->row, b->row);
}

static bool flush_overflow(RowBuilder *builder, MatrixSink *sink, Error *error) {
    size_t count = builder->overflow.count;
    builder->overflow.count = 0;
    if (count > 1)
        qsort(builder->overflow.items, count, sizeof(OverflowEntry), overflow_by_source);
    return count == 0 || sink->put_overflow(sink, builder->overflow.items, count, error);
}

/* Moves the entries from other blocks, among the items from `first` on, to the overflow. */
static bool shed(RowBuilder *builder, BlockIndex block, size_t first, MatrixSink *sink, Error *error) {
    ItemArray *items = &builder->items;
    size_t end = items->count;
    items->count = first;
    for (const RowItem *item = items->items + first; item < items->items + end; item++) {
        StateIndex source = item->key >> OFFSET_BITS;
        if (source >= SELF_LOOP || source - builder->blocks->starts[block] < block_size(builder->blocks, block))
            items->items[items->count++] = *item;
        else
            ARRAY_PUSH(builder->overflow, (OverflowEntry){source, item->key % (1 << OFFSET_BITS), item->rate});
        if (builder->overflow.count > sink->most_entries / 4 && !flush_overflow(builder, sink, error))
            return false;
    }
    return true;
}

static uint64_t count_items(const RowBuilder *builder, BlockIndex block) {
    const Bucket *bucket = &builder->buckets[block];
    uint64_t count = 0;
    for (size_t i = 0; i < builder->runs.count; i++)
        count += builder->runs.items[i].header.block == block ? builder->runs.items[i].header.count : 0;
    for (const RowItem *chunk = bucket->first; chunk; chunk = chunk->next)
        count += chunk_count(builder, bucket, chunk);
    return count;
}

/* Leaves the block's items in builder->items, in the order they came in, but for those that overflow. */
static bool collect(RowBuilder *builder, BlockIndex block, MatrixSink *sink, Error *error) {
    ItemArray *items = &builder->items;
    bool overflows = sink->most_entries > 0 && count_items(builder, block) > sink->most_entries;
    items->count = 0;
    for (SpilledRun *run = builder->runs.items, *end = run + builder->runs.count; run < end; run++)
        for (size_t left = run->header.block == block ? run->header.count : 0; left > 0;) {
            size_t first = items->count, count = overflows ? LESSER(left, STAGE_ITEMS) : left;
            ARRAY_RESERVE(*items, first + count + 1); /* with the next header */
            if (!file_read_at(builder->descriptor, items->items + first, (count + 1) * sizeof(RowItem), run->offset,
                              "a scratch file", error))
                return false;
            items->count += count;
            left -= count;
            run->offset += (count + (left == 0)) * sizeof(RowItem);
            run->header = left == 0 ? items->items[items->count] : run->header;
            if (overflows && !shed(builder, block, first, sink, error))
                return false;
        }
    const Bucket *bucket = &builder->buckets[block];
    for (const RowItem *chunk = bucket->first; chunk; chunk = chunk->next) {
        size_t first = items->count;
        append(items, chunk + 1, chunk_count(builder, bucket, chunk));
        if (overflows && !shed(builder, block, first, sink, error))
            return false;
    }
    return flush_overflow(builder, sink, error);
}

typedef struct {
    uint64_t *row_starts;
    double *exit_rates, *self_loops;
} RowArrays;

/* Moves the entries to builder->spare, row after row, leaving in `row_starts` where each row ends. */
static void deal_to_rows(RowBuilder *builder, uint32_t size, const RowArrays *rows) {
    const RowItem *items = builder->items.items;
    size_t count = builder->items.count;
    memset(rows->row_starts, 0, (size + 1) * sizeof *rows->row_starts);
    memset(rows->exit_rates, 0, size * sizeof *rows->exit_rates);
    memset(rows->self_loops, 0, size * sizeof *rows->self_loops);
    for (size_t i = 0; i < count; i++) {
        uint64_t source = items[i].key >> OFFSET_BITS, row = items[i].key % (1 << OFFSET_BITS);
        if (source < SELF_LOOP)
            rows->row_starts[row + 1]++;
        else
            (source == EXIT_RATE ? rows->exit_rates : rows->self_loops)[row] += items[i].rate;
    }
    for (uint32_t row = 0; row < size; row++)
        rows->row_starts[row + 1] += rows->row_starts[row];
    ARRAY_RESERVE(builder->spare, count + 1);
    for (size_t i = 0; i < count; i++)
        if (items[i].key >> OFFSET_BITS < SELF_LOOP)
            builder->spare.items[rows->row_starts[items[i].key % (1 << OFFSET_BITS)]++] = items[i];
}

static bool put_block(RowBuilder *builder, BlockIndex block, const RowArrays *rows, MatrixSink *sink, Error *error) {
    uint32_t size = block_size(builder->blocks, block);
    ARRAY_RESERVE(builder->items, 1);
    deal_to_rows(builder, size, rows);
    RowItem *dealt = builder->spare.items;
    for (uint64_t row = 0, first = 0; row < size; first = rows->row_starts[row++])
        sort_items(dealt + first, rows->row_starts[row] - first, builder->items.items);
    /* The collected items have been dealt, so their room takes the result. */
    StateIndex *sources = (void *)builder->items.items;
    double *rates = (void *)(sources + builder->items.count);
    size_t kept = 0;
    bool loops = false;
    for (uint64_t row = 0, i = 0; row < size; row++) {
        size_t first = i, end = rows->row_starts[row];
        for (rows->row_starts[row] = kept; i < end; i++) {
            bool repeated = i > first && dealt[i].key == dealt[i - 1].key;
            kept += !repeated;
            sources[kept - 1] = dealt[i].key >> OFFSET_BITS;
            rates[kept - 1] = repeated ? rates[kept - 1] + dealt[i].rate : dealt[i].rate;
        }
        if (rows->exit_rates[row] + rows->self_loops[row] > DBL_MAX)
            return error_set(error, STATUS_BAD_INPUT,
                             "the rates out of state %" PRIu64 " add up to more than a double holds; scale them down",
                             builder->blocks->starts[block] + row);
        if (rows->exit_rates[row] == 0 && rows->self_loops[row] == 0)
            rows->self_loops[row] = 1;
        loops |= rows->self_loops[row] != 0;
    }
    rows->row_starts[size] = kept;
    BlockRows result = {rows->row_starts, sources, rates, rows->exit_rates, loops ? rows->self_loops : NULL};
    return sink->put_rows(sink, &result, error);
}

bool row_builder_finish(RowBuilder *builder, MatrixSink *sink, Error *error) {
    bool ok = open_source(builder, 0, error);
    /* With little memory, the blocks need the room that the pool takes. */
    if (ok && (builder->runs.count || builder->items_used * 4 * sizeof(RowItem) > memory_available())) {
        ok = spill(builder, error);
        free_pool(builder);
    }
    size_t largest = blocks_largest(builder->blocks);
    RowArrays rows = {memory_alloc(largest + 1, sizeof(uint64_t)), memory_alloc(largest, sizeof(double)),
                      memory_alloc(largest, sizeof(double))};
    for (BlockIndex block = 0; ok && block < builder->blocks->count; block++)
        ok = collect(builder, block, sink, error) && put_block(builder, block, &rows, sink, error);
    memory_free(rows.row_starts);
    memory_free(rows.exit_rates);
    memory_free(rows.self_loops);
    return ok;
}
