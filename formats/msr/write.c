/* Writes a .msr file. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/interner.h"
#include "common/base/order.h"
#include "common/base/progress.h"
#include "formats/msr/contents.h"
#include "formats/msr/rows.h"
#include "formats/plan/plan_file.h"

typedef struct {
    double least, most;
} RateRange;

struct MsrWriter {
    MatrixSink sink; /* first, so that the sink's address is the writer's */
    ContainerWriter *container;
    const Blocks *given; /* in which shared blocks come */
    Plan plan;           /* as stored */
    Blocks recut;        /* its blocks, where they are not the given ones */
    BlockIndex next;     /* of the given blocks */
    MsrSummary summary;
    Interner leaves, profiles;
    ARRAY(RateRange) leaf_ranges;
    Rows rows; /* multiplied out, and not yet stored */
    ARRAY(double) profile_peaks;
    Bytes part, records;
    ARRAY(uint64_t) record_ends;
    ARRAY(BlockIndex) panel_firsts, sources, overflow_blocks;
    uint64_t overflowed; /* entries of the block in hand */
    BlockGraph graph;
    BlockIndex stored;
    Progress progress;
};

static bool add_leaf(MatrixSink *sink, uint32_t target_count, uint32_t source_count, const LeafEntry *entries,
                     size_t count, uint32_t *leaf, double *scale, Error *error) {
    MsrWriter *writer = (MsrWriter *)sink;
    if (count > UINT32_MAX)
        return error_set(error, STATUS_NO_RESOURCE, "a leaf has over 2^32 entries; give partition a deeper --cut");
    *scale = leaf_encode(&writer->part, &(LeafEntries){target_count, source_count, entries, count});
    bool added;
    *leaf = interner_add(&writer->leaves, writer->part.items, writer->part.count, &added);
    if (added) {
        RateRange range = {INFINITY, 0};
        for (size_t i = 0; i < count; i++)
            range = (RateRange){LESSER(range.least, entries[i].rate), GREATER(range.most, entries[i].rate)};
        ARRAY_PUSH(writer->leaf_ranges, (RateRange){range.least / *scale, range.most / *scale});
        writer->summary.leaf_entry_count += writer->summary.flat ? 0 : count;
    }
    return true;
}

static bool add_profile(MatrixSink *sink, const double *values, uint32_t count, uint32_t *profile, Error *error) {
    (void)error;
    MsrWriter *writer = (MsrWriter *)sink;
    writer->part.count = 0;
    bytes_put_u64(&writer->part, count);
    bytes_put(&writer->part, values, count * sizeof *values);
    *profile = interner_add(&writer->profiles, writer->part.items, writer->part.count, NULL);
    return true;
}

static const void *find_part(const void *store, uint32_t number) {
    return interner_key(store, number, NULL);
}

static bool write_panel(MsrWriter *writer, Error *error) {
    size_t table_size = (writer->record_ends.count + 1) * sizeof(uint64_t), size = table_size + writer->records.count;
    ARRAY_RESERVE(writer->records, size);
    memmove(writer->records.items + table_size, writer->records.items, writer->records.count);
    uint64_t *offsets = (uint64_t *)(void *)writer->records.items;
    offsets[0] = table_size;
    for (size_t i = 0; i < writer->record_ends.count; i++)
        offsets[i + 1] = table_size + writer->record_ends.items[i];
    ARRAY_PUSH(writer->panel_firsts, writer->stored - (BlockIndex)writer->record_ends.count);
    writer->records.count = writer->record_ends.count = 0;
    writer->summary.raw_bytes += size;
    return container_add(writer->container, PANEL_TAG, SECTION_ZSTD | (writer->summary.flat ? SECTION_READ_OFTEN : 0),
                         offsets, size, error);
}

