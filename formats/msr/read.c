/* Opens a .msr file, and reads its blocks one at a time. */
#include <math.h>

#include "formats/msr/contents.h"
#include "formats/plan/plan_file.h"

static void decode_summary(MsrFile *msr, Reader *reader) {
    MsrSummary *summary = &msr->summary;
    MsrContents *contents = msr->contents;
    uint64_t *const counts[] = {&summary->entry_count,      &summary->term_count,    &summary->leaf_count,
                                &summary->leaf_entry_count, &summary->profile_count, &summary->raw_bytes};
    double *const rates[] = {&summary->largest_exit_rate, &summary->largest_rate, &summary->smallest_rate};
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        *counts[i] = reader_u64(reader);
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        *rates[i] = reader_real(reader);
        reader->failed |= !(*rates[i] >= 0 && isfinite(*rates[i]));
    }
    summary->flat = msr->plan.cut == NO_CUT;
    summary->panel_count = reader_count(reader, sizeof(BlockIndex));
    contents->panel_firsts = memory_alloc(summary->panel_count + 1, sizeof *contents->panel_firsts);
    contents->panel_sections = memory_alloc(summary->panel_count, sizeof *contents->panel_sections);
    const Section *section = NULL;
    for (uint64_t panel = 0; panel < summary->panel_count && !reader->failed; panel++) {
        BlockIndex first = contents->panel_firsts[panel] = reader_u32(reader);
        contents->panel_sections[panel] = section = container_find(&msr->file, PANEL_TAG, section);
        reader->failed |= !section || first >= msr->plan.blocks.count ||
                          (panel ? first <= contents->panel_firsts[panel - 1] : first != 0);
    }
    contents->panel_firsts[summary->panel_count] = msr->plan.blocks.count;
    reader->failed |= summary->panel_count == 0;
}

bool msr_open(MsrFile *msr, const char *path, Error *error) {
    msr->contents = memory_alloc(1, sizeof *msr->contents);
    Bytes bytes = {0};
    bool ok =
        container_open(&msr->file, path, FILE_MSR,
                       PLAN_TAG GRAPH_TAG SUMMARY_TAG LEAVES_TAG PROFILES_TAG PANEL_TAG OVERFLOW_TAG OVERFLOW_INDEX_TAG,
                       error) &&
        plan_read_section(&msr->plan, &msr->file, error) && container_read_tag(&msr->file, SUMMARY_TAG, &bytes, error);
    if (ok) {
        Reader reader = reader_over(bytes.items, bytes.count);
        decode_summary(msr, &reader);
        ok = !reader.failed || container_damaged(&msr->file, "its summary makes no sense", error);
    }
    ARRAY_FREE(bytes);
    return ok && msr_open_overflow(msr, error);
}

static void profile_check(Reader *reader) {
    size_t count = reader_count(reader, sizeof(double));
    reader->failed |= count > MOST_BLOCK_STATES;
    for (size_t i = 0; i < count; i++) {
        double value = reader_real(reader);
        reader->failed |= !(value >= 0 && isfinite(value));
    }
}

static bool load_store(MsrFile *msr, PartStore *store, const char *tag, uint64_t count, void (*check)(Reader *),
                       Error *error) {
    if (!container_read_tag(&msr->file, tag, &store->bytes, error))
        return false;
    Reader reader = reader_over(store->bytes.items, store->bytes.count);
    for (store->offsets.count = 0; store->offsets.count < count && !reader.failed; check(&reader))
        ARRAY_PUSH(store->offsets, store->bytes.count - (uint64_t)(reader.end - reader.at));
    return !reader.failed || container_damaged(&msr->file, "a shared part makes no sense", error);
}

static const void *find_part(const void *store, uint32_t number) {
    const PartStore *parts = store;
    return parts->bytes.items + parts->offsets.items[number];
}

static bool note_shapes(MsrFile *msr, Error *error) {
    MsrContents *contents = msr->contents;
    block_graph_free(&contents->graph);
    if (!msr_read_graph(msr, &contents->graph, error))
        return false;
    contents->leaf_shapes = memory_alloc(msr->summary.leaf_count, sizeof *contents->leaf_shapes);
    contents->profile_lengths = memory_alloc(msr->summary.profile_count, sizeof *contents->profile_lengths);
    for (uint32_t leaf = 0; leaf < msr->summary.leaf_count; leaf++) {
        const LeafHeader *header = find_part(&contents->leaves, leaf);
        contents->leaf_shapes[leaf] = (LeafShape){header->target_count, header->source_count};
    }
    for (uint32_t profile = 0; profile < msr->summary.profile_count; profile++)
        contents->profile_lengths[profile] = (uint32_t) * (const uint64_t *)find_part(&contents->profiles, profile);
    return true;
}

