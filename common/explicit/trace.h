/* A way through a model, as text for a person: the first state, then each event and what it changes. Of a long way only
 * the two ends are kept. Zeroed, a trace is safe to free. */
#ifndef STEADY_EXPLICIT_TRACE_H
#define STEADY_EXPLICIT_TRACE_H

#include "common/model/model.h"

enum { TRACE_END_STEPS = 50 };

typedef struct {
    const Model *model;
    char *start;
    int32_t *state; /* the last one */
    uint64_t length;
    char *lines[2 * TRACE_END_STEPS]; /* the first steps, then a ring of the last ones */
} Trace;

void trace_start(Trace *trace, const Model *model, const int32_t *state);
void trace_add(Trace *trace, uint32_t event, const int32_t *state);
/* For memory_free. Every line starts with a newline. Leaves out steps in the middle to stay near `most_bytes`. */
char *trace_text(const Trace *trace, size_t most_bytes);
void trace_free(Trace *trace);

#endif
