#include "formats/msr/rows.h"

#include <string.h>

/* Adds `count` empty rows with room for `entry_count` entries, and returns the first. */
static size_t extend(Rows *rows, uint32_t count, uint64_t entry_count) {
    size_t first = rows->exit_rates.count;
    ARRAY_RESERVE(rows->starts, first + count + 1);
    ARRAY_RESERVE(rows->exit_rates, first + count);
    ARRAY_RESERVE(rows->self_loops, first + count);
    ARRAY_RESERVE(rows->sources, rows->sources.count + entry_count + 1);
    ARRAY_RESERVE(rows->rates, rows->sources.count + entry_count + 1);
    rows->starts.items[first] = rows->sources.count;
    memset(rows->starts.items + first + 1, 0, count * sizeof(uint64_t));
    rows->exit_rates.count += count;
    return first;
}

static void evaluate(double *out, uint32_t size, const BlockFunction *function, const PartFinders *parts) {
    for (uint32_t k = 0; k < size; k++)
        out[k] = function->constant;
    for (const ProfileTerm *term = function->terms; term < function->terms + function->term_count; term++) {
        const double *values = profile_values(parts->find(parts->profiles, term->profile));
        for (uint32_t k = 0; k < size; k++)
            out[k] += term->scale * values[k];
    }
}

/* Terms come by rising source block, so a row is out of order only where two terms share one. */
static void tidy(Rows *rows, size_t first, uint32_t size) {
    StateIndex *sources = rows->sources.items;
    double *rates = rows->rates.items;
    uint64_t *starts = rows->starts.items + first, kept = starts[0], at = kept;
    for (uint32_t k = 0; k < size; k++) {
        for (uint64_t row_start = kept; at < starts[k + 1]; at++) {
            StateIndex source = sources[at];
            double rate = rates[at];
            uint64_t place = kept;
            while (place > row_start && sources[place - 1] > source)
                place--;
            if (place > row_start && sources[place - 1] == source) {
                rates[place - 1] += rate;
                continue;
            }
            for (uint64_t moved = kept++; moved > place; moved--) {
                sources[moved] = sources[moved - 1];
                rates[moved] = rates[moved - 1];
            }
            sources[place] = source;
            rates[place] = rate;
        }
        starts[k + 1] = kept;
    }
    rows->sources.count = kept;
}

void rows_append_shared(Rows *rows, const SharedBlock *block, const Blocks *blocks, BlockIndex target,
                        const PartFinders *parts) {
    const Term *end = block->terms + block->term_count;
    uint32_t size = block_size(blocks, target);
    uint64_t entry_count = 0;
    for (const Term *term = block->terms; term < end; term++)
        entry_count += ((const LeafHeader *)parts->find(parts->leaves, term->leaf))->entry_count;
    size_t first = extend(rows, size, entry_count);
    evaluate(rows->exit_rates.items + first, size, &block->exit_rate, parts);
    evaluate(rows->self_loops.items + first, size, &block->self_loop, parts);

    /* A counting sort: each item is first a row's length, then its start, and at last its end. */
    uint64_t *cursors = rows->starts.items + first + 1, at = rows->sources.count;
    for (const Term *term = block->terms; term < end; term++) {
        LeafEntries leaf = leaf_decode(parts->find(parts->leaves, term->leaf), &rows->decoded);
        for (size_t i = 0; i < leaf.count; i++)
            cursors[leaf.entries[i].target]++;
    }
    for (uint32_t k = 0; k < size; k++) {
        at += cursors[k];
        cursors[k] = at - cursors[k];
    }
    for (const Term *term = block->terms; term < end; term++) {
        LeafEntries leaf = leaf_decode(parts->find(parts->leaves, term->leaf), &rows->decoded);
        for (size_t i = 0; i < leaf.count; i++) {
            at = cursors[leaf.entries[i].target]++;
            rows->sources.items[at] = blocks->starts[term->source] + leaf.entries[i].source;
            rows->rates.items[at] = term->scale * leaf.entries[i].rate;
        }
    }
    tidy(rows, first, size);
}

void rows_append_flat(Rows *rows, const FlatBlock *block, const Blocks *blocks, BlockIndex target) {
    uint32_t size = block_size(blocks, target);
    size_t first = extend(rows, size, block->counts->entry_count);
    for (uint32_t k = 0; k < size; k++) {
        uint16_t kind = block->kinds[k];
        rows->starts.items[first + k + 1] = rows->starts.items[first + k] + block->lengths[kind];
        rows->exit_rates.items[first + k] = block->exit_rates[kind];
        rows->self_loops.items[first + k] = block->self_loops ? block->self_loops[kind] : 0;
    }
    for (uint64_t i = 0; i < block->counts->entry_count; i++) {
        uint32_t entry = block->entries[i];
        rows->rates.items[rows->sources.count] = flat_entry_rate(block, i);
        rows->sources.items[rows->sources.count++] =
            blocks->starts[block->sources[entry >> FLAT_BLOCK_BITS]] + (entry & FLAT_OFFSET_MASK);
    }
}

void rows_drop(Rows *rows, size_t count) {
    if (count == 0)
        return;
    uint64_t entry_count = rows->starts.items[count];
    size_t left = rows->exit_rates.count -= count, entries_left = rows->sources.count -= entry_count;
    for (size_t k = 0; k <= left; k++)
        rows->starts.items[k] = rows->starts.items[k + count] - entry_count;
    memmove(rows->exit_rates.items, rows->exit_rates.items + count, left * sizeof(double));
    memmove(rows->self_loops.items, rows->self_loops.items + count, left * sizeof(double));
    memmove(rows->sources.items, rows->sources.items + entry_count, entries_left * sizeof(StateIndex));
    memmove(rows->rates.items, rows->rates.items + entry_count, entries_left * sizeof(double));
}

BlockRows rows_view(const Rows *rows) {
    return (BlockRows){rows->starts.items, rows->sources.items, rows->rates.items, rows->exit_rates.items,
                       rows->self_loops.items};
}

void rows_free(Rows *rows) {
    ARRAY_FREE(rows->starts);
    ARRAY_FREE(rows->sources);
    ARRAY_FREE(rows->rates);
    ARRAY_FREE(rows->exit_rates);
    ARRAY_FREE(rows->self_loops);
    ARRAY_FREE(rows->decoded);
}