bool msr_load_parts(MsrFile *msr, Error *error) {
    MsrContents *contents = msr->contents;
    contents->parts_loaded =
        contents->parts_loaded ||
        (load_store(msr, &contents->leaves, LEAVES_TAG, msr->summary.leaf_count, leaf_check, error) &&
         load_store(msr, &contents->profiles, PROFILES_TAG, msr->summary.profile_count, profile_check, error) &&
         (contents->leaf_shapes || note_shapes(msr, error)));
    return contents->parts_loaded;
}

bool msr_read_graph(MsrFile *msr, BlockGraph *graph, Error *error) {
    if (!plan_read_graph(&msr->plan, &msr->file, graph, error))
        return false;
    for (BlockIndex block = 0; block < msr->plan.blocks.count; block++)
        if (graph->diagonals[block] != NO_LEAF && graph->diagonals[block] >= msr->summary.leaf_count)
            return container_damaged(&msr->file, "its block graph names a missing leaf", error);
    return true;
}

static const void *read_record(MsrFile *msr, BlockIndex target, Error *error) {
    MsrContents *contents = msr->contents;
    if (!msr_load_parts(msr, error))
        return NULL;
    uint64_t panel = contents->panel_number;
    while (target < contents->panel_firsts[panel])
        panel--;
    while (target >= contents->panel_firsts[panel + 1])
        panel++;
    if (panel != contents->panel_number || contents->panel.count == 0) {
        contents->panel_number = panel;
        if (!container_read(&msr->file, contents->panel_sections[panel], &contents->panel, error) ||
            !msr_check_panel(msr, panel, contents->panel.items, contents->panel.count, error)) {
            contents->panel.count = 0;
            return NULL;
        }
    }
    size_t size;
    return panel_record(contents->panel.items, target - contents->panel_firsts[panel], &size);
}

bool msr_read_shared(MsrFile *msr, BlockIndex target, SharedBlock *block, Error *error) {
    const SharedRecord *record = read_record(msr, target, error);
    if (record)
        *block = shared_block_of(record);
    return record != NULL;
}

bool msr_read_record_rows(MsrFile *msr, BlockIndex target, BlockRows *rows, Error *error) {
    MsrContents *contents = msr->contents;
    const void *record = read_record(msr, target, error);
    if (!record)
        return false;
    rows_drop(&contents->rows, contents->rows.exit_rates.count);
    if (msr->summary.flat) {
        FlatBlock block = flat_block_of(record);
        rows_append_flat(&contents->rows, &block, &msr->plan.blocks, target);
    } else {
        SharedBlock block = shared_block_of(record);
        rows_append_shared(&contents->rows, &block, &msr->plan.blocks, target,
                           &(PartFinders){find_part, &contents->leaves, &contents->profiles});
    }
    *rows = rows_view(&contents->rows);
    return true;
}

bool msr_read_leaf(MsrFile *msr, uint32_t leaf, LeafEntries *entries, Error *error) {
    if (!msr_load_parts(msr, error))
        return false;
    *entries = leaf_decode(find_part(&msr->contents->leaves, leaf), &msr->contents->rows.decoded);
    return true;
}

bool msr_read_profile(MsrFile *msr, uint32_t profile, const double **values, uint32_t *count, Error *error) {
    if (!msr_load_parts(msr, error))
        return false;
    *values = profile_values(find_part(&msr->contents->profiles, profile));
    *count = msr->contents->profile_lengths[profile];
    return true;
}

static void store_free(PartStore *store) {
    ARRAY_FREE(store->bytes);
    ARRAY_FREE(store->offsets);
}

void msr_forget(MsrFile *msr) {
    MsrContents *contents = msr->contents;
    contents->parts_loaded = false;
    store_free(&contents->leaves);
    store_free(&contents->profiles);
    ARRAY_FREE(contents->panel);
    ARRAY_FREE(contents->overflow);
    rows_free(&contents->rows);
}

void msr_close(MsrFile *msr) {
    MsrContents *contents = msr->contents;
    if (contents) {
        msr_forget(msr);
        block_graph_free(&contents->graph);
        memory_free(contents->leaf_shapes);
        memory_free(contents->profile_lengths);
        memory_free(contents->panel_firsts);
        memory_free(contents->panel_sections);
        memory_free(contents->overflow_sections);
        ARRAY_FREE(contents->overflow_blocks);
        memory_free(contents);
    }
    plan_free(&msr->plan);
    container_close(&msr->file);
    *msr = (MsrFile){0};
}
