/* A .vec file, opened with its space and its model, whose properties are those that the command line selects. */
#ifndef STEADY_MEASURE_SOLUTION_H
#define STEADY_MEASURE_SOLUTION_H

#include "common/measure/evaluate.h"
#include "formats/space/space_file.h"
#include "formats/vector/vector_file.h"
#include "tools/measure/settings.h"

/* Must not move while it is open. Zeroed, it is safe to close. */
typedef struct {
    VectorFile file;
    SpaceFile chain;
    AnswerSet answers;
    size_t vector;
    StoredDistribution distribution;
    Evaluation evaluation;
} Solution;

bool solution_open(Solution *solution, const char *path, const Settings *settings, Error *error);
void solution_close(Solution *solution);

#endif
