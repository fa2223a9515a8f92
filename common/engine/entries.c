/* A block's entries one by one, recovered from the form that the kernels read. */
#include "common/engine/gather.h"

enum { BATCH_ENTRIES = 256 };

typedef struct {
    const Visit *visit;
    EntryVisitor *take;
    void *context;
    StateIndex first; /* of the source block in hand */
    BlockValues x;
    size_t count;
    MatrixEntry entries[BATCH_ENTRIES];
} EntryLister;

static void turn_to(EntryLister *lister, BlockIndex source, bool streams) {
    const Worker *worker = lister->visit->worker;
    lister->first = worker->engine->facts.blocks->starts[source];
    lister->x = block_values(precision_of(worker),
                             streams ? far_stream_take(worker->engine, source) : gathered_block(worker, source));
}

/* Room for so many more entries, which are at most BATCH_ENTRIES. */
static inline MatrixEntry *room_for(EntryLister *lister, size_t count) {
    if (lister->count + count > BATCH_ENTRIES) {
        lister->take(lister->visit, lister->entries, lister->count, lister->context);
        lister->count = 0;
    }
    return lister->entries + lister->count;
}

static inline void list(EntryLister *lister, uint32_t row, uint32_t source, double rate) {
    *room_for(lister, 1) = (MatrixEntry){row, lister->first + source, rate, block_value(lister->x, source)};
    lister->count++;
}

/* A `stride` of 0 gives every lane the same rate. */
static inline void list_tile(EntryLister *lister, uint32_t place, int32_t source, const double *rates, size_t stride,
                             double scale) {
    MatrixEntry *next = room_for(lister, LANES);
    StateIndex first = lister->first;
    BlockValues x = lister->x;
    for (unsigned mask = place & ALL_LANES; mask; mask &= mask - 1) {
        uint32_t lane = (uint32_t)__builtin_ctz(mask), from = (uint32_t)source + lane;
        *next++ =
            (MatrixEntry){place_target(place) + lane, first + from, scale * rates[lane * stride], block_value(x, from)};
    }
    lister->count = (size_t)(next - lister->entries);
}

static void list_run(EntryLister *lister, LeafRun run, double scale) {
    StateIndex first = lister->first + run.source;
    BlockValues x = lister->x;
    for (uint32_t k = 0; k < run.length;) {
        uint32_t count = LESSER(run.length - k, BATCH_ENTRIES / 4);
        MatrixEntry *next = room_for(lister, count);
        lister->count += count;
        for (uint32_t end = k + count; k < end; k++)
            *next++ = (MatrixEntry){run.target + k, first + k, scale * run.rate, block_value(x, run.source + k)};
    }
}

static void list_term(EntryLister *lister, const Library *library, const Term *term) {
    const LeafProgram *leaf = &library->leaves.items[term->leaf];
    for (uint32_t i = 0; i < leaf->run_count; i++)
        list_run(lister, leaf->runs[i], term->scale);
    for (const LeafRun *fold = leaf->folds; fold < leaf->folds + leaf->fold_count; fold++)
        for (uint32_t k = 0; k < fold->length; k++)
            list(lister, fold->target, fold->source + k, term->scale * fold->rate);
    for (uint32_t i = 0; i < leaf->single_count; i++) {
        LeafEntry entry = single_entry(leaf->singles[i], rates_in(&library->single_rates));
        list(lister, entry.target, entry.source, term->scale * entry.rate);
    }
    for (uint32_t i = 0; i < leaf->tile_count; i++)
        list_tile(lister, leaf->tiles[i].place, leaf->tiles[i].source, &leaf->tiles[i].rate, 0, term->scale);
    for (uint32_t i = 0; i < leaf->mixed_count; i++)
        list_tile(lister, leaf->mixed[i].place, leaf->mixed[i].source,
                  rates_in(&library->mixed_rates) + leaf->mixed[i].rates, 1, term->scale);
}

