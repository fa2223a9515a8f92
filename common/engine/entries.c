/* A block's entries one by one, recovered from the form that the kernels read. */
#include "common/engine/state.h"

enum { BATCH_ENTRIES = 256 };

typedef struct {
    const Visit *visit;
    EntryVisitor *take;
    void *context;
    StateIndex first; /* of the source block in hand */
    const double *x;
    size_t count;
    MatrixEntry entries[BATCH_ENTRIES];
} EntryLister;

static void turn_to(EntryLister *lister, BlockIndex source) {
    const Worker *worker = lister->visit->worker;
    lister->first = worker->engine->facts.blocks->starts[source];
    lister->x = engine_block(worker->engine, worker->job->gathered.vector, source);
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
    *room_for(lister, 1) = (MatrixEntry){row, lister->first + source, rate, lister->x[source]};
    lister->count++;
}

/* A `stride` of 0 gives every lane the same rate. */
static inline void list_tile(EntryLister *lister, uint32_t place, int32_t source, const double *rates, size_t stride,
                             double scale) {
    MatrixEntry *next = room_for(lister, LANES);
    StateIndex first = lister->first;
    const double *x = lister->x;
    for (unsigned mask = place & ALL_LANES; mask; mask &= mask - 1) {
        uint32_t lane = (uint32_t)__builtin_ctz(mask), from = (uint32_t)source + lane;
        *next++ = (MatrixEntry){place_target(place) + lane, first + from, scale * rates[lane * stride], x[from]};
    }
    lister->count = (size_t)(next - lister->entries);
}

static void list_run(EntryLister *lister, LeafRun run, double scale) {
    StateIndex first = lister->first + run.source;
    const double *x = lister->x + run.source;
    for (uint32_t k = 0; k < run.length;) {
        uint32_t count = LESSER(run.length - k, BATCH_ENTRIES / 4);
        MatrixEntry *next = room_for(lister, count);
        lister->count += count;
        for (uint32_t end = k + count; k < end; k++)
            *next++ = (MatrixEntry){run.target + k, first + k, scale * run.rate, x[k]};
    }
}

static void list_term(EntryLister *lister, const Library *library, const Term *term) {
    const LeafProgram *leaf = &library->leaves.items[term->leaf];
    turn_to(lister, term->source);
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

static void list_flat(EntryLister *lister, const FlatBlock *block) {
    uint64_t at = 0;
    for (uint32_t row = 0; row < lister->visit->size; row++)
        for (uint64_t end = at + block->lengths[block->kinds[row]]; at < end; at++) {
            turn_to(lister, block->sources[block->entries[at] >> FLAT_BLOCK_BITS]);
            list(lister, row, block->entries[at] & FLAT_OFFSET_MASK, flat_entry_rate(block, at));
        }
}

void visit_entries(const Visit *visit, EntryVisitor *take, void *context) {
    const Matrix *matrix = &visit->worker->engine->matrices[visit->worker->job->side];
    EntryLister lister;
    lister.visit = visit;
    lister.take = take;
    lister.context = context;
    lister.count = 0;
    if (matrix->stored->flat) {
        FlatBlock block = flat_block_of(matrix->records[visit->block]);
        list_flat(&lister, &block);
    } else {
        SharedBlock block = shared_block_of(matrix->records[visit->block]);
        for (uint32_t i = 0; i < block.term_count; i++)
            list_term(&lister, &matrix->stored->library, &block.terms[i]);
    }
    if (lister.count > 0)
        take(visit, lister.entries, lister.count, context);
}
