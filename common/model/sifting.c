#include "common/model/sifting.h"

enum { AGAINST_COST = 8, MOST_SHIFT = 64, MOST_STEPS = 1 << 24 }; /* the cost is in variables spanned */

Sifter sifter_start(size_t variable_count) {
    return (Sifter){variable_count, .moves = memory_alloc(variable_count, sizeof(MoveNumbers)),
                    .position = memory_alloc(variable_count, sizeof(uint32_t)),
                    .variable_at = memory_alloc(variable_count, sizeof(uint32_t))};
}

void sifter_add_move(Sifter *sifter) {
    ARRAY_PUSH(sifter->touches, (Touches){0});
}

void sifter_touch(Sifter *sifter, uint32_t variable, double change) {
    Touches *touches = &sifter->touches.items[sifter->touches.count - 1];
    if (touches->count == 0 || touches->items[touches->count - 1].variable != variable) {
        ARRAY_PUSH(*touches, (Touch){variable, 0});
        ARRAY_PUSH(sifter->moves[variable], (uint32_t)sifter->touches.count - 1);
    }
    touches->items[touches->count - 1].change += change;
}

void sifter_free(Sifter *sifter) {
    for (size_t i = 0; i < sifter->touches.count; i++)
        ARRAY_FREE(sifter->touches.items[i]);
    for (size_t i = 0; i < sifter->variable_count; i++)
        ARRAY_FREE(sifter->moves[i]);
    ARRAY_FREE(sifter->touches);
    memory_free(sifter->moves);
    memory_free(sifter->position);
    memory_free(sifter->variable_at);
}

int64_t order_cost(OrderScore score) {
    return score.span + AGAINST_COST * score.against;
}

/* The first variable that a move changes decides whether it leads to a higher or a lower state. */
static void add_score(Sifter *sifter, uint32_t move, OrderScore *score) {
    const Touches *touches = &sifter->touches.items[move];
    uint32_t first = UINT32_MAX, last = 0, first_changed = UINT32_MAX;
    double change = 0;
    for (size_t i = 0; i < touches->count; i++) {
        uint32_t position = sifter->position[touches->items[i].variable];
        first = LESSER(first, position);
        last = GREATER(last, position);
        if (touches->items[i].change != 0 && position < first_changed) {
            first_changed = position;
            change = touches->items[i].change;
        }
    }
    sifter->steps += touches->count;
    score->span += touches->count ? last - first : 0;
    score->against += change * sifter->way > 0;
}

static OrderScore total_score(Sifter *sifter) {
    OrderScore score = {0};
    for (uint32_t move = 0; move < sifter->touches.count; move++)
        add_score(sifter, move, &score);
    return score;
}

/* The cost of the moves that touch either variable, each counted once. */
static int64_t cost_around(Sifter *sifter, uint32_t one, uint32_t other) {
    const MoveNumbers *a = &sifter->moves[one], *b = &sifter->moves[other];
    OrderScore score = {0};
    for (size_t i = 0, k = 0; i < a->count || k < b->count;) {
        uint32_t from_a = i < a->count ? a->items[i] : UINT32_MAX, from_b = k < b->count ? b->items[k] : UINT32_MAX;
        add_score(sifter, LESSER(from_a, from_b), &score);
        i += from_a <= from_b;
        k += from_b <= from_a;
    }
    return order_cost(score);
}

/* Swaps the variable with its neighbour on the side of `goal`, and returns the change in cost. */
static int64_t step_towards(Sifter *sifter, uint32_t variable, uint32_t goal) {
    uint32_t from = sifter->position[variable], to = goal > from ? from + 1 : from - 1, other = sifter->variable_at[to];
    int64_t before = cost_around(sifter, variable, other);
    sifter->position[sifter->variable_at[to] = variable] = to;
    sifter->position[sifter->variable_at[from] = other] = from;
    return cost_around(sifter, variable, other) - before;
}

static bool sift(Sifter *sifter, uint32_t variable) {
    uint32_t start = sifter->position[variable], best = start;
    uint32_t ends[] = {start - LESSER(start, MOST_SHIFT),
                       (uint32_t)LESSER(start + MOST_SHIFT, sifter->variable_count - 1)};
    int64_t cost = 0, least = 0;
    for (size_t end = 0; end < COUNT_OF(ends); end++)
        while (sifter->position[variable] != ends[end])
            if ((cost += step_towards(sifter, variable, ends[end])) < least) {
                least = cost;
                best = sifter->position[variable];
            }
    while (sifter->position[variable] != best)
        step_towards(sifter, variable, best);
    return least < 0;
}

/* Breadth first, through the moves. */
static void meet_from(Sifter *sifter, uint32_t seed) {
    bool *is_taken = memory_alloc(sifter->touches.count, sizeof *is_taken);
    uint32_t met = 0, done = 0;
    for (size_t v = 0; v < sifter->variable_count; v++)
        sifter->position[v] = UINT32_MAX;
    for (size_t i = 0; i < sifter->variable_count; i++) {
        uint32_t start = (uint32_t)((seed + i) % sifter->variable_count);
        if (sifter->position[start] == UINT32_MAX)
            sifter->variable_at[sifter->position[start] = met++] = start;
        for (; done < met; done++) {
            const MoveNumbers *moves = &sifter->moves[sifter->variable_at[done]];
            for (size_t m = 0; m < moves->count; is_taken[moves->items[m++]] = true) {
                const Touches *touches = &sifter->touches.items[moves->items[m]];
                for (size_t t = 0; !is_taken[moves->items[m]] && t < touches->count; t++)
                    if (sifter->position[touches->items[t].variable] == UINT32_MAX)
                        sifter->variable_at[sifter->position[touches->items[t].variable] = met++] =
                            touches->items[t].variable;
            }
        }
    }
    memory_free(is_taken);
}

OrderScore sifter_reset(Sifter *sifter, double way, uint32_t seed) {
    sifter->way = way;
    sifter->steps = 0;
    for (uint32_t variable = 0; variable < sifter->variable_count; variable++)
        sifter->position[variable] = sifter->variable_at[variable] = variable;
    if (seed > 0)
        meet_from(sifter, seed - 1);
    return total_score(sifter);
}

OrderScore sifter_score_given(Sifter *sifter) {
    OrderScore up = sifter_reset(sifter, 1, 0), down = sifter_reset(sifter, -1, 0);
    return up.against <= down.against ? up : down;
}

OrderScore sifter_improve(Sifter *sifter) {
    for (bool moved = true; moved;) {
        moved = false;
        for (uint32_t variable = 0; variable < sifter->variable_count && sifter->steps < MOST_STEPS; variable++)
            moved |= sift(sifter, variable);
    }
    return total_score(sifter);
}

bool order_is_clear_gain(OrderScore found, OrderScore given) {
    bool flows_better = 5 * found.against <= 4 * given.against && found.against + 2 <= given.against;
    bool is_more_local = 3 * found.span <= 2 * given.span;
    return (flows_better || is_more_local) && found.against <= given.against && order_cost(found) < order_cost(given);
}
