/* A solve and its measures, printed for a person or a script. The caller checks the stream for errors. */
#ifndef STEADY_REPORT_REPORT_H
#define STEADY_REPORT_REPORT_H

#include <stdio.h>

#include "common/measure/result.h"
#include "common/space/space.h"
#include "formats/report/json.h"
#include "formats/vector/vector_file.h"

/* One object on one line. With NULL for `results`, it has no key "measures". */
void report_json(FILE *out, const Space *space, const SolveReport *report, const Results *results);
/* Parts of that object: the members that tell how a solve went, those of an answer, and the definitions of one kind. */
void report_json_solve(JsonWriter *json, const SolveReport *report);
void report_json_answer(JsonWriter *json, const Answer *answer, bool is_boolean);
void report_json_constants(JsonWriter *json, const char *key, const Model *model, DefinitionKind kind);

#endif
