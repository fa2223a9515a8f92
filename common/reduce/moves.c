#include "common/reduce/moves.h"

enum { MOST_PRODUCT = 4096 };

void moves_free(Factor *moves) {
    for (size_t c = 0; c < moves->choices.count; c++)
        ARRAY_FREE(moves->choices.items[c].updates);
    ARRAY_FREE(moves->choices);
}

/* `number` has a digit for each factor. */
static bool add_move(ExprPool *pool, const Event *event, size_t number, Factor *moves) {
    Choice move = {0};
    ExprList guards = {0}, rates = {0};
    for (size_t f = 0; f < event->factors.count; f++) {
        const Factor *factor = &event->factors.items[f];
        const Choice *choice = &factor->choices.items[number % factor->choices.count];
        number /= factor->choices.count;
        move.place = f == 0 ? choice->place : move.place;
        ARRAY_PUSH(guards, choice->guard);
        ARRAY_PUSH(rates, event->factors.count > 1 ? expr_convert(pool, choice->rate, TYPE_REAL) : choice->rate);
        for (size_t u = 0; u < choice->updates.count; u++)
            ARRAY_PUSH(move.updates, choice->updates.items[u]);
    }
    move.guard = expr_join_list(pool, OP_AND, &guards, EXPR_TRUE);
    move.rate = expr_join_list(pool, OP_MULTIPLY, &rates, EXPR_ONE);
    choice_sort_updates(&move);
    ARRAY_PUSH(moves->choices, move);
    for (size_t u = 1; u < move.updates.count; u++)
        if (move.updates.items[u - 1].variable == move.updates.items[u].variable)
            return false;
    return true;
}

bool moves_of_event(ExprPool *pool, const Event *event, Factor *moves) {
    size_t count = 1;
    bool ok = true;
    for (size_t f = 0; ok && f < event->factors.count; f++)
        ok = (count *= event->factors.items[f].choices.count) <= MOST_PRODUCT || event->factors.count == 1;
    for (size_t number = 0; ok && number < count; number++)
        ok = add_move(pool, event, number, moves);
    if (!ok)
        moves_free(moves);
    return ok;
}
