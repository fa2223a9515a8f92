#include "common/kernel/family.h"

#include <string.h>

#include "common/base/hash.h"

enum { LEAST_ENTRIES_A_KIND = 2 }; /* each step copies the rates of its kinds into the lanes */

typedef struct {
    const LeafProgram *leaves;
    Kin *kin;
    uint64_t most_used;
    uint16_t *pairs; /* by kind and number of a rate: 0, or the new kind plus 1 */
} FamilyFinder;

static uint32_t entry_count(const LeafProgram *leaf) {
    return leaf->row_starts[leaf->target_count];
}

static uint64_t hash_pattern(const LeafProgram *leaf) {
    uint64_t hash = hash_checksum(leaf->row_starts, ((size_t)leaf->target_count + 1) * sizeof *leaf->row_starts);
    for (uint32_t i = 0; i < entry_count(leaf); i++)
        hash = hash * UINT64_C(0x9e3779b97f4a7c15) + cell_source(leaf, leaf->cells[i]);
    return hash;
}

static bool have_one_pattern(const LeafProgram *a, const LeafProgram *b) {
    bool same = a->target_count == b->target_count && a->source_bits == b->source_bits &&
                memcmp(a->row_starts, b->row_starts, ((size_t)a->target_count + 1) * sizeof *a->row_starts) == 0;
    for (uint32_t i = 0; same && i < entry_count(a); i++)
        same = cell_source(a, a->cells[i] ^ b->cells[i]) == 0;
    return same;
}

/* Splits the kinds where this leaf has several rates in one. False, with the cells as they were, where that would make
 * too many. */
static bool split_kinds(const FamilyFinder *finder, Kin *head, const LeafProgram *leaf) {
    uint32_t bits = leaf->source_bits, count = 0;
    memset(finder->pairs, 0, (size_t)head->kind_count * leaf->rate_count * sizeof *finder->pairs);
    for (uint32_t i = 0; i < entry_count(leaf) && count <= MOST_KINDS; i++) {
        uint16_t *pair = &finder->pairs[(head->cells[i] >> bits) * leaf->rate_count + (leaf->cells[i] >> bits)];
        *pair = *pair ? *pair : (uint16_t)++count;
    }
    if (count > LESSER(MOST_KINDS, entry_count(leaf) / LEAST_ENTRIES_A_KIND))
        return false;
    for (uint32_t i = 0; i < entry_count(leaf); i++) {
        uint32_t kind = finder->pairs[(head->cells[i] >> bits) * leaf->rate_count + (leaf->cells[i] >> bits)] - 1U;
        head->cells[i] = kind << bits | cell_source(leaf, leaf->cells[i]);
    }
    head->kind_count = count;
    return true;
}

static void join(const FamilyFinder *finder, uint32_t number, uint32_t first) {
    const LeafProgram *leaf = &finder->leaves[number];
    Kin *head = &finder->kin[first];
    if (!have_one_pattern(leaf, &finder->leaves[first]) ||
        memory_used() + entry_count(leaf) * sizeof *head->cells > finder->most_used)
        return;
    if (!head->cells) {
        head->cells = memory_copy(finder->leaves[first].cells, entry_count(leaf), sizeof *head->cells);
        head->kind_count = finder->leaves[first].rate_count;
    }
    if (split_kinds(finder, head, leaf))
        finder->kin[number] = (Kin){first, .cells = head->cells};
}

static void list_rates(const LeafProgram *leaf, Kin *kin, uint32_t kind_count) {
    kin->kind_count = (uint32_t)round_up(kind_count, MOST_LANES);
    kin->rates = memory_alloc(kin->kind_count, sizeof *kin->rates);
    for (uint32_t i = 0; i < entry_count(leaf); i++)
        kin->rates[kin->cells[i] >> leaf->source_bits] = leaf->rates[leaf->cells[i] >> leaf->source_bits];
}

Kin *families_find(const Library *library, const bool *wanted, uint64_t most_bytes) {
    enum { BYTES_A_PATTERN = 64, PAIRS = MOST_KINDS * MOST_KINDS };
    size_t count = library->leaves.count;
    uint64_t reserved = count * (sizeof(Kin) + sizeof(uint32_t)) + PAIRS * sizeof(uint16_t);
    for (size_t i = 0; i < count; i++)
        reserved += wanted[i] ? BYTES_A_PATTERN + MOST_KINDS * sizeof(double) : 0;
    if (reserved > most_bytes)
        return NULL;
    uint64_t most_used = memory_used() + most_bytes - reserved + PAIRS * sizeof(uint16_t);
    FamilyFinder finder = {library->leaves.items, memory_alloc(count, sizeof(Kin)), most_used,
                           memory_resize(NULL, PAIRS, sizeof(uint16_t))};
    uint32_t *firsts = memory_alloc(count, sizeof *firsts); /* by pattern */
    Interner patterns = {0};
    for (uint32_t number = 0; number < count; number++) {
        const LeafProgram *leaf = &finder.leaves[number];
        bool is_new = false;
        finder.kin[number].head = number;
        if (!wanted[number] || leaf->has_entry_rates || leaf->rate_count > MOST_KINDS)
            continue;
        uint32_t pattern = interner_add(&patterns, &(uint64_t){hash_pattern(leaf)}, sizeof(uint64_t), &is_new);
        if (!is_new)
            join(&finder, number, firsts[pattern]);
        if (finder.kin[number].head == number)
            firsts[pattern] = number;
    }
    for (uint32_t number = 0; number < count; number++)
        if (finder.kin[number].cells)
            list_rates(&finder.leaves[number], &finder.kin[number], finder.kin[finder.kin[number].head].kind_count);
    interner_free(&patterns);
    memory_free(firsts);
    memory_free(finder.pairs);
    return finder.kin;
}

void families_free(Kin *kin, size_t leaf_count) {
    for (size_t number = 0; kin && number < leaf_count; number++) {
        memory_free(kin[number].head == number ? kin[number].cells : NULL);
        memory_free(kin[number].rates);
    }
    memory_free(kin);
}
