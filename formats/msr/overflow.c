/* Reads the entries that have overflowed from flat records. */
#include <math.h>
#include <stdlib.h>

#include "common/base/order.h"
#include "formats/msr/contents.h"

bool msr_open_overflow(MsrFile *msr, Error *error) {
    MsrContents *contents = msr->contents;
    if (!container_find(&msr->file, OVERFLOW_INDEX_TAG, NULL))
        return true;
    if (!container_read_tag(&msr->file, OVERFLOW_INDEX_TAG, &contents->overflow, error))
        return false;
    size_t count = contents->overflow.count / sizeof(BlockIndex);
    Reader reader = reader_over(contents->overflow.items, contents->overflow.count);
    contents->overflow_sections = memory_alloc(count, sizeof *contents->overflow_sections);
    const Section *section = NULL;
    for (size_t piece = 0; piece < count; piece++) {
        BlockIndex block = reader_u32(&reader);
        contents->overflow_sections[piece] = section = container_find(&msr->file, OVERFLOW_TAG, section);
        if (!section || !msr->summary.flat || block >= msr->plan.blocks.count ||
            (piece > 0 && block < contents->overflow_blocks.items[piece - 1]))
            return container_damaged(&msr->file, "its overflow makes no sense", error);
        ARRAY_PUSH(contents->overflow_blocks, block);
    }
    return true;
}

bool msr_read_overflow(MsrFile *msr, size_t piece, const OverflowEntry **entries, size_t *count, Error *error) {
    MsrContents *contents = msr->contents;
    const Blocks *blocks = &msr->plan.blocks;
    BlockIndex target = contents->overflow_blocks.items[piece];
    if (!container_read(&msr->file, contents->overflow_sections[piece], &contents->overflow, error))
        return false;
    *entries = (const void *)contents->overflow.items;
    *count = contents->overflow.count / sizeof **entries;
    StateIndex least = 0, checked_end = 0;
    for (const OverflowEntry *entry = *entries; entry < *entries + *count; least = entry++->source) {
        bool sound = entry->source >= least && entry->source < blocks->starts[blocks->count] &&
                     entry->row < block_size(blocks, target) && entry->rate >= 0 && isfinite(entry->rate);
        if (sound && entry->source >= checked_end) {
            BlockIndex source = blocks_find(blocks, entry->source);
            sound = source != target && msr_is_source(msr, target, source);
            checked_end = blocks->starts[source + 1];
        }
        if (!sound)
            return container_damaged(&msr->file, "its overflow makes no sense", error);
    }
    return true;
}

static int by_row(const void *left, const void *right) {
    const OverflowEntry *a = left, *b = right;
    return a->row != b->row ? ORDER(a->row, b->row) : ORDER(a->source, b->source);
}

/* Puts the entries, which are in order, in the place of those that the rows have. */
static void replace_entries(Rows *rows, const OverflowEntry *entries, size_t count) {
    ARRAY_RESERVE(rows->sources, count);
    ARRAY_RESERVE(rows->rates, count);
    size_t kept = 0;
    for (size_t row = 0, i = 0; row < rows->exit_rates.count; rows->starts.items[++row] = kept)
        for (size_t first = i; i < count && entries[i].row == row; i++) {
            bool repeats = i > first && entries[i].source == entries[i - 1].source;
            kept += !repeats;
            rows->sources.items[kept - 1] = entries[i].source;
            rows->rates.items[kept - 1] = (repeats ? rows->rates.items[kept - 1] : 0) + entries[i].rate;
        }
    rows->sources.count = kept;
}

bool msr_read_rows(MsrFile *msr, BlockIndex target, BlockRows *rows, Error *error) {
    MsrContents *contents = msr->contents;
    ARRAY(OverflowEntry) all = {0};
    bool ok = msr_read_record_rows(msr, target, rows, error);
    for (size_t piece = 0, count = 0; ok && piece < contents->overflow_blocks.count; piece++) {
        const OverflowEntry *entries = NULL;
        if (contents->overflow_blocks.items[piece] == target &&
            (ok = msr_read_overflow(msr, piece, &entries, &count, error)))
            for (size_t i = 0; i < count; i++)
                ARRAY_PUSH(all, entries[i]);
    }
    if (ok && all.count > 0) {
        for (uint64_t row = 0; row < contents->rows.exit_rates.count; row++)
            for (uint64_t i = rows->row_starts[row]; i < rows->row_starts[row + 1]; i++)
                ARRAY_PUSH(all, (OverflowEntry){rows->sources[i], row, rows->rates[i]});
        qsort(all.items, all.count, sizeof *all.items, by_row);
        replace_entries(&contents->rows, all.items, all.count);
        *rows = rows_view(&contents->rows);
    }
    ARRAY_FREE(all);
    return ok;
}
