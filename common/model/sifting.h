/* Orders variables by the structure of the moves that touch them. Two things count: a move should span few variables,
 * which keeps the decision diagram small, and moves should mostly lead the same way through the numbering of states,
 * since a sweep converges quickly only along the flow. Each variable in turn is sifted to its best position. */
#ifndef STEADY_MODEL_SIFTING_H
#define STEADY_MODEL_SIFTING_H

#include "common/base/memory.h"

typedef struct {
    uint32_t variable;
    double change; /* in its value; 0 where it is only read */
} Touch;
typedef ARRAY(Touch) Touches;
typedef ARRAY(uint32_t) MoveNumbers;

typedef struct {
    int64_t span, against;
} OrderScore;

typedef struct {
    size_t variable_count;
    ARRAY(Touches) touches; /* of each move */
    MoveNumbers *moves;     /* of each variable */
    uint32_t *position, *variable_at;
    double way; /* 1 where moves to higher states are against the flow, -1 where those to lower ones are */
    size_t steps;
} Sifter;

Sifter sifter_start(size_t variable_count);
void sifter_add_move(Sifter *sifter);
/* For the last move. The touches of one variable must follow each other. */
void sifter_touch(Sifter *sifter, uint32_t variable, double change);
void sifter_free(Sifter *sifter);

/* Takes the variables as they are numbered, or with a `seed` above 0 as a search from one of them meets them. */
OrderScore sifter_reset(Sifter *sifter, double way, uint32_t seed);
OrderScore sifter_improve(Sifter *sifter);
/* The score of the variables as they are numbered, for the better way. */
OrderScore sifter_score_given(Sifter *sifter);

int64_t order_cost(OrderScore score);
/* A fifth fewer moves against the flow, and at least two, or spans that are a third shorter; and no loss. */
bool order_is_clear_gain(OrderScore found, OrderScore given);

#endif
