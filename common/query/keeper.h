/* Keeps the work of a query for a later run, in case this one is stopped or killed. Every rank makes the same calls. */
#ifndef STEADY_QUERY_KEEPER_H
#define STEADY_QUERY_KEEPER_H

#include "common/engine/engine.h"
#include "common/measure/answer.h"

enum { MOST_GENERATION_VECTORS = 4 };

/* All that a long iteration needs in order to go on. It is saved whole or not at all, and only the last is kept. */
typedef struct {
    Hash key; /* of all that the iteration depends on, apart from the chain */
    void *state;
    size_t state_size;
    Vector *vectors[MOST_GENERATION_VECTORS]; /* up to the first NULL */
} Generation;

typedef struct Keeper {
    /* Call these two after each answer and each step: they save only as often as is cheap. */
    bool (*offer_answers)(struct Keeper *keeper, const AnswerSet *answers, Error *error);
    bool (*offer)(struct Keeper *keeper, const Generation *generation, Error *error);
    /* Fills the state and the vectors where an earlier run saved this key and these sizes, and else leaves them. */
    bool (*restore)(struct Keeper *keeper, const Generation *generation, bool *found, Error *error);
} Keeper;

#endif
