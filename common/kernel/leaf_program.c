#include "common/kernel/leaf_program.h"

#include <string.h>

#include "common/base/record.h"

enum { LEAST_RUN_CHUNKS = 6, LEAST_TILE_ENTRIES = 4, LEAST_FOLD = 2 * LANES };

/* The entries of one chunk on one diagonal. */
typedef struct {
    int32_t source;
    unsigned mask, count;
    bool is_mixed; /* its rates differ */
    double rates[LANES];
} Strip;

/* A few rates make up most entries, and are found here sooner than in a table. */
typedef struct {
    double rate;
    uint32_t number_after;
} RecentRate;
enum { RECENT_BITS = 6, RECENT_RATES = 1 << RECENT_BITS };

static inline uint32_t number_of_rate(Interner *table, RecentRate *recent, double rate) {
    RecentRate *slot = &recent[word_from_real(rate) * UINT64_C(0x9e3779b97f4a7c15) >> (64 - RECENT_BITS)];
    if (slot->rate != rate || slot->number_after == 0)
        *slot = (RecentRate){rate, interner_add(table, &rate, sizeof rate, NULL) + 1};
    return slot->number_after - 1;
}

typedef struct {
    RecentRate recent[RECENT_RATES];
    ARRAY(LeafRun) runs, open_runs, folds;
    ARRAY(Tile) tiles;
    ARRAY(MixedTile) mixed;
    ARRAY(Single) singles;
} ProgramBuilder;

/* The rows of a chunk, each sorted by source, while they are merged into strips. */
typedef struct {
    const LeafEntry *next[LANES], *ends[LANES];
    int32_t diagonals[LANES]; /* of the next entries, as Strip.source; INT32_MAX at a row's end */
} ChunkRows;

static inline void find_diagonal(ChunkRows *rows, int lane) {
    rows->diagonals[lane] = rows->next[lane] < rows->ends[lane] ? (int32_t)rows->next[lane]->source - lane : INT32_MAX;
}

static bool next_strip(ChunkRows *rows, Strip *strip) {
    *strip = (Strip){.source = INT32_MAX};
#pragma GCC unroll 8
    for (int lane = 0; lane < LANES; lane++)
        strip->source = LESSER(strip->source, rows->diagonals[lane]);
    if (strip->source == INT32_MAX)
        return false;
#pragma GCC unroll 8
    for (int lane = 0; lane < LANES; lane++)
        strip->mask |= (unsigned)(rows->diagonals[lane] == strip->source) << lane;
    double first_rate = rows->next[__builtin_ctz(strip->mask)]->rate;
    for (unsigned left = strip->mask; left; left &= left - 1, strip->count++) {
        int lane = __builtin_ctz(left);
        strip->rates[lane] = rows->next[lane]++->rate;
        strip->is_mixed |= strip->rates[lane] != first_rate;
        find_diagonal(rows, lane);
    }
    return true;
}

static void close_run(ProgramBuilder *builder, LeafRun run) {
    if (run.length >= LEAST_RUN_CHUNKS * LANES) {
        ARRAY_PUSH(builder->runs, run);
        return;
    }
    for (uint32_t k = 0; k < run.length; k += LANES)
        ARRAY_PUSH(builder->tiles,
                   (Tile){(run.target + k) / LANES << LANES | ALL_LANES, (int32_t)(run.source + k), run.rate});
}

static void close_runs_before(ProgramBuilder *builder, uint32_t target) {
    size_t kept = 0;
    for (size_t i = 0; i < builder->open_runs.count; i++) {
        LeafRun run = builder->open_runs.items[i];
        if (run.target + run.length < target)
            close_run(builder, run);
        else
            builder->open_runs.items[kept++] = run;
    }
    builder->open_runs.count = kept;
}

static void extend_run(ProgramBuilder *builder, uint32_t target, uint32_t source, double rate) {
    for (size_t i = 0; i < builder->open_runs.count; i++) {
        LeafRun *run = &builder->open_runs.items[i];
        if (run->target + run->length == target && run->source + run->length == source && run->rate == rate) {
            run->length += LANES;
            return;
        }
    }
    ARRAY_PUSH(builder->open_runs, (LeafRun){target, source, LANES, rate});
}

