#include "formats/exchange/exporter.h"

#include <string.h>

double exporter_value(Exporter *exporter, Column *column, StateIndex state) {
    if (!column->function.source || exporter->error->status != STATUS_DONE)
        return 0;
    if (state - column->first >= column->count) {
        column->first = state;
        column->count = (size_t)LESSER(COLUMN_STATES, exporter->space->state_count - state);
        if (!declared_values_read(&column->function, state, column->count, column->values, exporter->error))
            return 0;
    }
    return column->values[state - column->first];
}

const char *exporter_number(Exporter *exporter, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    size_t slot = hash_mix(0, bits) % REMEMBERED_NUMBERS;
    if (exporter->numbers[slot].value != value || value == 0) {
        exporter->numbers[slot].value = value;
        exporter->numbers[slot].text = value_text(TYPE_REAL, value);
    }
    return exporter->numbers[slot].text.text;
}

static char *put_index_before(char *end, StateIndex index) {
    *--end = ' ';
    do
        *--end = (char)('0' + index % 10);
    while (index /= 10);
    return end;
}

void exporter_put_entry(Exporter *exporter, FILE *out, StoredEntry entry) {
    char line[2 * sizeof(ShortText) + 8], *middle = line + sizeof(ShortText) + 4;
    const char *start = put_index_before(put_index_before(middle, entry.target), entry.source);
    char *end = stpcpy(middle, exporter_number(exporter, entry.rate));
    *end++ = '\n';
    fwrite_unlocked(start, 1, (size_t)(end - start), out);
}

void put_name(FILE *out, const char *name, const char *also) {
    for (; *name; name++)
        putc((unsigned char)*name < ' ' || *name == '"' || strchr(also, *name) ? '_' : *name, out);
}
