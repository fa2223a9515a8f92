#include "common/explicit/trace.h"

#include <inttypes.h>
#include <string.h>

#include "common/base/text.h"
#include "common/explicit/firing.h"

void trace_start(Trace *trace, const Model *model, const int32_t *state) {
    *trace = (Trace){.model = model,
                     .start = model_state_text(model, state),
                     .state = memory_copy(state, model->variables.count, sizeof *state)};
}

static size_t line_of(uint64_t step) {
    return step < TRACE_END_STEPS ? step : TRACE_END_STEPS + step % TRACE_END_STEPS;
}

/* Frees both. */
static char *joined(char *text, char *more) {
    char *both = memory_format("%s%s", text, more);
    memory_free(text);
    memory_free(more);
    return both;
}

static char *event_name(const Model *model, uint32_t event) {
    uint32_t action = model->events.items[event].action, line = firing_event_place(model, event).line;
    if (action != NO_ACTION)
        return memory_string(model->actions.items[action]);
    return line ? memory_format("line %u", line) : memory_string("no action");
}

void trace_add(Trace *trace, uint32_t event, const int32_t *state) {
    const Model *model = trace->model;
    char *line = joined(memory_format("\n  %5" PRIu64 "  ", trace->length + 1), event_name(model, event));
    const char *separator = ": ";
    for (size_t i = 0; i < model->variables.count; i++) {
        const Variable *variable = &model->variables.items[i];
        if (state[i] == trace->state[i])
            continue;
        line = joined(line, variable->type == TYPE_BOOL
                                ? memory_format("%s%s=%s", separator, variable->name, state[i] ? "true" : "false")
                                : memory_format("%s%s=%d", separator, variable->name, state[i]));
        separator = ", ";
        trace->state[i] = state[i];
    }
    char **slot = &trace->lines[line_of(trace->length++)];
    memory_free(*slot);
    *slot = line;
}

static char *text_with_ends(const Trace *trace, uint64_t end_steps) {
    char *text = memory_format("\n  start  %s", trace->start);
    for (uint64_t step = 0; step < trace->length; step++) {
        if (step == end_steps && trace->length > 2 * end_steps) {
            text = joined(text, memory_format("\n    ...  %s more", text_count(trace->length - 2 * end_steps).text));
            step = trace->length - end_steps;
        }
        text = joined(text, memory_string(trace->lines[line_of(step)]));
    }
    return text;
}

char *trace_text(const Trace *trace, size_t most_bytes) {
    for (uint64_t end_steps = TRACE_END_STEPS;; end_steps--) {
        char *text = text_with_ends(trace, end_steps);
        if (strlen(text) <= most_bytes || end_steps == 1)
            return text;
        memory_free(text);
    }
}

void trace_free(Trace *trace) {
    for (size_t i = 0; i < COUNT_OF(trace->lines); i++)
        memory_free(trace->lines[i]);
    memory_free(trace->start);
    memory_free(trace->state);
    *trace = (Trace){0};
}
