/* A flat matrix in memory, turned into terms and leaves, so that the SIMD kernels sweep it. That pays where
 * neighbouring rows have their entries on the same diagonals, as they do in most chains that come from a model.
 *
 * A block's own entries become two leaves. A sweep has the diagonal one, whose sources it has just updated, and takes
 * the other like any from another block. */
#include <string.h>

#include "common/base/progress.h"
#include "common/engine/state.h"

/* The most that a compiled entry takes, and the share of the entries that may be left to scalar code. */
enum { BYTES_AN_ENTRY = 24, SAMPLED_BLOCKS = 8, LEAST_BLOCKS = 16 };
static const double MOST_SINGLES = 0.3;

typedef struct CompiledMatrix {
    Library library;
    uint32_t *diagonals[2]; /* by Direction */
    ARRAY(void *) records;
} CompiledMatrix;

typedef struct {
    BlockIndex source;
    size_t bin, count;
} BinTerm;

typedef struct {
    const Engine *engine;
    const Matrix *matrix;
    CompiledMatrix *compiled;
    Interner leaves, profiles; /* by their hashes */
    uint32_t *places;          /* by bin: where its entries go */
    ARRAY(LeafEntry) entries;
    ARRAY(BinTerm) terms;
    double *rates;
    uint64_t listed, singles; /* entries */
} FlatCompiler;

static uint32_t leaf_of(FlatCompiler *compiler, const LeafEntries *leaf, bool on_diagonal) {
    const struct {
        Hash entries;
        uint64_t target_count, source_count, on_diagonal;
    } key = {hash_bytes(leaf->entries, leaf->count * sizeof *leaf->entries), leaf->target_count, leaf->source_count,
             on_diagonal};
    bool is_new = false;
    uint32_t number = interner_add(&compiler->leaves, &key, sizeof key, &is_new);
    if (is_new)
        library_add_leaf(&compiler->compiled->library, leaf, on_diagonal);
    compiler->listed += leaf->count;
    compiler->singles += on_diagonal ? 0 : compiler->compiled->library.leaves.items[number].single_count;
    return number;
}

static ProfileTerm profile_of(FlatCompiler *compiler, const FlatBlock *flat, const double *by_kind, uint32_t size) {
    for (uint32_t k = 0; k < size; k++)
        compiler->rates[k] = by_kind[flat->kinds[k]];
    Hash key = hash_bytes(compiler->rates, size * sizeof(double));
    bool is_new = false;
    uint32_t number = interner_add(&compiler->profiles, &key, sizeof key, &is_new);
    if (is_new)
        library_add_profile(&compiler->compiled->library, compiler->rates, size);
    return (ProfileTerm){.profile = number, .scale = 1};
}

/* There is a bin for each source block, and one more for the sources in the block itself that follow their targets. */
static size_t bin_of(const FlatBlock *flat, BlockIndex block, uint32_t row, uint32_t entry) {
    BlockIndex source = flat->sources[entry >> FLAT_BLOCK_BITS];
    return (size_t)source + (source > block || (source == block && (entry & FLAT_OFFSET_MASK) > row));
}

static void add_term(FlatCompiler *compiler, BlockIndex source, size_t bin) {
    uint32_t count = compiler->places[bin];
    if (count == 0)
        return;
    ARRAY_PUSH(compiler->terms, (BinTerm){source, bin, count});
    compiler->places[bin] = (uint32_t)compiler->entries.count;
    compiler->entries.count += count;
}

static void deal_entries(FlatCompiler *compiler, const FlatBlock *flat, BlockIndex block) {
    const BlockGraph *graph = compiler->matrix->stored->graph;
    uint32_t *places = compiler->places, size = block_size(compiler->engine->facts.blocks, block);
    for (uint32_t row = 0, at = 0; row < size; row++)
        for (uint32_t end = at + flat->lengths[flat->kinds[row]]; at < end; at++)
            places[bin_of(flat, block, row, flat->entries[at])]++;
    compiler->terms.count = compiler->entries.count = 0;
    uint64_t edge = graph->firsts[block], last = graph->firsts[block + 1];
    for (; edge < last && graph->sources[edge] < block; edge++)
        add_term(compiler, graph->sources[edge], graph->sources[edge]);
    add_term(compiler, block, block);
    add_term(compiler, block, (size_t)block + 1);
    for (; edge < last; edge++)
        add_term(compiler, graph->sources[edge], (size_t)graph->sources[edge] + 1);
    ARRAY_RESERVE(compiler->entries, compiler->entries.count);
    for (uint32_t row = 0, at = 0; row < size; row++)
        for (uint32_t end = at + flat->lengths[flat->kinds[row]]; at < end; at++)
            compiler->entries.items[places[bin_of(flat, block, row, flat->entries[at])]++] =
                (LeafEntry){row, flat->entries[at] & FLAT_OFFSET_MASK, flat_entry_rate(flat, at)};
}