/* Ends the record that has just been appended, whose sources, in any order, have been too. */
static bool end_record(MsrWriter *writer, uint64_t entry_count, uint32_t diagonal, Error *error) {
    const Plan *plan = &writer->plan;
    BlockIndex block = writer->stored++, *sources = writer->sources.items;
    size_t first = writer->graph.firsts[block], kept = first;
    qsort(sources + first, writer->sources.count - first, sizeof *sources, order_uint32);
    for (size_t i = first; i < writer->sources.count; i++)
        if (sources[i] != block && (kept == first || sources[i] != sources[kept - 1]))
            sources[kept++] = sources[i];
    if (writer->summary.flat && kept - first > plan_most_listed_sources(plan)) {
        sources[first] = block;
        kept = first + 1;
    }
    entry_count += writer->overflowed;
    writer->overflowed = 0;
    writer->graph.firsts[block + 1] = writer->sources.count = kept;
    writer->graph.entries[block] = entry_count;
    writer->graph.diagonals[block] = diagonal;
    writer->summary.entry_count += entry_count;
    ARRAY_PUSH(writer->record_ends, writer->records.count);
    if (writer->summary.flat || block % 256 == 0)
        progress_update(&writer->progress, (double)plan->blocks.starts[block],
                        (double)plan->blocks.starts[plan->blocks.count], NULL);
    bool full = plan->panel_count
                    ? (uint64_t)writer->stored * plan->panel_count / plan->blocks.count > writer->panel_firsts.count
                    : writer->records.count >= plan->panel_bytes;
    return !(full || writer->stored == plan->blocks.count) || write_panel(writer, error);
}

static void note_rates(MsrSummary *summary, double least, double most) {
    summary->smallest_rate = LESSER(summary->smallest_rate, least);
    summary->largest_rate = GREATER(summary->largest_rate, most);
}

static void note_exit_rates(MsrSummary *summary, const double *rates, size_t count) {
    double most = summary->largest_exit_rate;
    for (size_t k = 0; k < count; k++)
        most = GREATER(most, rates[k]);
    summary->largest_exit_rate = most;
}

static bool put_rows(MatrixSink *sink, const BlockRows *rows, Error *error) {
    MsrWriter *writer = (MsrWriter *)sink;
    const Blocks *blocks = &writer->plan.blocks;
    size_t start = writer->records.count;
    if (!flat_encode(&writer->records, rows, block_size(blocks, writer->stored), block_size(blocks, 0), error))
        return false;
    FlatBlock block = flat_block_of((const void *)(writer->records.items + start));
    for (uint32_t link = 0; link < block.counts->link_count; link++)
        ARRAY_PUSH(writer->sources, block.sources[link]);
    for (uint64_t i = 0; i < flat_rate_count(block.counts); i++)
        note_rates(&writer->summary, block.rates[i], block.rates[i]);
    note_exit_rates(&writer->summary, block.exit_rates, block.counts->kind_count);
    return end_record(writer, block.counts->entry_count, NO_LEAF, error);
}

static bool put_overflow(MatrixSink *sink, const OverflowEntry *entries, size_t count, Error *error) {
    MsrWriter *writer = (MsrWriter *)sink;
    uint32_t block_states = block_size(&writer->plan.blocks, 0);
    for (size_t i = 0; i < count; i++) {
        note_rates(&writer->summary, entries[i].rate, entries[i].rate);
        if (i == 0 || entries[i].source / block_states != entries[i - 1].source / block_states)
            ARRAY_PUSH(writer->sources, (BlockIndex)(entries[i].source / block_states));
    }
    writer->overflowed += count;
    ARRAY_PUSH(writer->overflow_blocks, writer->stored);
    return container_add(writer->container, OVERFLOW_TAG, SECTION_ZSTD, entries, count * sizeof *entries, error);
}

