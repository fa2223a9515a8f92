#include "formats/msr/msr_file.h"

#include "common/base/sorter.h"
#include "common/explicit/row_builder.h"
#include "formats/msr/contents.h"

static bool reverse_rows(RowBuilder *builder, const BlockRows *rows, StateIndex first, uint32_t size, Error *error) {
    bool ok = true;
    for (uint32_t k = 0; ok && k < size; k++) {
        StateIndex state = first + k;
        ok = row_builder_add_exit_rate(builder, state, rows->exit_rates[k], error) &&
             (!rows->self_loops || rows->self_loops[k] == 0 ||
              row_builder_add_entry(builder, state, state, rows->self_loops[k], error));
        for (uint64_t i = rows->row_starts[k]; ok && i < rows->row_starts[k + 1]; i++)
            ok = row_builder_add_entry(builder, state, rows->sources[i], rows->rates[i], error);
    }
    return ok;
}

static bool transpose_flat(MsrFile *msr, MatrixSink *sink, const char *scratch_directory, Error *error) {
    const Blocks *blocks = &msr->plan.blocks;
    RowBuilder *builder = NULL;
    bool ok = true;
    for (BlockIndex block = 0; ok && block < blocks->count; block++) {
        BlockRows rows;
        ok = msr_read_record_rows(msr, block, &rows, error);
        if (!builder) /* only now, so that it sees what memory the reader leaves */
            builder = row_builder_create(blocks, scratch_directory);
        ok = ok && reverse_rows(builder, &rows, blocks->starts[block], block_size(blocks, block), error);
    }
    for (size_t piece = 0, count = 0; ok && piece < msr->contents->overflow_blocks.count; piece++) {
        StateIndex first = blocks->starts[msr->contents->overflow_blocks.items[piece]];
        const OverflowEntry *entries = NULL;
        ok = msr_read_overflow(msr, piece, &entries, &count, error);
        for (size_t i = 0; ok && i < count; i++)
            ok = row_builder_add_entry(builder, first + entries[i].row, entries[i].source, entries[i].rate, error);
    }
    msr_forget(msr);
    ok = ok && row_builder_finish(builder, sink, error);
    row_builder_free(builder);
    return ok;
}

/* The words of a reversed term, as it is sorted. */
enum { NEW_BLOCKS, NEW_LEAF, NEW_SCALE, TERM_WORDS };

typedef ARRAY(ProfileTerm) ProfileTerms;

typedef struct {
    MsrFile *msr;
    MatrixSink *sink;
    Term *leaves;       /* the leaf and scale that each old leaf has become */
    uint32_t *profiles; /* the number that each old profile has now */
    Sorter *sorter;
} Shared;

/* Deals the entries by source; they stay in order of target. */
static bool transpose_leaf(MatrixSink *sink, const LeafEntries *old, Term *made, Error *error) {
    size_t *starts = memory_alloc((size_t)old->source_count + 1, sizeof *starts);
    LeafEntry *entries = memory_alloc(old->count, sizeof *entries);
    for (size_t i = 0; i < old->count; i++)
        starts[old->entries[i].source + 1]++;
    for (uint32_t source = 0; source < old->source_count; source++)
        starts[source + 1] += starts[source];
    for (const LeafEntry *entry = old->entries; entry < old->entries + old->count; entry++)
        entries[starts[entry->source]++] = (LeafEntry){entry->source, entry->target, entry->rate};
    memory_free(starts);
    bool ok = sink->add_leaf(sink, old->source_count, old->target_count, entries, old->count, &made->leaf, &made->scale,
                             error);
    memory_free(entries);
    return ok;
}

