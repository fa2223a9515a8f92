#include "common/engine/gather.h"

#include <string.h>

/* Once it has seen the first lines of a block, the processor goes on by itself. */
static inline void prefetch_values(const char *values, size_t bytes) {
    enum { MOST_BYTES = 1024 };
    for (size_t at = 0; at < LESSER(bytes, MOST_BYTES); at += CACHE_LINE_BYTES)
        fetch_line(values + at);
}

/* The processor does not see a block coming, and most are too short for it to catch on. So while one block is worked
 * on, the sources and operands of the next but one are fetched, and the record of a later one. */
static void prefetch_ahead(Worker *worker) {
    /* Further ahead hides more of the latency, and risks eviction before the use. */
    enum { VALUES_AHEAD = 2, RECORDS_AHEAD = 5, RECORD_LINES = 5 };
    const void *const *records = matrix_of(worker)->records;
    const Job *job = worker->job;
    if (worker->upcoming_count <= RECORDS_AHEAD)
        return;
    worker->upcoming_count--;
    const BlockIndex *upcoming = worker->upcoming++;
    for (size_t line = 0; line < RECORD_LINES; line++)
        __builtin_prefetch((const char *)records[upcoming[RECORDS_AHEAD]] + line * CACHE_LINE_BYTES);
    const Blocks *blocks = worker->engine->facts.blocks;
    SharedBlock next = shared_block_of(records[upcoming[VALUES_AHEAD]]);
    for (const Term *term = next.terms; term < next.terms + next.term_count; term++)
        prefetch_values(gathered_block(worker, term->source),
                        block_size(blocks, term->source) * worker->kernel->real_bytes);
    for (size_t i = 0; job->pass && i < MOST_OPERANDS && job->pass->operands[i].vector; i++)
        prefetch_values(engine_block(worker->engine, job->pass->operands[i].vector, upcoming[VALUES_AHEAD]),
                        block_size(blocks, upcoming[VALUES_AHEAD]) * worker->kernel->real_bytes);
}

const LeafProgram *diagonal_leaf(const Worker *worker, BlockIndex block) {
    uint32_t leaf = matrix_of(worker)->diagonals[worker->job->direction][block];
    return leaf == NO_LEAF ? NULL : &matrix_of(worker)->library->leaves.items[leaf];
}

static inline bool is_diagonal(const Worker *worker, BlockIndex block, const Term *term) {
    return term->source == block && term->leaf == matrix_of(worker)->diagonals[worker->job->direction][block];
}

void name_kin(const Worker *worker, const BlockIndex *blocks, uint32_t count, Lane *lanes, size_t lane_count) {
    const uint32_t *diagonals = matrix_of(worker)->diagonals[worker->job->direction];
    bool differ = false;
    for (size_t i = 1; i < count; i++)
        differ |= diagonals[blocks[i]] != diagonals[*blocks];
    for (size_t i = 0; differ && i < lane_count; i++)
        lanes[i].kin = &matrix_of(worker)->kin[diagonals[blocks[i < count ? i : 0]]];
}

bool suits_lanes(const LeafProgram *leaf, uint32_t count) {
    enum { LEAST_LANES = 2 };
    return count >= LEAST_LANES && leaf && !leaf->has_entry_rates;
}

void expect_sources(Engine *engine, const Job *job, BlockIndex block) {
    SharedBlock shared = shared_block_of(engine->matrices[job->side].records[block]);
    far_stream_open(engine, job->gathered.vector);
    for (uint32_t i = 0; i < shared.term_count; i++)
        far_stream_expect(engine, shared.terms[i].source);
}

static inline Addend addend_of(Worker *worker, const Term *term, const LeafProgram *leaf, const void *values,
                               const void *own) {
    double scale = term->scale * scale_between(worker, values, own);
    return leaf->is_shift ? (Addend){(const char *)values + leaf->runs->source * worker->kernel->real_bytes,
                                     scale * leaf->runs->rate}
                          : (Addend){values, scale};
}

/* Adds up the terms one by one, as their sources pass by. */
static void stream_terms(Worker *worker, BlockIndex block, bool with_diagonal, void *buffer) {
    const Library *library = matrix_of(worker)->library;
    SharedBlock shared = shared_block_of(matrix_of(worker)->records[block]);
    uint32_t size = block_size(worker->engine->facts.blocks, block);
    expect_sources(worker->engine, worker->job, block);
    worker->kernel->combine(buffer, size, 0, NULL, 0);
    for (const Term *term = shared.terms; term < shared.terms + shared.term_count; term++) {
        const LeafProgram *leaf = &library->leaves.items[term->leaf];
        if (!with_diagonal && is_diagonal(worker, block, term))
            continue;
        Addend addend =
            addend_of(worker, term, leaf, far_stream_take(worker->engine, term->source), gathered_block(worker, block));
        if (leaf->is_shift)
            worker->kernel->combine(buffer, size, 0, (Addend[]){{buffer, 1}, addend}, 2);
        else
            worker->kernel->scatter(buffer, leaf, library, addend.values, addend.scale);
    }
}