static void add_singles(Library *library, ProgramBuilder *builder, uint32_t target, const Strip *strip) {
    for (unsigned left = strip->mask; left; left &= left - 1) {
        uint32_t lane = (uint32_t)__builtin_ctz(left);
        uint64_t number = number_of_rate(&library->single_rates, builder->recent, strip->rates[lane]);
        uint32_t source = (uint32_t)strip->source + lane;
        ARRAY_PUSH(builder->singles, (number << SINGLE_INDEX_BITS | source) << SINGLE_INDEX_BITS | (target + lane));
    }
}

static void add_strip(Library *library, ProgramBuilder *builder, uint32_t target, const Strip *strip) {
    double rate = strip->rates[__builtin_ctz(strip->mask)];
    uint32_t place = target / LANES << LANES | strip->mask;
    if (strip->count < LEAST_TILE_ENTRIES && interner_count(&library->single_rates) + LANES < MOST_SINGLE_RATES) {
        add_singles(library, builder, target, strip);
    } else if (!strip->is_mixed && strip->mask == ALL_LANES) {
        extend_run(builder, target, (uint32_t)strip->source, rate);
    } else if (!strip->is_mixed) {
        ARRAY_PUSH(builder->tiles, (Tile){place, strip->source, rate});
    } else {
        uint32_t number = interner_add(&library->mixed_rates, strip->rates, sizeof strip->rates, NULL);
        ARRAY_PUSH(builder->mixed, (MixedTile){place, strip->source, number * LANES});
    }
}

static void cut_into_tiles(Library *library, ProgramBuilder *builder, const LeafEntries *leaf) {
    for (const LeafEntry *entry = leaf->entries, *end = entry + leaf->count; entry < end;) {
        uint32_t target = entry->target / LANES * LANES;
        ChunkRows rows;
        for (uint32_t lane = 0; lane < LANES; lane++) {
            rows.next[lane] = entry;
            while (entry < end && entry->target == target + lane)
                entry++;
            rows.ends[lane] = entry;
            find_diagonal(&rows, (int)lane);
        }
        close_runs_before(builder, target);
        for (Strip strip; next_strip(&rows, &strip);)
            add_strip(library, builder, target, &strip);
    }
    close_runs_before(builder, UINT32_MAX);
}

/* How many entries, from number `first` on, could be one fold. */
static uint32_t fold_length(const LeafEntries *leaf, size_t first) {
    const LeafEntry *entries = leaf->entries + first;
    uint32_t length = 1;
    while (first + length < leaf->count && entries[length].target == entries->target &&
           entries[length].source == entries->source + length && entries[length].rate == entries->rate)
        length++;
    return length;
}

static void cut_into_pieces(Library *library, ProgramBuilder *builder, const LeafEntries *leaf) {
    LeafEntry *rest = NULL; /* a copy is made only once there is a fold */
    size_t kept = 0;
    for (size_t i = 0, length; i < leaf->count; i += length) {
        const LeafEntry *entry = &leaf->entries[i];
        length = fold_length(leaf, i);
        if (length >= LEAST_FOLD) {
            ARRAY_PUSH(builder->folds, (LeafRun){entry->target, entry->source, (uint32_t)length, entry->rate});
            rest = rest ? rest : memory_copy(leaf->entries, leaf->count, sizeof *rest);
            continue;
        }
        if (rest)
            memcpy(rest + kept, entry, length * sizeof *rest);
        kept += length;
    }
    cut_into_tiles(library, builder,
                   &(LeafEntries){leaf->target_count, leaf->source_count, rest ? rest : leaf->entries, kept});
    memory_free(rest);
}

static bool is_shift(const LeafEntries *leaf) {
    const LeafEntry *entries = leaf->entries;
    bool shift = leaf->count == leaf->target_count && leaf->count > 0;
    for (uint32_t k = 0; shift && k < leaf->target_count; k++)
        shift = entries[k].target == k && entries[k].source == entries->source + k && entries[k].rate == entries->rate;
    return shift;
}

/* The nearest source has the newest value, which a row must wait for; so it goes last, whatever the direction. */
static void put_nearest_last(LeafProgram *program, const LeafEntries *leaf) {
    uint32_t *sorted = memory_resize(NULL, leaf->count, sizeof *sorted);
    for (uint32_t row = 0; row < leaf->target_count; row++) {
        uint32_t low = program->row_starts[row], high = program->row_starts[row + 1];
        for (uint32_t at = low; low < high; at++) {
            bool low_is_further =
                (uint64_t)leaf->entries[low].source + leaf->entries[high - 1].source <= 2 * (uint64_t)row;
            sorted[at] = program->cells[low_is_further ? low++ : --high];
        }
    }
    memory_free(program->cells);
    program->cells = sorted;
}

