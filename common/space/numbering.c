#include "common/space/numbering.h"

#include "common/base/progress.h"
#include "common/base/sorter.h"
#include "common/space/store.h"

enum { PIECE_STATES = 512, SORTER_SHARE = 4, ARRAY_SHARE = 8 };

static Sorter *start_sorter(const Space *space, size_t words) {
    return sorter_create(words, memory_available() / SORTER_SHARE, space->store->directory);
}

/* Appends the last word of each record to a new array, and frees the sorter. */
static bool drain(const Space *space, Sorter *sorter, size_t words, bool ok, PagedArray *array, Error *error) {
    paged_array_init(array, sizeof(uint64_t), PAGE_FOR_JUMPS, memory_available() / ARRAY_SHARE,
                     space->store->directory);
    ok = ok && sorter_finish(sorter, error);
    for (const uint64_t *record; ok && (ok = sorter_next(sorter, &record, error)) && record;)
        paged_array_set(array, array->count++, record[words - 1]);
    sorter_free(sorter);
    progress_clear();
    return ok && paged_array_check(array, error);
}

/* Packs the values in the declared order, from the top bit of the first word down. Returns the number of words. */
static size_t pack_key(const Model *model, const VariableRange *ranges, const int32_t *values, uint64_t *key) {
    size_t word = 0;
    unsigned left = 64;
    key[0] = 0;
    for (size_t place = 0; place < model->variables.count; place++) {
        uint32_t v = model->declared.items[place];
        unsigned bits = 64 - (unsigned)__builtin_clzll(GREATER(range_width(ranges[v]) - 1, 1));
        if (bits > left) {
            key[++word] = 0;
            left = 64;
        }
        key[word] |= (uint64_t)((int64_t)values[v] - ranges[v].low) << (left -= bits);
    }
    return word + 1;
}

static bool sort_states(Space *space, PagedArray *inner, Error *error) {
    const Model *model = space->model;
    size_t width = model->variables.count;
    VariableRange *ranges = ranges_find(space, error);
    int32_t *values = memory_alloc(PIECE_STATES * width, sizeof *values);
    uint64_t *record = memory_alloc(width + 2, sizeof *record);
    size_t words = 1 + (ranges ? pack_key(model, ranges, values, record) : 1);
    Sorter *sorter = start_sorter(space, words);
    Progress progress = {.task = "ordering", .unit = "states"};
    double numbers[PIECE_STATES];
    bool ok = ranges != NULL;
    for (StateIndex first = 0; ok && first < space->state_count; first += PIECE_STATES) {
        size_t count = LESSER(PIECE_STATES, space->state_count - first);
        ok = width > 0 ? space_states(space, first, count, values, error)
                       : space_table(space, model->declared_table, first, count, numbers, error);
        for (size_t k = 0; ok && k < count; k++) {
            pack_key(model, ranges, values + k * width, record);
            record[0] = width > 0 ? record[0] : word_from_real(numbers[k]);
            record[words - 1] = first + k;
            ok = sorter_add(sorter, record, error);
        }
        progress_update(&progress, (double)first, (double)space->state_count, NULL);
    }
    memory_free(record);
    memory_free(values);
    memory_free(ranges);
    return drain(space, sorter, words, ok, inner, error);
}

bool numbering_to_inner(Space *space, StateIndex *state, Error *error) {
    PagedArray *inner = &space->store->inner_numbers;
    if (!model_is_reordered(space->model))
        return true;
    if (inner->count == 0 && !sort_states(space, inner, error))
        return false;
    *state = paged_array_get(inner, *state);
    return paged_array_check(inner, error);
}

bool numbering_to_declared(Space *space, StateIndex *state, Error *error) {
    PagedArray *declared = &space->store->declared_numbers;
    if (!model_is_reordered(space->model))
        return true;
    if (declared->count == 0) {
        bool ok = numbering_to_inner(space, &(StateIndex){0}, error);
        Sorter *sorter = start_sorter(space, 2);
        for (StateIndex number = 0; ok && number < space->state_count; number++) {
            uint64_t record[] = {number, number};
            ok = numbering_to_inner(space, record, error) && sorter_add(sorter, record, error);
        }
        if (!drain(space, sorter, 2, ok, declared, error))
            return false;
    }
    *state = paged_array_get(declared, *state);
    return paged_array_check(declared, error);
}

static bool sort_values(DeclaredValues *values, Error *error) {
    Space *space = values->space;
    bool ok = numbering_to_declared(space, &(StateIndex){0}, error);
    Sorter *sorter = start_sorter(space, 2);
    double piece[PIECE_STATES];
    for (StateIndex first = 0; ok && first < space->state_count; first += PIECE_STATES) {
        size_t count = LESSER(PIECE_STATES, space->state_count - first);
        ok = values->source(values->context, first, count, piece, error);
        for (size_t k = 0; ok && k < count; k++) {
            uint64_t record[] = {first + k, word_from_real(piece[k])};
            ok = numbering_to_declared(space, record, error) && sorter_add(sorter, record, error);
        }
    }
    return drain(space, sorter, 2, ok, &values->sorted, error);
}

bool declared_values_read(DeclaredValues *values, StateIndex first, size_t count, double *out, Error *error) {
    if (values->sorted.count == 0 && (!values->space || !model_is_reordered(values->space->model)))
        return values->source(values->context, first, count, out, error);
    if (values->sorted.count == 0 && !sort_values(values, error))
        return false;
    for (size_t k = 0; k < count; k++)
        out[k] = word_to_real(paged_array_get(&values->sorted, first + k));
    return paged_array_check(&values->sorted, error);
}

bool declared_values_hold(DeclaredValues *values, StateIndex count, const char *scratch_directory, Error *error) {
    PagedArray *held = &values->sorted;
    paged_array_init(held, sizeof(double), PAGE_FOR_JUMPS, memory_available() / ARRAY_SHARE, scratch_directory);
    held->count = count;
    for (StateIndex first = 0; first < count; first += paged_array_span(held, first))
        if (!values->source(values->context, first, paged_array_span(held, first), paged_array_write(held, first),
                            error))
            return false;
    return paged_array_check(held, error);
}

void declared_values_free(DeclaredValues *values) {
    paged_array_free(&values->sorted);
}