static void list_shared(EntryLister *lister) {
    const Worker *worker = lister->visit->worker;
    SharedBlock block = shared_block_of(matrix_of(worker)->records[lister->visit->block]);
    bool streams = reach_of(worker, lister->visit->block) == REACH_STREAM;
    if (streams)
        expect_sources(worker->engine, worker->job, lister->visit->block);
    for (const Term *term = block.terms; term < block.terms + block.term_count; term++) {
        turn_to(lister, term->source, streams);
        list_term(lister, matrix_of(worker)->library, term);
    }
}

static void list_flat(EntryLister *lister, bool only_far) {
    const Worker *worker = lister->visit->worker;
    const Engine *engine = worker->engine;
    BlockIndex own = lister->visit->block;
    FlatBlock block = flat_block_of(matrix_of(worker)->records[own]);
    bool has_table = reach_of(worker, own) == REACH_TABLE;
    uint64_t at = 0;
    for (uint32_t row = 0; row < lister->visit->size && (has_table || !only_far); row++)
        for (uint64_t end = at + block.lengths[block.kinds[row]]; at < end; at++) {
            BlockIndex source = block.sources[block.entries[at] >> FLAT_BLOCK_BITS];
            uint32_t offset = block.entries[at] & FLAT_OFFSET_MASK;
            if (has_table && is_tabled(engine, own, source)) {
                StateIndex state = engine->facts.blocks->starts[source] + offset;
                *room_for(lister, 1) = (MatrixEntry){row, state, flat_entry_rate(&block, at),
                                                     engine->table.values[source_table_rank(&engine->table, state)]};
                lister->count++;
            } else if (!only_far) {
                turn_to(lister, source, false);
                list(lister, row, offset, flat_entry_rate(&block, at));
            }
        }
}

static void list_piece(EntryLister *lister, const OverflowEntry *entries, size_t count) {
    const Worker *worker = lister->visit->worker;
    uint32_t block_states = block_size(worker->engine->facts.blocks, 0);
    far_stream_open(worker->engine, worker->job->gathered.vector);
    for (int is_listing = 0; is_listing <= 1; is_listing++)
        for (size_t i = 0; i < count;) {
            BlockIndex source = (BlockIndex)(entries[i].source / block_states);
            if (is_listing)
                turn_to(lister, source, true);
            else
                far_stream_expect(worker->engine, source);
            for (StateIndex end = (StateIndex)(source + 1) * block_states; i < count && entries[i].source < end; i++)
                if (is_listing)
                    list(lister, (uint32_t)entries[i].row, (uint32_t)(entries[i].source - lister->first),
                         entries[i].rate);
        }
}

static void list_overflow(EntryLister *lister) {
    const Worker *worker = lister->visit->worker;
    const Overflow *overflow = &matrix_of(worker)->stored->overflow;
    const OverflowEntry *entries = NULL;
    for (size_t piece = 0, count = 0; piece < overflow->count; piece++)
        if (overflow->blocks[piece] == lister->visit->block &&
            overflow->read(overflow->context, piece, &entries, &count, &worker->engine->failure))
            list_piece(lister, entries, count);
}

static void list_entries(const Visit *visit, bool only_far, EntryVisitor *take, void *context) {
    EntryLister lister;
    lister.visit = visit;
    lister.take = take;
    lister.context = context;
    lister.count = 0;
    if (matrix_of(visit->worker)->flat)
        list_flat(&lister, only_far);
    else
        list_shared(&lister);
    if (reach_of(visit->worker, visit->block) == REACH_OVERFLOW)
        list_overflow(&lister);
    if (lister.count > 0)
        take(visit, lister.entries, lister.count, context);
}

void visit_entries(const Visit *visit, EntryVisitor *take, void *context) {
    list_entries(visit, false, take, context);
}

void visit_far_entries(const Visit *visit, EntryVisitor *take, void *context) {
    list_entries(visit, true, take, context);
}