static void scatter_terms(Worker *worker, BlockIndex block, bool with_diagonal, bool adjoining, void *buffer) {
    const Library *library = matrix_of(worker)->library;
    SharedBlock shared = shared_block_of(matrix_of(worker)->records[block]);
    const void *own = gathered_block(worker, block);
    for (const Term *term = shared.terms; term < shared.terms + shared.term_count; term++) {
        const LeafProgram *leaf = &library->leaves.items[term->leaf];
        if (blocks_adjoin(block, term->source) != adjoining || leaf->is_shift ||
            (!with_diagonal && is_diagonal(worker, block, term)))
            continue;
        Addend addend = addend_of(worker, term, leaf, gathered_block(worker, term->source), own);
        worker->kernel->scatter(buffer, leaf, library, addend.values, addend.scale);
    }
}

/* The shifts go in one pass, and then the other leaves one by one. Those of adjoining blocks come last, since another
 * thread may still be at work on them. */
static void add_terms(Worker *worker, BlockIndex block, bool with_diagonal, void *buffer) {
    const Library *library = matrix_of(worker)->library;
    SharedBlock shared = shared_block_of(matrix_of(worker)->records[block]);
    const void *own = gathered_block(worker, block);
    size_t shift_count = 0;
    bool has_leaves[2] = {false};
    prefetch_ahead(worker);
    ARRAY_RESERVE(worker->addends, shared.term_count);
    for (const Term *term = shared.terms; term < shared.terms + shared.term_count; term++) {
        const LeafProgram *leaf = &library->leaves.items[term->leaf];
        bool adjoins = blocks_adjoin(block, term->source);
        if (!with_diagonal && is_diagonal(worker, block, term))
            continue;
        has_leaves[adjoins] |= !leaf->is_shift;
        if (leaf->is_shift && adjoins)
            worker_await_steps(worker);
        if (leaf->is_shift)
            worker->addends.items[shift_count++] =
                addend_of(worker, term, leaf, gathered_block(worker, term->source), own);
    }
    worker->kernel->combine(buffer, block_size(worker->engine->facts.blocks, block), 0, worker->addends.items,
                            shift_count);
    if (has_leaves[false])
        scatter_terms(worker, block, with_diagonal, false, buffer);
    worker_await_steps(worker);
    if (has_leaves[true])
        scatter_terms(worker, block, with_diagonal, true, buffer);
}

static void gather_terms(Worker *worker, BlockIndex block, bool with_diagonal, void *buffer) {
    (reach_of(worker, block) == REACH_STREAM ? stream_terms : add_terms)(worker, block, with_diagonal, buffer);
}

double gather_from_others(Worker *worker, BlockIndex block, void *buffer) {
    SharedBlock shared = shared_block_of(matrix_of(worker)->records[block]);
    gather_terms(worker, block, false, buffer);
    for (const Term *term = shared.terms; term < shared.terms + shared.term_count; term++)
        if (is_diagonal(worker, block, term))
            return term->scale;
    return 0;
}

static void add_entries(const Visit *visit, const MatrixEntry *entries, size_t count, void *sums) {
    (void)visit;
    for (const MatrixEntry *entry = entries; entry < entries + count; entry++)
        ((double *)sums)[entry->row] += entry->rate * entry->x;
}

void gather_far_entries(Worker *worker, BlockIndex block, void *buffer) {
    uint32_t size = block_size(worker->engine->facts.blocks, block);
    worker->kernel->combine(buffer, size, 0, NULL, 0);
    if (reach_of(worker, block) == REACH_NEAR)
        return;
    double *sums = precision_of(worker) == PRECISION_NARROW ? worker_buffer(worker, BUFFER_GATHERED) : buffer;
    visit_far_entries(&(Visit){.block = block, .size = size, .worker = worker}, add_entries,
                      memset(sums, 0, size * sizeof *sums));
    if (sums == buffer)
        return;
    double scale = power_of_two(-narrow_exponent(gathered_block(worker, block)));
    for (uint32_t k = 0; k < size; k++)
        ((float *)buffer)[k] = (float)(sums[k] * scale);
}

const Addend *gather_links(Worker *worker, const FlatBlock *flat, BlockIndex block, const void *own) {
    static double zeros[1 << FLAT_BLOCK_BITS];
    Reach reach = reach_of(worker, block);
    ARRAY_RESERVE(worker->addends, flat->counts->link_count);
    for (uint32_t link = 0; link < flat->counts->link_count; link++) {
        BlockIndex source = flat->sources[link];
        Addend *addend = &worker->addends.items[link];
        *addend = (Addend){own, flat->counts->has_entry_rates ? 1 : flat->rates[link]};
        if (reach == REACH_TABLE && is_tabled(worker->engine, block, source)) {
            addend->values = zeros;
        } else if (source != block) {
            addend->values = gathered_block(worker, source);
            addend->scale *= scale_between(worker, addend->values, gathered_block(worker, block));
        }
    }
    return worker->addends.items;
}