static bool copy_parts(Shared *shared, Error *error) {
    bool ok = true;
    for (uint32_t leaf = 0; ok && leaf < shared->msr->summary.leaf_count; leaf++) {
        LeafEntries entries;
        ok = msr_read_leaf(shared->msr, leaf, &entries, error) &&
             transpose_leaf(shared->sink, &entries, &shared->leaves[leaf], error);
    }
    for (uint32_t profile = 0; ok && profile < shared->msr->summary.profile_count; profile++) {
        const double *values;
        uint32_t count;
        ok = msr_read_profile(shared->msr, profile, &values, &count, error) &&
             shared->sink->add_profile(shared->sink, values, count, &shared->profiles[profile], error);
    }
    return ok;
}

static bool sort_terms(Shared *shared, Error *error) {
    for (BlockIndex target = 0; target < shared->msr->plan.blocks.count; target++) {
        SharedBlock block;
        if (!msr_read_shared(shared->msr, target, &block, error))
            return false;
        for (const Term *term = block.terms; term < block.terms + block.term_count; term++) {
            const Term *made = &shared->leaves[term->leaf];
            uint64_t record[TERM_WORDS] = {(uint64_t)term->source << 32 | target, made->leaf,
                                           word_from_real(term->scale * made->scale)};
            if (!sorter_add(shared->sorter, record, error))
                return false;
        }
    }
    return sorter_finish(shared->sorter, error);
}

static void renumber_profiles(const Shared *shared, BlockFunction *function, ProfileTerms *copy) {
    copy->count = 0;
    for (const ProfileTerm *term = function->terms; term < function->terms + function->term_count; term++)
        ARRAY_PUSH(*copy, (ProfileTerm){.profile = shared->profiles[term->profile], .scale = term->scale});
    function->terms = copy->items;
}

static bool put_blocks(Shared *shared, Error *error) {
    ARRAY(Term) terms = {0};
    ProfileTerms exits = {0}, loops = {0};
    const uint64_t *record;
    bool ok = sorter_next(shared->sorter, &record, error);
    for (BlockIndex target = 0; ok && target < shared->msr->plan.blocks.count; target++) {
        for (terms.count = 0; ok && record && record[NEW_BLOCKS] >> 32 == target;
             ok = sorter_next(shared->sorter, &record, error))
            ARRAY_PUSH(terms, (Term){(BlockIndex)record[NEW_BLOCKS], (uint32_t)record[NEW_LEAF],
                                     word_to_real(record[NEW_SCALE])});
        SharedBlock block;
        ok = ok && msr_read_shared(shared->msr, target, &block, error);
        if (!ok)
            break;
        block.terms = terms.items;
        block.term_count = (uint32_t)terms.count;
        renumber_profiles(shared, &block.exit_rate, &exits);
        renumber_profiles(shared, &block.self_loop, &loops);
        ok = shared->sink->put_shared(shared->sink, &block, error);
    }
    ARRAY_FREE(terms);
    ARRAY_FREE(exits);
    ARRAY_FREE(loops);
    return ok;
}

static bool transpose_shared(MsrFile *msr, MatrixSink *sink, const char *scratch_directory, Error *error) {
    Shared shared = {msr, sink, memory_alloc(msr->summary.leaf_count, sizeof(Term)),
                     memory_alloc(msr->summary.profile_count, sizeof(uint32_t)), NULL};
    bool ok = copy_parts(&shared, error);
    msr_forget(msr);
    shared.sorter = sorter_create(TERM_WORDS, memory_available() / 3, scratch_directory);
    ok = ok && sort_terms(&shared, error) && put_blocks(&shared, error);
    sorter_free(shared.sorter);
    memory_free(shared.leaves);
    memory_free(shared.profiles);
    msr_forget(msr);
    return ok;
}

bool msr_transpose(MsrFile *msr, ContainerWriter *into, const char *scratch_directory, Error *error) {
    MsrWriter *writer = msr_writer_create(into, &msr->plan, msr->summary.flat);
    MsrSummary summary;
    bool ok = (msr->summary.flat ? transpose_flat : transpose_shared)(msr, msr_writer_sink(writer), scratch_directory,
                                                                      error) &&
              msr_writer_finish(writer, &summary, error);
    msr_writer_free(writer);
    return ok;
}
