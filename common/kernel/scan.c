#include "common/kernel/scan.h"

#include <stdlib.h>

#include "common/base/hash.h"

/* In instructions, for a chunk and for each of its parts. */
static const double ROWS_COST = 80, ENTRY_COST = 8, SCAN_COST = 30, BAND_COST = 8;
static const double NEAR_BAND_COST = 24; /* its load overlaps the last store, and must wait for that to finish */
static const double SURPRISE_COST = 60;  /* of a chunk with other parts than the last, which is a mispredicted branch */
static const double LANES_GAIN = 3;      /* on the rows: a step seldom fills its lanes, and must transpose them */
static const double LEAST_GAIN = 1.5;
enum { MOST_ENTRIES = 32 * LANES }; /* of a chunk: one with more, such as the target of a reset, counts as knotted */

typedef struct {
    const LeafProgram *leaf;
    Interner rates;
    ARRAY(ScanBand) bands;
    ARRAY(LeafEntry) entries; /* of the chunk in hand, by distance */
} ScanBuilder;

static int32_t distance_of(LeafEntry entry) {
    return (int32_t)entry.source - (int32_t)entry.target;
}

/* Returns whether the chunk is knotted. Its rows are alike and short, so each entry is sorted in as it comes. */
static bool list_chunk(ScanBuilder *builder, uint32_t chunk) {
    const LeafProgram *leaf = builder->leaf;
    bool is_knotted = false;
    builder->entries.count = 0;
    for (uint32_t row = chunk * LANES; row < (chunk + 1) * LANES; row++)
        for (uint32_t i = leaf->row_starts[row]; i < leaf->row_starts[row + 1]; i++) {
            LeafEntry entry = {row, cell_source(leaf, leaf->cells[i]),
                               leaf->rates[leaf->has_entry_rates ? i : leaf->cells[i] >> leaf->source_bits]};
            if (builder->entries.count == MOST_ENTRIES)
                return true;
            ARRAY_PUSH(builder->entries, entry);
            LeafEntry *place = builder->entries.items + builder->entries.count - 1;
            for (; place > builder->entries.items && distance_of(place[-1]) > distance_of(entry); place--)
                *place = place[-1];
            *place = entry;
            is_knotted |= entry.source / LANES == chunk && abs(distance_of(entry)) != 1;
        }
    return is_knotted;
}

static uint32_t chunk_count(const LeafProgram *leaf) {
    return (leaf->target_count + LANES - 1) / LANES;
}

typedef struct {
    double by_rows, by_scan;
    size_t band_count; /* SIZE_MAX where it is knotted */
} ChunkCost;

static ChunkCost cost_of(ScanBuilder *builder, uint32_t chunk) {
    bool is_knotted = list_chunk(builder, chunk);
    const LeafEntry *entries = builder->entries.items;
    ChunkCost cost = {ROWS_COST + ENTRY_COST * (double)builder->entries.count, SCAN_COST, 0};
    if (is_knotted)
        return (ChunkCost){cost.by_rows, SCAN_COST + cost.by_rows, SIZE_MAX};
    for (size_t i = 0; i < builder->entries.count; i++) {
        int32_t distance = distance_of(entries[i]);
        if (abs(distance) == 1 || (i > 0 && distance_of(entries[i - 1]) == distance))
            continue;
        cost.by_scan += abs(distance) < 2 * LANES ? NEAR_BAND_COST : BAND_COST;
        cost.band_count++;
    }
    return cost;
}

/* Over the rows, from a sample of the chunks. */
static double estimate_gain(ScanBuilder *builder) {
    enum { SAMPLES = 24 };
    uint32_t count = chunk_count(builder->leaf);
    double by_rows = 0, by_scan = 0;
    for (uint32_t sample = 0; sample < LESSER(SAMPLES, count); sample++) {
        uint32_t chunk = count <= SAMPLES ? sample : (uint32_t)(hash_mix(1, sample) % count);
        ChunkCost own = cost_of(builder, chunk), next = cost_of(builder, (chunk + 1) % count);
        by_rows += own.by_rows;
        by_scan += own.by_scan + (own.band_count != next.band_count ? SURPRISE_COST : 0);
    }
    return by_rows / by_scan;
}