static void keep_rows(LeafProgram *program, const LeafEntries *leaf) {
    uint32_t padded = (uint32_t)round_up(leaf->target_count, MOST_LANES);
    program->row_starts = memory_alloc(padded + 1, sizeof *program->row_starts);
    program->cells = memory_resize(NULL, leaf->count, sizeof *program->cells);
    while (UINT32_C(1) << program->source_bits < leaf->source_count)
        program->source_bits++;
    Interner rates = {0};
    RecentRate recent[RECENT_RATES] = {0};
    for (size_t i = 0; i < leaf->count; i++) {
        const LeafEntry *entry = &leaf->entries[i];
        uint64_t number = number_of_rate(&rates, recent, entry->rate);
        program->row_starts[entry->target + 1]++;
        program->cells[i] = (uint32_t)(number << program->source_bits) | entry->source;
        program->has_entry_rates |= number << program->source_bits > UINT32_MAX;
    }
    for (uint32_t k = 0; k < padded; k++)
        program->row_starts[k + 1] += program->row_starts[k];
    program->rates = program->has_entry_rates ? memory_resize(NULL, leaf->count, sizeof(double))
                                              : memory_copy(rates_in(&rates), interner_count(&rates), sizeof(double));
    for (size_t i = 0; program->has_entry_rates && i < leaf->count; i++)
        program->rates[i] = leaf->entries[i].rate;
    program->rate_count = program->has_entry_rates ? (uint32_t)leaf->count : interner_count(&rates);
    program->narrow_rates = memory_resize(NULL, program->rate_count, sizeof(float));
    for (size_t i = 0; i < program->rate_count; i++)
        program->narrow_rates[i] = (float)program->rates[i];
    if (!program->has_entry_rates)
        put_nearest_last(program, leaf);
    interner_free(&rates);
}

#define TAKE(array) ((array).count ? memory_resize((array).items, (array).count, sizeof *(array).items) : NULL)

void library_add_leaf(Library *library, const LeafEntries *leaf, bool on_diagonal) {
    ProgramBuilder builder = {0};
    bool shift = is_shift(leaf);
    if (shift)
        ARRAY_PUSH(builder.runs, (LeafRun){0, leaf->entries->source, leaf->target_count, leaf->entries->rate});
    else
        cut_into_pieces(library, &builder, leaf);
    LeafProgram program = {.target_count = leaf->target_count,
                           .is_shift = shift,
                           .run_count = (uint32_t)builder.runs.count,
                           .fold_count = (uint32_t)builder.folds.count,
                           .tile_count = (uint32_t)builder.tiles.count,
                           .mixed_count = (uint32_t)builder.mixed.count,
                           .single_count = (uint32_t)builder.singles.count,
                           .singles = TAKE(builder.singles),
                           .runs = TAKE(builder.runs),
                           .folds = TAKE(builder.folds),
                           .tiles = TAKE(builder.tiles),
                           .mixed = TAKE(builder.mixed)};
    ARRAY_FREE(builder.open_runs);
    if (on_diagonal)
        keep_rows(&program, leaf);
    ARRAY_PUSH(library->leaves, program);
}

void library_add_profile(Library *library, const double *values, uint32_t count) {
    size_t length = round_up(count, MOST_LANES);
    ARRAY_PUSH(library->profiles,
               (Profile){memcpy(memory_alloc(length, sizeof *values), values, count * sizeof *values), length});
}

void library_free(Library *library) {
    for (size_t i = 0; i < library->leaves.count; i++) {
        LeafProgram *program = &library->leaves.items[i];
        void *parts[] = {program->runs,       program->folds, program->tiles, program->mixed,       program->singles,
                         program->row_starts, program->cells, program->rates, program->narrow_rates};
        for (size_t part = 0; part < COUNT_OF(parts); part++)
            memory_free(parts[part]);
    }
    for (size_t i = 0; i < library->profiles.count; i++)
        memory_free(library->profiles.items[i].values);
    ARRAY_FREE(library->leaves);
    ARRAY_FREE(library->profiles);
    interner_free(&library->mixed_rates);
    interner_free(&library->single_rates);
}