/* A SharedRecord, for memory_free. */
static void *compile_block(FlatCompiler *compiler, BlockIndex block) {
    const Blocks *blocks = compiler->engine->facts.blocks;
    FlatBlock flat = flat_block_of(compiler->matrix->records[block]);
    uint32_t size = block_size(blocks, block);
    deal_entries(compiler, &flat, block);
    SharedRecord head = {(uint32_t)compiler->terms.count, 1, .loop_term_count = flat.self_loops != NULL};
    SharedRecord *record = memory_alloc(shared_record_size(&head), 1);
    Term *terms = (Term *)(record + 1);
    ProfileTerm *profiles = (ProfileTerm *)(terms + head.term_count);
    const LeafEntry *entries = compiler->entries.items;
    *record = head;
    uint32_t *const *diagonals = compiler->compiled->diagonals;
    diagonals[DIRECTION_FORWARD][block] = diagonals[DIRECTION_BACKWARD][block] = NO_LEAF;
    for (uint32_t i = 0; i < head.term_count; i++) {
        BinTerm term = compiler->terms.items[i];
        LeafEntries leaf = {size, block_size(blocks, term.source), entries, term.count};
        terms[i] = (Term){term.source, leaf_of(compiler, &leaf, term.source == block), 1};
        if (term.source == block)
            diagonals[term.bin == block ? DIRECTION_FORWARD : DIRECTION_BACKWARD][block] = terms[i].leaf;
        compiler->places[term.bin] = 0;
        entries += leaf.count;
    }
    profiles[0] = profile_of(compiler, &flat, flat.exit_rates, size);
    if (flat.self_loops)
        profiles[1] = profile_of(compiler, &flat, flat.self_loops, size);
    return record;
}

static bool lies_in_runs(FlatCompiler *compiler) {
    BlockIndex count = compiler->engine->facts.blocks->count;
    for (BlockIndex block = count / SAMPLED_BLOCKS / 2; block < count; block += count / SAMPLED_BLOCKS)
        if (compiler->matrix->records[block])
            memory_free(compile_block(compiler, block));
    return (double)compiler->singles <= MOST_SINGLES * (double)compiler->listed;
}

void matrix_compile(Engine *engine, Side side) {
    Matrix *matrix = &engine->matrices[side];
    BlockIndex count = engine->facts.blocks->count;
    if (!matrix->flat || !matrix->resident || matrix->reaches || matrix->omits_sources || count < LEAST_BLOCKS ||
        engine->setup.sweeps_within_blocks ||
        (engine->facts.entry_count + engine->facts.state_count) * BYTES_AN_ENTRY > memory_available() / 4)
        return;
    CompiledMatrix *compiled = matrix->compiled = memory_alloc(1, sizeof *compiled);
    compiled->diagonals[DIRECTION_FORWARD] = memory_alloc(count, 2 * sizeof(uint32_t));
    compiled->diagonals[DIRECTION_BACKWARD] = compiled->diagonals[DIRECTION_FORWARD] + count;
    FlatCompiler compiler = {engine, matrix, compiled, .places = memory_alloc((size_t)count + 1, sizeof(uint32_t)),
                             .rates = memory_alloc(engine->largest_block, sizeof(double))};
    matrix->flat = !lies_in_runs(&compiler);
    Progress progress = {.task = "compiling", .unit = "blocks"};
    for (BlockIndex block = 0; !matrix->flat && block < count; block++) {
        progress_update(&progress, block, count, NULL);
        if (!matrix->records[block])
            continue;
        void *record = compile_block(&compiler, block);
        ARRAY_PUSH(compiled->records, record);
        matrix->records[block] = record;
    }
    progress_clear();
    interner_free(&compiler.leaves);
    interner_free(&compiler.profiles);
    ARRAY_FREE(compiler.entries);
    ARRAY_FREE(compiler.terms);
    memory_free(compiler.places);
    memory_free(compiler.rates);
    if (matrix->flat) {
        matrix_free_compiled(matrix);
        return;
    }
    matrix->library = &compiled->library;
    memcpy(matrix->diagonals, compiled->diagonals, sizeof matrix->diagonals);
    memory_unmap(matrix->resident, matrix->resident_bytes);
    matrix->resident = memory_map(matrix->resident_bytes = 0, false);
}

void matrix_free_compiled(Matrix *matrix) {
    CompiledMatrix *compiled = matrix->compiled;
    if (!compiled)
        return;
    for (size_t i = 0; i < compiled->records.count; i++)
        memory_free(compiled->records.items[i]);
    ARRAY_FREE(compiled->records);
    library_free(&compiled->library);
    memory_free(compiled->diagonals[DIRECTION_FORWARD]);
    memory_free(compiled);
    matrix->compiled = NULL;
}