/* A flat block's rates are put into the buffer, which is then the only addend. */
static double gather_rates(Worker *worker, BlockIndex block, BufferName which, bool is_narrow) {
    const Matrix *matrix = matrix_of(worker);
    worker->addends.count = 0;
    if (matrix->flat) {
        FlatBlock flat = flat_block_of(matrix->records[block]);
        const double *by_kind = which == BUFFER_EXIT_RATES ? flat.exit_rates : flat.self_loops;
        double *buffer = worker_buffer(worker, which);
        for (uint32_t k = 0, size = block_size(worker->engine->facts.blocks, block); k < size; k++)
            buffer[k] = by_kind ? by_kind[flat.kinds[k]] : 0;
        ARRAY_PUSH(worker->addends, (Addend){buffer, 1});
        return 0;
    }
    SharedBlock shared = shared_block_of(matrix->records[block]);
    BlockFunction function = which == BUFFER_EXIT_RATES ? shared.exit_rate : shared.self_loop;
    for (const ProfileTerm *term = function.terms; term < function.terms + function.term_count; term++)
        ARRAY_PUSH(worker->addends, (Addend){is_narrow ? (void *)matrix->narrow_profiles[term->profile]
                                                       : matrix->library->profiles.items[term->profile].values,
                                             term->scale});
    return function.constant;
}

void gather_exit_rates(Worker *worker, BlockIndex block, RelaxSetup *relaxation) {
    relaxation->exits_are_narrow = worker->is_narrow && matrix_of(worker)->narrow_profiles;
    relaxation->exit_constant = gather_rates(worker, block, BUFFER_EXIT_RATES, relaxation->exits_are_narrow);
    relaxation->exit_addends = worker->addends.items;
    relaxation->exit_addend_count = worker->addends.count;
}

/* The first visitor to ask has the sums of its whole group made. */
static double *gather_group(Worker *worker, const LeafProgram *leaf) {
    Group *group = &worker->group;
    size_t length = padded_length(leaf->target_count);
    double *work = worker_buffer(worker, BUFFER_SWEEP), *sums = work + LANES * length;
    if (!group->is_gathered) {
        Lane lanes[LANES];
        double scales[LANES];
        for (size_t i = 0; i < LANES; i++)
            lanes[i] =
                (Lane){gathered_block(worker, group->blocks[i < group->count ? i : 0]), .base = sums + i * length};
        name_kin(worker, group->blocks, group->count, lanes, LANES);
        for (size_t i = 0; i < group->count; i++)
            scales[i] = gather_from_others(worker, group->blocks[i], lanes[i].base);
        worker->kernel->gather_lanes(leaf, lanes, scales, group->count, work);
    }
    group->is_gathered = group->is_spent = true;
    return sums + group->at * length;
}

double *visit_gathered(const Visit *visit) {
    Worker *worker = visit->worker;
    double *buffer = worker_buffer(worker, BUFFER_GATHERED);
    if (precision_of(worker) == PRECISION_NARROW) {
        visit_entries(visit, add_entries, memset(buffer, 0, visit->size * sizeof *buffer));
        return buffer;
    }
    if (matrix_of(worker)->flat) {
        FlatBlock flat = flat_block_of(matrix_of(worker)->records[visit->block]);
        gather_far_entries(worker, visit->block, buffer);
        worker->kernel->gather_flat(&flat, visit->size, gather_links(worker, &flat, visit->block, visit->x), buffer);
        return buffer;
    }
    const LeafProgram *leaf = diagonal_leaf(worker, visit->block);
    if (!worker->group.is_spent && suits_lanes(leaf, worker->group.count))
        return gather_group(worker, leaf);
    gather_terms(worker, visit->block, true, buffer);
    return buffer;
}

static double *visit_rates(const Visit *visit, BufferName which) {
    Worker *worker = visit->worker;
    double constant = gather_rates(worker, visit->block, which, false), *buffer = worker_buffer(worker, which);
    if (!matrix_of(worker)->flat)
        worker->engine->setup.kernel->combine(buffer, visit->size, constant, worker->addends.items,
                                              worker->addends.count);
    return buffer;
}

double *visit_exit_rates(const Visit *visit) {
    return visit_rates(visit, BUFFER_EXIT_RATES);
}

double *visit_self_loops(const Visit *visit) {
    return visit_rates(visit, BUFFER_SELF_LOOPS);
}