static void add_bands(ScanBuilder *builder, uint32_t first_row, ScanChunk *chunk) {
    for (size_t i = 0; i < builder->entries.count;) {
        const LeafEntry *entries = builder->entries.items;
        int32_t distance = distance_of(entries[i]);
        double rates[LANES] = {0};
        ScanBand band = {.source = (int32_t)first_row + distance};
        for (; i < builder->entries.count && distance_of(entries[i]) == distance; i++) {
            band.mask |= 1U << entries[i].target % LANES;
            rates[entries[i].target % LANES] += entries[i].rate;
        }
        band.rates = interner_add(&builder->rates, rates, sizeof rates, NULL) * LANES;
        if (abs(distance) == 1)
            chunk->nearest[distance < 0 ? DIRECTION_FORWARD : DIRECTION_BACKWARD] = band;
        else
            ARRAY_PUSH(builder->bands, band);
    }
}

/* At its peak, if the next chunk is the fullest: the lists grow by steps, and are then copied. */
static uint64_t most_bytes_of(const ScanBuilder *builder) {
    enum { COPIES = 4 };
    return chunk_count(builder->leaf) * sizeof(ScanChunk) +
           COPIES * ((builder->bands.count + MOST_ENTRIES) * sizeof(ScanBand) + builder->rates.keys.count +
                     (size_t)MOST_ENTRIES * LANES * sizeof(double));
}

/* NULL where it lacks the room. */
static ScanChunk *make_chunks(ScanBuilder *builder, uint64_t most_bytes) {
    ScanChunk *chunks = memory_alloc(chunk_count(builder->leaf), sizeof *chunks);
    interner_add(&builder->rates, (double[LANES]){0}, LANES * sizeof(double), NULL); /* for a lack of neighbours */
    for (uint32_t number = 0; number < chunk_count(builder->leaf); number++) {
        if (most_bytes_of(builder) > LESSER(most_bytes, UINT32_MAX)) {
            memory_free(chunks);
            return NULL;
        }
        chunks[number] = (ScanChunk){(uint32_t)builder->bands.count, .is_knotted = list_chunk(builder, number)};
        if (!chunks[number].is_knotted)
            add_bands(builder, number * LANES, &chunks[number]);
        chunks[number].end = (uint32_t)builder->bands.count;
    }
    return chunks;
}

Scan scan_create(const LeafProgram *leaf, bool has_lanes, uint64_t most_bytes) {
    ScanBuilder builder = {.leaf = leaf};
    Scan scan = {0};
    if (most_bytes_of(&builder) <= most_bytes && estimate_gain(&builder) > (has_lanes ? LANES_GAIN : LEAST_GAIN) &&
        (scan.chunks = make_chunks(&builder, most_bytes))) {
        size_t count = (size_t)interner_count(&builder.rates) * LANES;
        scan.bands = memory_copy(builder.bands.items, builder.bands.count, sizeof *scan.bands);
        scan.rates = memory_copy(rates_in(&builder.rates), count, sizeof(double));
        scan.narrow_rates = memory_resize(NULL, count, sizeof(float));
        for (size_t i = 0; i < count; i++)
            scan.narrow_rates[i] = (float)scan.rates[i];
    }
    interner_free(&builder.rates);
    ARRAY_FREE(builder.bands);
    ARRAY_FREE(builder.entries);
    return scan;
}

void scan_free(Scan *scan) {
    memory_free(scan->chunks);
    memory_free(scan->bands);
    memory_free(scan->rates);
    memory_free(scan->narrow_rates);
}
