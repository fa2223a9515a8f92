#include "formats/msr/leaf.h"

#include <math.h>

#include "common/base/interner.h"

static double common_scale(const LeafEntries *leaf) {
    double scale = leaf->entries[0].rate;
    for (size_t i = 0; i < leaf->count; i++)
        if (leaf->entries[i].rate < 1e-100 || leaf->entries[i].rate > 1e100)
            return 1; /* a ratio, or its product with a term's scale, might not be a normal number */
    return scale;
}

double leaf_encode(Bytes *bytes, const LeafEntries *leaf) {
    double scale = common_scale(leaf);
    Interner values = {0};
    uint32_t *numbers = memory_resize(NULL, leaf->count, sizeof *numbers);
    uint32_t *lengths = memory_alloc(leaf->target_count, sizeof *lengths), longest = 0;
    for (size_t i = 0; i < leaf->count; i++) {
        const LeafEntry *entry = &leaf->entries[i];
        double value = entry->rate / scale;
        bool repeats = i > 0 && entry->rate == entry[-1].rate;
        numbers[i] = repeats ? numbers[i - 1] : interner_add(&values, &value, sizeof value, NULL);
        lengths[entry->target]++;
        longest = GREATER(longest, lengths[entry->target]);
    }
    LeafHeader header = {leaf->count, leaf->target_count, leaf->source_count, .value_count = interner_count(&values)};
    while (UINT64_C(1) << header.source_bits < leaf->source_count)
        header.source_bits++;
    header.entry_bytes = (uint64_t)header.value_count << header.source_bits <= UINT64_C(1) << 32 ? 4 : 8;
    header.length_bytes = longest <= UINT8_MAX ? 1 : 4;

    bytes->count = 0;
    bytes_put(bytes, &header, sizeof header);
    bytes_put(bytes, values.keys.items, header.value_count * sizeof(double));
    for (size_t i = 0; i < leaf->count; i++) {
        uint64_t entry = (uint64_t)numbers[i] << header.source_bits | leaf->entries[i].source;
        bytes_put(bytes, &entry, header.entry_bytes);
    }
    for (uint32_t row = 0; row < leaf->target_count; row++)
        bytes_put(bytes, &lengths[row], header.length_bytes);
    bytes_pad(bytes, 8);
    memory_free(lengths);
    memory_free(numbers);
    interner_free(&values);
    return scale;
}

static const void *entries_of(const LeafHeader *header) {
    return (const double *)(header + 1) + header->value_count;
}

static uint64_t entry_at(const LeafHeader *header, uint64_t i) {
    const void *entries = entries_of(header);
    return header->entry_bytes == 4 ? ((const uint32_t *)entries)[i] : ((const uint64_t *)entries)[i];
}

static uint32_t source_of(const LeafHeader *header, uint64_t entry) {
    return (uint32_t)(entry & ((UINT64_C(1) << header->source_bits) - 1));
}

static uint32_t row_length(const LeafHeader *header, uint32_t row) {
    const void *lengths = (const char *)entries_of(header) + header->entry_count * header->entry_bytes;
    return header->length_bytes == 1 ? ((const uint8_t *)lengths)[row] : ((const uint32_t *)lengths)[row];
}

static bool rows_are_sound(const LeafHeader *header) {
    uint64_t at = 0;
    for (uint32_t row = 0; row < header->target_count; row++) {
        uint64_t end = at + row_length(header, row);
        if (end > header->entry_count)
            return false;
        for (int64_t previous = -1; at < end; at++) {
            uint64_t entry = entry_at(header, at);
            uint32_t source = source_of(header, entry);
            if (source >= header->source_count || source <= previous ||
                entry >> header->source_bits >= header->value_count)
                return false;
            previous = source;
        }
    }
    return at == header->entry_count;
}

void leaf_check(Reader *reader) {
    const unsigned char *start = reader->at;
    const LeafHeader *header = reader_take(reader, 1, sizeof *header);
    if (!header || header->source_bits > 31 || (header->entry_bytes != 4 && header->entry_bytes != 8) ||
        (header->length_bytes != 1 && header->length_bytes != 4) || header->entry_count > UINT32_MAX ||
        header->target_count > MOST_BLOCK_STATES || header->source_count > MOST_BLOCK_STATES) {
        reader->failed = true;
        return;
    }
    const double *values = reader_take(reader, header->value_count, sizeof *values);
    reader_take(reader, header->entry_count, header->entry_bytes);
    reader_take(reader, header->target_count, header->length_bytes);
    reader_take(reader, (uint64_t)(start - reader->at) % 8, 1);
    for (uint32_t i = 0; i < header->value_count && !reader->failed; i++)
        reader->failed = !(values[i] > 0 && isfinite(values[i]));
    reader->failed = reader->failed || !rows_are_sound(header);
}

LeafEntries leaf_decode(const LeafHeader *header, LeafEntryArray *buffer) {
    const double *values = (const double *)(header + 1);
    ARRAY_RESERVE(*buffer, header->entry_count);
    uint64_t at = 0;
    for (uint32_t row = 0; row < header->target_count; row++)
        for (uint64_t end = at + row_length(header, row); at < end; at++) {
            uint64_t entry = entry_at(header, at);
            buffer->items[at] = (LeafEntry){row, source_of(header, entry), values[entry >> header->source_bits]};
        }
    return (LeafEntries){header->target_count, header->source_count, buffer->items, header->entry_count};
}
