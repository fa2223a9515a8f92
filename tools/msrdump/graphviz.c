#include "tools/msrdump/views.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "common/measure/state_fields.h"

enum { MOST_STATES = 1000, FIELDS_PER_LINE = 4 };

typedef struct {
    double initial[MOST_STATES], probability[MOST_STATES];
    double largest; /* probability; 0 where there are none */
} Nodes;

static void put_name(FILE *out, const char *name) {
    for (; *name; name++) {
        if (*name == '&')
            fputs("&amp;", out);
        else
            fprintf(out, "%s%c", strchr("\"\\", *name) ? "\\" : "", (unsigned char)*name < ' ' ? ' ' : *name);
    }
}

static void put_node(FILE *out, const Nodes *nodes, StateIndex index, const StateFields *state) {
    fprintf(out, "  %" PRIu64 " [label=\"", index);
    for (size_t i = 0; i < state->fields.count; i++) {
        fputs(i == 0 ? "" : i % FIELDS_PER_LINE ? ", " : "\\n", out);
        put_name(out, state->fields.items[i].name);
        fprintf(out, "=%s", value_text(state->fields.items[i].type, state->values[i]).text);
    }
    if (nodes->largest > 0)
        fprintf(out, "\\n%.4g\", fillcolor=\"0.58 %.3f 1", nodes->probability[index],
                0.55 * fmax(nodes->probability[index], 0) / nodes->largest);
    fprintf(out, "\"%s];\n", nodes->initial[index] > 0 ? ", peripheries=2" : "");
}

static bool put_nodes(FILE *out, Subject *subject, bool with_entries, Error *error) {
    Space *space = &subject->chain.space;
    Nodes nodes = {0};
    StateFields state = {0};
    state_fields_create(&state, space);
    bool ok =
        space_marks(space, MARK_INITIAL, 0, space->state_count, nodes.initial, error) &&
        (!with_entries || declared_values_read(&subject->entries, 0, space->state_count, nodes.probability, error));
    for (StateIndex index = 0; index < space->state_count; index++)
        nodes.largest = fmax(nodes.largest, nodes.probability[index]);
    for (StateIndex index = 0; ok && index < space->state_count; index++) {
        ok = state_fields_load(&state, index, error);
        put_node(out, &nodes, index, &state);
    }
    state_fields_free(&state);
    return ok;
}

static void put_edge(FILE *out, StateIndex source, StateIndex target, double rate) {
    fprintf(out, "  %" PRIu64 " -> %" PRIu64 " [label=\"%.6g\"];\n", source, target, rate);
}

static bool put_edges(FILE *out, MsrFile *matrix, Error *error) {
    const Blocks *blocks = &matrix->plan.blocks;
    for (BlockIndex block = 0; block < blocks->count; block++) {
        BlockRows rows;
        if (!msr_read_rows(matrix, block, &rows, error))
            return false;
        for (StateIndex row = 0, target = blocks->starts[block]; target < blocks->starts[block + 1]; row++, target++) {
            for (uint64_t i = rows.row_starts[row]; i < rows.row_starts[row + 1]; i++)
                put_edge(out, rows.sources[i], target, rows.rates[i]);
            if (rows.self_loops && rows.self_loops[row] > 0)
                put_edge(out, target, target, rows.self_loops[row]);
        }
    }
    return true;
}

bool graphviz_print(FILE *out, Subject *subject, bool with_entries, Error *error) {
    StateIndex state_count = subject->chain.space.state_count;
    if (state_count > MOST_STATES)
        return error_set(error, STATUS_BAD_INPUT,
                         "%s has %s states, and a graph of more than %s cannot be read; --to svg draws its matrix",
                         subject->file.path, text_count(state_count).text, text_count(MOST_STATES).text);
    fputs("digraph chain {\n"
          "  rankdir=LR;\n"
          "  node [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=Helvetica, fontsize=11];\n"
          "  edge [color=gray40, arrowsize=0.7, fontname=Helvetica, fontsize=10];\n",
          out);
    if (!put_nodes(out, subject, with_entries, error) || !put_edges(out, &subject->matrix, error))
        return false;
    fputs("}\n", out);
    return true;
}