static bool put_multiplied_out(MatrixSink *sink, const SharedBlock *block, Error *error) {
    MsrWriter *writer = (MsrWriter *)sink;
    const Blocks *blocks = &writer->plan.blocks;
    rows_append_shared(&writer->rows, block, writer->given, writer->next++,
                       &(PartFinders){find_part, &writer->leaves, &writer->profiles});
    while (writer->stored < blocks->count && writer->rows.exit_rates.count >= block_size(blocks, writer->stored)) {
        BlockRows rows = rows_view(&writer->rows);
        if (!put_rows(sink, &rows, error))
            return false;
        rows_drop(&writer->rows, block_size(blocks, writer->stored - 1));
    }
    return true;
}

/* The largest exit rate is bounded term by term, so that no state is visited. */
static double largest_value(MsrWriter *writer, const BlockFunction *function) {
    for (uint32_t profile = (uint32_t)writer->profile_peaks.count; profile < interner_count(&writer->profiles);
         profile++) {
        const uint64_t *stored = find_part(&writer->profiles, profile);
        MsrSummary own = {0};
        note_exit_rates(&own, profile_values(stored), *stored);
        ARRAY_PUSH(writer->profile_peaks, own.largest_exit_rate);
    }
    double bound = function->constant;
    for (uint32_t i = 0; i < function->term_count; i++)
        bound += function->terms[i].scale * writer->profile_peaks.items[function->terms[i].profile];
    return bound;
}

static bool put_shared(MatrixSink *sink, const SharedBlock *block, Error *error) {
    MsrWriter *writer = (MsrWriter *)sink;
    const BlockFunction *exits = &block->exit_rate, *loops = &block->self_loop;
    SharedRecord record = {block->term_count, exits->term_count, loops->term_count, 0,
                           exits->constant,   loops->constant};
    bytes_put(&writer->records, &record, sizeof record);
    bytes_put(&writer->records, block->terms, block->term_count * sizeof(Term));
    bytes_put(&writer->records, exits->terms, exits->term_count * sizeof(ProfileTerm));
    bytes_put(&writer->records, loops->terms, loops->term_count * sizeof(ProfileTerm));
    uint64_t entry_count = 0;
    uint32_t diagonal = NO_LEAF;
    for (const Term *term = block->terms; term < block->terms + block->term_count; term++) {
        RateRange range = writer->leaf_ranges.items[term->leaf];
        note_rates(&writer->summary, term->scale * range.least, term->scale * range.most);
        entry_count += ((const LeafHeader *)find_part(&writer->leaves, term->leaf))->entry_count;
        ARRAY_PUSH(writer->sources, term->source);
        diagonal = term->source == writer->stored ? term->leaf : diagonal;
    }
    note_exit_rates(&writer->summary, &(double){largest_value(writer, exits)}, 1);
    writer->summary.term_count += block->term_count;
    return end_record(writer, entry_count, diagonal, error);
}

MsrWriter *msr_writer_create(ContainerWriter *container, const Plan *plan, bool flat) {
    MsrWriter *writer = memory_alloc(1, sizeof *writer);
    flat |= plan->cut == NO_CUT;
    *writer = (MsrWriter){.sink = {add_leaf, add_profile, flat ? put_multiplied_out : put_shared, put_rows,
                                   put_overflow, plan_most_record_entries(plan)},
                          .container = container,
                          .given = &plan->blocks,
                          .plan = *plan,
                          .summary = {.flat = flat, .smallest_rate = INFINITY},
                          .progress = {.task = "packing", .unit = "states"}};
    writer->plan.rank_count = GREATER(plan->rank_count, 1);
    if (flat && plan->cut != NO_CUT) {
        StateIndex state_count = plan->blocks.starts[plan->blocks.count];
        blocks_cut_evenly(&writer->recut, state_count, plan_flat_block_states(state_count, 0, plan->budget_bytes));
        writer->plan.blocks = writer->recut;
        writer->plan.cut = NO_CUT;
    }
    size_t count = writer->plan.blocks.count;
    writer->graph.firsts = memory_alloc(count + 1, sizeof *writer->graph.firsts);
    writer->graph.entries = memory_alloc(count, sizeof *writer->graph.entries);
    writer->graph.diagonals = memory_alloc(count, sizeof *writer->graph.diagonals);
    ARRAY_RESERVE(writer->sources, 1);
    return writer;
}

