/* Chooses the order of a net's places, which an editor leaves to chance. Two things count: transitions should span few
 * places, which keeps the decision diagram small, and should mostly lead the same way through the numbering of states,
 * since a sweep converges quickly only along the flow. Each place in turn is sifted to its best position. */
#include "common/base/progress.h"
#include "formats/net/gspn.h"

enum { AGAINST_COST = 8, MOST_SHIFT = 64, MOST_STEPS = 1 << 24 }; /* the cost is in places spanned */

typedef struct {
    uint32_t place;
    double change; /* in its tokens */
} Touch;
typedef ARRAY(Touch) Touches;
typedef ARRAY(uint32_t) Numbers;

typedef struct {
    int64_t span, against;
} Score;

typedef struct {
    size_t place_count, transition_count;
    Touches *touches;     /* of each transition */
    Numbers *transitions; /* of each place */
    uint32_t *position, *place_at;
    double way; /* 1 where moves to higher states are against the flow, -1 where those to lower ones are */
    size_t steps;
} Ordering;

static int64_t cost_of(Score score) {
    return score.span + AGAINST_COST * score.against;
}

/* The first place that a transition changes decides whether it leads to a higher or a lower state. */
static void add_score(Ordering *ordering, uint32_t transition, Score *score) {
    const Touches *touches = &ordering->touches[transition];
    uint32_t first = UINT32_MAX, last = 0, first_changed = UINT32_MAX;
    double change = 0;
    for (size_t i = 0; i < touches->count; i++) {
        uint32_t position = ordering->position[touches->items[i].place];
        first = LESSER(first, position);
        last = GREATER(last, position);
        if (touches->items[i].change != 0 && position < first_changed) {
            first_changed = position;
            change = touches->items[i].change;
        }
    }
    ordering->steps += touches->count;
    score->span += touches->count ? last - first : 0;
    score->against += change * ordering->way > 0;
}

static Score total_score(Ordering *ordering) {
    Score score = {0};
    for (uint32_t transition = 0; transition < ordering->transition_count; transition++)
        add_score(ordering, transition, &score);
    return score;
}

/* The cost of the transitions that touch either place, each counted once. */
static int64_t cost_around(Ordering *ordering, uint32_t one, uint32_t other) {
    const Numbers *a = &ordering->transitions[one], *b = &ordering->transitions[other];
    Score score = {0};
    for (size_t i = 0, k = 0; i < a->count || k < b->count;) {
        uint32_t from_a = i < a->count ? a->items[i] : UINT32_MAX, from_b = k < b->count ? b->items[k] : UINT32_MAX;
        add_score(ordering, LESSER(from_a, from_b), &score);
        i += from_a <= from_b;
        k += from_b <= from_a;
    }
    return cost_of(score);
}

/* Swaps the place with its neighbour on the side of `goal`, and returns the change in cost. */
static int64_t step_towards(Ordering *ordering, uint32_t place, uint32_t goal) {
    uint32_t from = ordering->position[place], to = goal > from ? from + 1 : from - 1, other = ordering->place_at[to];
    int64_t before = cost_around(ordering, place, other);
    ordering->position[ordering->place_at[to] = place] = to;
    ordering->position[ordering->place_at[from] = other] = from;
    return cost_around(ordering, place, other) - before;
}

static bool sift(Ordering *ordering, uint32_t place) {
    uint32_t start = ordering->position[place], best = start;
    uint32_t ends[] = {start - LESSER(start, MOST_SHIFT),
                       (uint32_t)LESSER(start + MOST_SHIFT, ordering->place_count - 1)};
    int64_t cost = 0, least = 0;
    for (size_t end = 0; end < COUNT_OF(ends); end++)
        while (ordering->position[place] != ends[end])
            if ((cost += step_towards(ordering, place, ends[end])) < least) {
                least = cost;
                best = ordering->position[place];
            }
    while (ordering->position[place] != best)
        step_towards(ordering, place, best);
    return least < 0;
}

static Score start_from_file(Ordering *ordering, double way) {
    ordering->way = way;
    ordering->steps = 0;
    for (uint32_t place = 0; place < ordering->place_count; place++)
        ordering->position[place] = ordering->place_at[place] = place;
    return total_score(ordering);
}

static Score improve(Ordering *ordering) {
    for (bool moved = true; moved;) {
        moved = false;
        for (uint32_t place = 0; place < ordering->place_count && ordering->steps < MOST_STEPS; place++)
            moved |= sift(ordering, place);
    }
    return total_score(ordering);
}

/* A fifth fewer transitions against the flow, and at least two, or spans that are a third shorter; and no loss. */
static bool is_clear_gain(Score found, Score file) {
    bool flows_better = 5 * found.against <= 4 * file.against && found.against + 2 <= file.against;
    bool is_more_local = 3 * found.span <= 2 * file.span;
    return (flows_better || is_more_local) && found.against <= file.against && cost_of(found) < cost_of(file);
}

static void add_touches(Ordering *ordering, const Net *net, uint32_t transition) {
    const NetTransition *described = &net->transitions.items[transition];
    Touches *touches = &ordering->touches[transition];
    for (size_t i = 0; i < described->arcs.count; i++) {
        const NetArc *arc = &described->arcs.items[i];
        double weight;
        if (!expr_is_constant(net->model->pool, arc->weight, &weight))
            weight = 1;
        if (i == 0 || arc->place != arc[-1].place) {
            ARRAY_PUSH(*touches, (Touch){arc->place, 0});
            ARRAY_PUSH(ordering->transitions[arc->place], transition);
        }
        touches->items[touches->count - 1].change += arc->kind == ARC_INPUT    ? -weight
                                                     : arc->kind == ARC_OUTPUT ? weight
                                                                               : 0;
    }
}

static uint32_t *better_positions(Ordering *ordering) {
    Score up = start_from_file(ordering, 1), down = start_from_file(ordering, -1);
    Score file = up.against <= down.against ? up : down, best = file;
    uint32_t *positions = NULL;
    for (int way = 1; way >= -1; way -= 2) {
        start_from_file(ordering, way);
        Score found = improve(ordering);
        if (is_clear_gain(found, file) && cost_of(found) < cost_of(best)) {
            best = found;
            memory_free(positions);
            positions = memory_copy(ordering->position, ordering->place_count, sizeof *positions);
        }
    }
    if (positions)
        progress_note("the places are reordered, for a faster solve; msrdump shows their order");
    return positions;
}

uint32_t *net_choose_order(const Net *net) {
    size_t places = net->places.count, transitions = net->transitions.count;
    for (size_t i = 0; i < transitions; i++)
        if (net->transitions.items[i].immediate) /* single transitions then say little of the chain's moves */
            return NULL;
    Ordering ordering = {.place_count = places,
                         .transition_count = transitions,
                         .touches = memory_alloc(transitions, sizeof(Touches)),
                         .transitions = memory_alloc(places, sizeof(Numbers)),
                         .position = memory_alloc(places, sizeof(uint32_t)),
                         .place_at = memory_alloc(places, sizeof(uint32_t))};
    for (uint32_t transition = 0; transition < transitions; transition++)
        add_touches(&ordering, net, transition);
    uint32_t *positions = better_positions(&ordering);
    for (size_t i = 0; i < transitions; i++)
        ARRAY_FREE(ordering.touches[i]);
    for (size_t i = 0; i < places; i++)
        ARRAY_FREE(ordering.transitions[i]);
    memory_free(ordering.touches);
    memory_free(ordering.transitions);
    memory_free(ordering.position);
    memory_free(ordering.place_at);
    return positions;
}
