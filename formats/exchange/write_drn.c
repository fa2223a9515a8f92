/* Storm's .drn file. */
#include <inttypes.h>
#include <string.h>

#include "formats/exchange/exporter.h"

static void put_header(Exporter *exporter, FILE *out) {
    StateIndex states = exporter->space->state_count;
    fprintf(out, "@type: %s\n@parameters\n\n@reward_models\n",
            exporter->model->time == TIME_DISCRETE ? "DTMC" : "CTMC");
    for (size_t i = 0; i < exporter->flows.count; i++) {
        const char *name = exporter->flows.items[i].name;
        put_name(out, name, " @/");
        fprintf(out, *name ? " " : "reward%zu ", i + 1);
    }
    fprintf(out, "\n@nr_states\n%" PRIu64 "\n@nr_choices\n%" PRIu64 "\n@model\n", states, states);
}

static void put_rewards(Exporter *exporter, FILE *out, Column *columns, StateIndex state, double divisor) {
    for (size_t i = 0; i < exporter->flows.count; i++) {
        fputs(i ? ", " : " [", out);
        fputs(exporter_number(exporter, exporter_value(exporter, &columns[i], state) / divisor), out);
    }
    if (exporter->flows.count)
        putc(']', out);
}

static void put_labels(Exporter *exporter, FILE *out, StateIndex state) {
    for (Column *label = exporter->labels.items; label < exporter->labels.items + exporter->labels.count; label++)
        if (exporter_value(exporter, label, state) != 0) {
            const char *quote = strpbrk(label->name, " [/") ? "\"" : "";
            fprintf(out, " %s", quote);
            put_name(out, label->name, "");
            fputs(quote, out);
        }
}

static void put_variables(FILE *out, const StateFields *state) {
    for (size_t i = 0; i < state->fields.count; i++) {
        const Field *field = &state->fields.items[i];
        fputs(i ? "\t& " : "\n//[", out);
        if (field->type == TYPE_BOOL && state->values[i] == 0)
            putc('!', out);
        put_name(out, field->name, " =&]!");
        if (field->type != TYPE_BOOL)
            fprintf(out, "=%s", value_text(field->type, state->values[i]).text);
    }
    if (state->fields.count)
        putc(']', out);
}

bool drn_write(Exporter *exporter, FILE *out) {
    SpoolCursor ahead = spool_cursor(&exporter->entries, exporter->error);
    SpoolCursor cursor = spool_cursor(&exporter->entries, exporter->error);
    StateFields state = {0};
    state_fields_create(&state, exporter->space);
    put_header(exporter, out);
    while (ahead.entry && exporter_ok(exporter, out)) { /* every state has an entry */
        RowSum row = spool_sum_row(&ahead);
        fprintf(out, "state %" PRIu64, row.source);
        if (exporter->model->time == TIME_CONTINUOUS)
            fprintf(out, " !%s", exporter_number(exporter, row.sum));
        put_rewards(exporter, out, exporter->state_rewards.items, row.source, 1);
        put_labels(exporter, out, row.source);
        if (state_fields_load(&state, row.source, exporter->error))
            put_variables(out, &state);
        fputs("\n\taction 0", out);
        put_rewards(exporter, out, exporter->flows.items, row.source, row.sum);
        for (; cursor.entry && row.count--; spool_advance(&cursor))
            fprintf(out, "\n\t\t%" PRIu64 " : %s", cursor.entry->target, exporter_number(exporter, cursor.entry->rate));
        putc('\n', out);
    }
    state_fields_free(&state);
    spool_cursor_end(&ahead);
    spool_cursor_end(&cursor);
    return exporter->error->status == STATUS_DONE;
}