void msr_writer_expect(MsrWriter *writer, const Blocks *blocks) {
    writer->given = blocks;
}

MatrixSink *msr_writer_sink(MsrWriter *writer) {
    return &writer->sink;
}

static bool write_parts(MsrWriter *writer, const char *tag, const Interner *parts, uint64_t *count, Error *error) {
    *count = writer->summary.flat ? 0 : interner_count(parts);
    size_t size = *count ? parts->keys.count : 0;
    writer->summary.raw_bytes += size;
    return container_add(writer->container, tag, SECTION_ZSTD, size ? parts->keys.items : (const void *)"", size,
                         error);
}

static bool write_summary(MsrWriter *writer, Error *error) {
    const MsrSummary *summary = &writer->summary;
    const uint64_t counts[] = {summary->entry_count,      summary->term_count,    summary->leaf_count,
                               summary->leaf_entry_count, summary->profile_count, summary->raw_bytes};
    const double rates[] = {summary->largest_exit_rate, summary->largest_rate, summary->smallest_rate};
    writer->part.count = 0;
    bytes_put(&writer->part, counts, sizeof counts);
    bytes_put(&writer->part, rates, sizeof rates);
    bytes_put_u64(&writer->part, summary->panel_count);
    bytes_put(&writer->part, writer->panel_firsts.items, summary->panel_count * sizeof(BlockIndex));
    return container_add(writer->container, SUMMARY_TAG, SECTION_ZSTD, writer->part.items, writer->part.count, error);
}

bool msr_writer_finish(MsrWriter *writer, MsrSummary *summary, Error *error) {
    MsrSummary *own = &writer->summary;
    if (!isfinite(own->largest_exit_rate))
        return error_set(error, STATUS_BAD_INPUT, "the rates out of a state add up to over 1e308; scale them down");
    if (own->smallest_rate < DBL_MIN) /* the kernels would take it for 0 */
        return error_set(error, STATUS_BAD_INPUT,
                         "a rate is below 2.3e-308, too small to compute with; scale the rates up, or make it 0");
    own->panel_count = writer->panel_firsts.count;
    own->smallest_rate = own->entry_count ? own->smallest_rate : 0;
    BlockGraph graph = writer->graph;
    graph.sources = writer->sources.items;
    bool ok = write_parts(writer, LEAVES_TAG, &writer->leaves, &own->leaf_count, error) &&
              write_parts(writer, PROFILES_TAG, &writer->profiles, &own->profile_count, error) &&
              plan_add_section(writer->container, &writer->plan, error) &&
              plan_add_graph(writer->container, &writer->plan, &graph, error) && write_summary(writer, error) &&
              (writer->overflow_blocks.count == 0 ||
               container_add(writer->container, OVERFLOW_INDEX_TAG, SECTION_ZSTD, writer->overflow_blocks.items,
                             writer->overflow_blocks.count * sizeof(BlockIndex), error));
    *summary = *own;
    return ok;
}

void msr_writer_free(MsrWriter *writer) {
    if (!writer)
        return;
    blocks_free(&writer->recut);
    interner_free(&writer->leaves);
    interner_free(&writer->profiles);
    rows_free(&writer->rows);
    block_graph_free(&writer->graph);
    ARRAY_FREE(writer->leaf_ranges);
    ARRAY_FREE(writer->profile_peaks);
    ARRAY_FREE(writer->part);
    ARRAY_FREE(writer->records);
    ARRAY_FREE(writer->record_ends);
    ARRAY_FREE(writer->panel_firsts);
    ARRAY_FREE(writer->sources);
    ARRAY_FREE(writer->overflow_blocks);
    memory_free(writer);
}
