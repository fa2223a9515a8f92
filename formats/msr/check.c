/* Checks what a panel claims, so that the kernels need not. */
#include <math.h>

#include "formats/msr/contents.h"

static bool is_rate(double value) {
    return value >= 0 && isfinite(value);
}

static bool are_rates(const double *values, uint64_t count) {
    bool sound = true;
    for (uint64_t i = 0; i < count; i++)
        sound &= is_rate(values[i]);
    return sound;
}

/* A sweep brings to hand only the blocks that the graph lists. */
bool msr_is_source(const MsrFile *msr, BlockIndex target, BlockIndex source) {
    const BlockGraph *graph = &msr->contents->graph;
    uint64_t low = graph->firsts[target], high = graph->firsts[target + 1];
    while (low < high) {
        uint64_t middle = low + (high - low) / 2;
        if (graph->sources[middle] == source)
            return true;
        if (graph->sources[middle] < source)
            low = middle + 1;
        else
            high = middle;
    }
    return source == target || block_graph_omits(graph, target);
}

static bool function_is_sound(const MsrFile *msr, const BlockFunction *function, uint32_t size) {
    for (const ProfileTerm *term = function->terms; term < function->terms + function->term_count; term++)
        if (term->profile >= msr->summary.profile_count || msr->contents->profile_lengths[term->profile] != size ||
            !is_rate(term->scale))
            return false;
    return is_rate(function->constant);
}

static bool shared_is_sound(const MsrFile *msr, BlockIndex target, const SharedRecord *record, size_t size) {
    if (size < sizeof *record || size != shared_record_size(record))
        return false;
    const Blocks *blocks = &msr->plan.blocks;
    SharedBlock block = shared_block_of(record);
    uint32_t rows = block_size(blocks, target), diagonal = NO_LEAF;
    for (const Term *term = block.terms; term < block.terms + block.term_count; term++) {
        if (term->leaf >= msr->summary.leaf_count || !msr_is_source(msr, target, term->source) ||
            !is_rate(term->scale) || (term > block.terms && term->source < term[-1].source) ||
            (term->source == target && diagonal != NO_LEAF))
            return false;
        LeafShape shape = msr->contents->leaf_shapes[term->leaf];
        if (shape.target_count != rows || shape.source_count != block_size(blocks, term->source))
            return false;
        diagonal = term->source == target ? term->leaf : diagonal;
    }
    return diagonal == msr->contents->graph.diagonals[target] && function_is_sound(msr, &block.exit_rate, rows) &&
           function_is_sound(msr, &block.self_loop, rows);
}

static bool entries_are_sound(const FlatBlock *block, const Blocks *blocks) {
    uint32_t full = block_size(blocks, 0), last = block_size(blocks, blocks->count - 1);
    for (uint64_t i = 0; i < block->counts->entry_count; i++) {
        uint32_t link = block->entries[i] >> FLAT_BLOCK_BITS;
        if (link >= block->counts->link_count ||
            (block->entries[i] & FLAT_OFFSET_MASK) >= (block->sources[link] + 1 == blocks->count ? last : full))
            return false;
    }
    return true;
}

static bool flat_is_sound(const MsrFile *msr, BlockIndex target, const FlatRecord *record, size_t size) {
    uint32_t rows = block_size(&msr->plan.blocks, target);
    if (size < sizeof *record || record->entry_count > size || size != flat_record_size(record, rows))
        return false;
    FlatBlock block = flat_block_of(record);
    uint64_t entry_count = 0;
    for (uint32_t k = 0; k < rows; k++) {
        if (block.kinds[k] >= record->kind_count)
            return false;
        entry_count += block.lengths[block.kinds[k]];
    }
    for (uint32_t link = 0; link < record->link_count; link++)
        if (!msr_is_source(msr, target, block.sources[link]))
            return false;
    return entry_count == record->entry_count && record->link_count <= MOST_FLAT_LINKS &&
           are_rates(block.exit_rates, (uint64_t)(block.rates - block.exit_rates) + flat_rate_count(record)) &&
           entries_are_sound(&block, &msr->plan.blocks);
}

bool msr_check_panel(const MsrFile *msr, uint64_t panel, const void *bytes, size_t size, Error *error) {
    BlockIndex first = msr->contents->panel_firsts[panel], count = msr->contents->panel_firsts[panel + 1] - first;
    const uint64_t *offsets = bytes;
    bool sound = size / sizeof *offsets > count && offsets[0] == ((uint64_t)count + 1) * sizeof *offsets;
    for (BlockIndex i = 0; sound && i < count; i++) {
        size_t record_size;
        sound = offsets[i + 1] >= offsets[i] && offsets[i + 1] <= size;
        const void *record = sound ? panel_record(bytes, i, &record_size) : NULL;
        sound = sound && (msr->summary.flat ? flat_is_sound(msr, first + i, record, record_size)
                                            : shared_is_sound(msr, first + i, record, record_size));
    }
    return sound || container_damaged(&msr->file, "a block makes no sense", error);
}
