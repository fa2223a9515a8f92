#include "common/space/sorted_list.h"

void sorted_list_init(SortedList *list, size_t words, uint64_t memory_bytes, const char *scratch_directory) {
    *list = (SortedList){.words = words};
    paged_array_init(&list->records, words * sizeof(uint64_t), PAGE_FOR_SCANS, memory_bytes, scratch_directory);
}

void sorted_list_free(SortedList *list) {
    paged_array_free(&list->records);
    ARRAY_FREE(list->heads);
}

void sorted_list_append(SortedList *list, const uint64_t *record) {
    if ((list->records.count & (paged_array_page_records(&list->records) - 1)) == 0)
        for (size_t i = 0; i < list->words; i++)
            ARRAY_PUSH(list->heads, record[i]);
    record_copy(paged_array_append(&list->records), record, list->words);
}

/* How many of the records are below the key. */
static uint64_t count_below(const uint64_t *records, uint64_t count, const uint64_t *key, size_t words) {
    uint64_t low = 0;
    while (count > 1) {
        uint64_t half = count / 2;
        const uint64_t *middle = records + (low + half - 1) * words;
        low += (words == 1 ? *middle < *key : record_compare(middle, key, words) < 0) ? half : 0;
        count -= half;
    }
    return low + (count && record_compare(records + low * words, key, words) < 0);
}

bool sorted_list_find(SortedList *list, const uint64_t *key, uint64_t *position) {
    size_t words = list->words;
    uint64_t pages = list->heads.count / words, page = count_below(list->heads.items, pages, key, words);
    *position = LESSER(page << list->records.page_bits, list->records.count);
    if (page < pages && record_compare(list->heads.items + page * words, key, words) == 0)
        return true;
    if (page == 0)
        return false;
    uint64_t first = (page - 1) << list->records.page_bits, count = paged_array_span(&list->records, first);
    const uint64_t *records = sorted_list_at(list, first);
    uint64_t below = count_below(records, count, key, words);
    *position = first + below;
    return below < count && record_compare(records + below * words, key, words) == 0;
}

bool sorted_list_advance(SortedList *list, const uint64_t *key, uint64_t *position) {
    size_t words = list->words, next_head = ((*position >> list->records.page_bits) + 1) * words;
    if (*position == list->records.count)
        return false;
    if (*position == 0 ||
        (next_head < list->heads.count && record_compare(list->heads.items + next_head, key, words) <= 0))
        return sorted_list_find(list, key, position);
    const uint64_t *records = sorted_list_at(list, *position);
    uint64_t count = paged_array_span(&list->records, *position), reach = 1;
    while (reach < count && record_compare(records + (reach - 1) * words, key, words) < 0)
        reach *= 2;
    uint64_t below = reach / 2;
    below += count_below(records + below * words, LESSER(reach, count) - below, key, words);
    *position += below;
    return below < count && record_compare(records + below * words, key, words) == 0;
}
