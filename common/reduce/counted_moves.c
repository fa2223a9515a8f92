/* The moves of the counts. A move singles out a few members, its actors, and treats the rest alike. By symmetry, the
 * moves whose k actors are the first k members stand for all those with k: each is made for every k local states, at
 * its rate times the number of ways to pick members in those, over the k! orders of picking them. */
#include <stdlib.h>
#include <string.h>

#include "common/base/order.h"
#include "common/reduce/counter.h"

enum { MOST_ACTORS = 3 };

typedef struct {
    Counter *counter;
    Model *model;
    uint64_t *roles; /* by member, in the term in hand; 0 for none */
    ARRAY(uint32_t) cast;
    double seen[MOST_ACTORS + 1], kept[MOST_ACTORS + 1]; /* by the number of actors */
    ARRAY(Event) events;
    ARRAY(Check) checks;
    const TermMove *move;
    uint32_t actors;
} MoveCounter;

/* A role is a hash of the ways down to a member's variables, and is the same under every symmetry. */
static void find_roles(MoveCounter *mover, TermId id, uint64_t way) {
    Counter *counter = mover->counter;
    const NormalTerm *term = term_at(counter->terms, id);
    counter->terms->effort++;
    if (!counter_touches(counter, id) || terms_are_exhausted(counter->terms) ||
        (term->op < OP_COUNT && counter_rewrite(counter, id) != EXPR_NONE))
        return;
    if (term->op == OP_VARIABLE) {
        uint32_t member = counter_member(counter, id);
        if (mover->roles[member] == 0)
            ARRAY_PUSH(mover->cast, member);
        mover->roles[member] += hash_mix(way, counter->places[id] % counter->group->width) | 1;
    }
    for (uint32_t i = 0; i < term->count; i++)
        if (!counter_touches(counter, term->parts[i]))
            way += hash_mix(term->parts[i], term_is_unordered(term) ? 0 : i + 1);
    for (uint32_t i = 0; i < term->count; i++)
        find_roles(mover, term->parts[i],
                   hash_mix(way, (uint64_t)term->op << 32 | (term_is_unordered(term) ? 0 : i + 1)));
}

static uint64_t commonest_role(const MoveCounter *mover) {
    uint32_t size = mover->counter->group->size, most = 0;
    uint64_t *roles = memory_copy(mover->roles, size, sizeof *roles), best = 0;
    qsort(roles, size, sizeof *roles, order_uint64);
    for (uint32_t first = 0, end = 0; first < size; first = end) {
        while (end < size && roles[end] == roles[first])
            end++;
        if (end - first > most) {
            most = end - first;
            best = roles[first];
        }
    }
    memory_free(roles);
    return best;
}

/* Sets the number of actors, and returns whether they are the first members. */
static bool find_actors(MoveCounter *mover, TermId term) {
    find_roles(mover, term, 1);
    bool is_crowd = mover->cast.count >= MOST_ACTORS;
    uint64_t usual = is_crowd ? commonest_role(mover) : 0;
    uint32_t end = 0;
    mover->actors = 0;
    for (uint32_t i = 0; i < (is_crowd ? mover->counter->group->size : mover->cast.count); i++) {
        uint32_t member = is_crowd ? i : mover->cast.items[i];
        if (mover->roles[member] != usual) {
            mover->actors++;
            end = GREATER(end, member + 1);
        }
        mover->roles[member] = 0;
    }
    mover->cast.count = 0;
    mover->seen[LESSER(mover->actors, MOST_ACTORS)]++;
    mover->kept[LESSER(mover->actors, MOST_ACTORS)] += end == mover->actors;
    return end == mover->actors;
}

static void add_check(MoveCounter *mover, ExprId where, ExprId holds, const char *message, Place place) {
    ExprPool *pool = mover->model->pool;
    holds = expr_binary(pool, OP_OR, expr_unary(pool, OP_NOT, where), holds);
    if (holds != EXPR_TRUE)
        ARRAY_PUSH(mover->checks, (Check){holds, memory_string(message), place});
}

/* The new values of a held member's variables. */
static bool rewrite_updates(MoveCounter *mover, const HeldMember *held, ExprId *values) {
    Counter *counter = mover->counter;
    const NormalTerm *updates = term_at(counter->terms, term_at(counter->terms, mover->move->term)->parts[2]);
    uint32_t width = counter->group->width;
    for (uint32_t w = 0; w < width; w++)
        values[w] = expr_constant(mover->model->pool, TYPE_INT, counter_local(counter, held->local)[w]);
    counter->terms->effort += updates->count;
    for (uint32_t u = 0; u < updates->count; u++) {
        const TermId *update = term_at(counter->terms, updates->parts[u])->parts;
        if (counter_member(counter, update[0]) == held->member &&
            (values[counter->places[update[0]] % width] = counter_rewrite(counter, update[1])) == EXPR_NONE)
            return false;
    }
    return true;
}

static ExprId leads_to(const MoveCounter *mover, const ExprId *values, uint32_t local) {
    ExprPool *pool = mover->model->pool;
    ExprId all = EXPR_TRUE;
    for (uint32_t w = 0; w < mover->counter->group->width && all != EXPR_FALSE; w++) {
        ExprId wanted = expr_constant(pool, TYPE_INT, counter_local(mover->counter, local)[w]);
        all = expr_binary(pool, OP_AND, all, expr_binary(pool, OP_EQUAL, values[w], wanted));
    }
    return all;
}

/* A move in the making. */
typedef struct {
    Choice choice;   /* with the updates outside the group */
    ExprId *counts;  /* after it, without the actors */
    ExprId *arrives; /* for each actor and local state, whether it goes there */
    uint32_t targets[MOST_ACTORS];
} Draft;

static void require_target(MoveCounter *mover, const Draft *draft, ExprId holds) {
    ExprPool *pool = mover->model->pool;
    ExprId fires = expr_binary(pool, OP_AND, draft->choice.guard, draft->choice.rate);
    add_check(mover, fires, holds, "an update takes a variable out of its range", draft->choice.place);
}

/* Where the member goes; NO_MEMBER if out of its range. False unless that depends on its own state alone. */
static bool find_target(MoveCounter *mover, HeldMember member, ExprId *values, uint32_t *target) {
    Counter *counter = mover->counter;
    counter->held[counter->held_count++] = member;
    bool ok = rewrite_updates(mover, &member, values);
    counter->held_count--;
    for (uint32_t w = 0; w < counter->group->width; w++)
        ok = ok && expr_is_constant(mover->model->pool, values[w], NULL);
    *target = NO_MEMBER;
    for (uint32_t local = 0; ok && *target == NO_MEMBER && local < interner_count(&counter->locals); local++)
        *target = leads_to(mover, values, local) == EXPR_TRUE ? local : NO_MEMBER;
    return ok;
}

/* The members that are no actors may move too, as in a reset, if all do so alike. */
static bool move_the_rest(MoveCounter *mover, Draft *draft, ExprId *values) {
    Counter *counter = mover->counter;
    ExprPool *pool = mover->model->pool;
    const Choice *choice = &mover->move->choice;
    bool moves = false;
    for (size_t u = 0; u < choice->updates.count; u++) {
        uint32_t member = counter_member(counter, choice->updates.items[u].variable);
        moves |= member != NO_MEMBER && member >= mover->actors;
    }
    for (uint32_t local = 0; local < interner_count(&counter->locals); local++) {
        uint32_t target = local, other = local;
        for (uint32_t member = mover->actors; moves && member < counter->group->size; member++)
            if (!find_target(mover, (HeldMember){member, local}, values, member == mover->actors ? &target : &other) ||
                (member > mover->actors && other != target) || terms_are_exhausted(counter->terms))
                return false;
        ExprId rest = counter_rest(counter, local);
        if (target == NO_MEMBER)
            require_target(mover, draft, expr_binary(pool, OP_EQUAL, rest, EXPR_ZERO));
        else
            draft->counts[target] = expr_binary(pool, OP_ADD, draft->counts[target], rest);
    }
    return true;
}

static void add_event(MoveCounter *mover, const Draft *draft, ExprId guard) {
    const Counter *counter = mover->counter;
    ExprPool *pool = mover->model->pool;
    Choice choice = {guard, draft->choice.rate, .place = draft->choice.place};
    for (size_t u = 0; u < draft->choice.updates.count; u++)
        ARRAY_PUSH(choice.updates, draft->choice.updates.items[u]);
    for (uint32_t local = 0; local < interner_count(&counter->locals); local++) {
        ExprId count = draft->counts[local];
        for (uint32_t actor = 0; actor < mover->actors; actor++)
            count = draft->targets[actor] == local ? expr_binary(pool, OP_ADD, count, EXPR_ONE) : count;
        if (count != expr_variable(pool, TYPE_INT, counter->first_count + local))
            ARRAY_PUSH(choice.updates, (Update){counter->first_count + local, count});
    }
    const Event *old = &mover->model->events.items[mover->move->event];
    Event event = {.action = old->action, .immediate = old->immediate, .priority = old->priority};
    ARRAY_PUSH(event.factors, (Factor){0});
    ARRAY_PUSH(event.factors.items->choices, choice);
    ARRAY_PUSH(mover->events, event);
    counter->terms->effort += 64 * (uint64_t)interner_count(&counter->locals);
}

static void add_events(MoveCounter *mover, Draft *draft, uint32_t actor, ExprId guard) {
    uint32_t locals = interner_count(&mover->counter->locals);
    if (guard == EXPR_FALSE || terms_are_exhausted(mover->counter->terms))
        return;
    if (actor == mover->actors)
        add_event(mover, draft, guard);
    for (uint32_t local = 0; actor < mover->actors && local < locals; local++) {
        draft->targets[actor] = local;
        add_events(mover, draft, actor + 1,
                   expr_binary(mover->model->pool, OP_AND, guard, draft->arrives[(size_t)actor * locals + local]));
    }
}

static bool draft_updates(MoveCounter *mover, Draft *draft, ExprId *values) {
    Counter *counter = mover->counter;
    const NormalTerm *updates = term_at(counter->terms, term_at(counter->terms, mover->move->term)->parts[2]);
    uint32_t locals = interner_count(&counter->locals);
    for (uint32_t u = 0; u < updates->count; u++) {
        const TermId *update = term_at(counter->terms, updates->parts[u])->parts;
        if (counter_member(counter, update[0]) != NO_MEMBER)
            continue;
        ExprId value = counter_rewrite(counter, update[1]);
        if (value == EXPR_NONE)
            return false;
        ARRAY_PUSH(draft->choice.updates, (Update){update[0], value});
    }
    for (uint32_t actor = 0; actor < mover->actors; actor++) {
        ExprId *arrives = draft->arrives + (size_t)actor * locals;
        if (!rewrite_updates(mover, &counter->held[actor], values))
            return false;
        for (uint32_t local = 0; local < locals; local++)
            arrives[local] = leads_to(mover, values, local);
        require_target(mover, draft, expr_join(mover->model->pool, OP_OR, arrives, locals, EXPR_FALSE));
    }
    return move_the_rest(mover, draft, values);
}

/* The actors are held, and can be picked in so many ways where they are present. */
static bool count_move(MoveCounter *mover, ExprId present, ExprId ways) {
    Counter *counter = mover->counter;
    ExprPool *pool = mover->model->pool;
    const TermId *parts = term_at(counter->terms, mover->move->term)->parts;
    ExprId guard = counter_rewrite(counter, parts[0]);
    if (guard == EXPR_FALSE)
        return true;
    ExprId rate = counter_rewrite(counter, parts[1]);
    if (guard == EXPR_NONE || rate == EXPR_NONE)
        return false;
    uint32_t locals = interner_count(&counter->locals);
    Draft draft = {{expr_binary(pool, OP_AND, present, guard), expr_binary(pool, OP_MULTIPLY, ways, rate),
                    .place = mover->move->choice.place},
                   memory_alloc(locals, sizeof(ExprId)),
                   .arrives = memory_alloc((size_t)MOST_ACTORS * locals, sizeof(ExprId))};
    ExprId *values = memory_alloc(counter->group->width, sizeof *values);
    for (uint32_t local = 0; local < locals; local++)
        draft.counts[local] = EXPR_ZERO;
    bool ok = draft_updates(mover, &draft, values);
    if (ok)
        add_events(mover, &draft, 0, draft.choice.guard);
    memory_free(values);
    memory_free(draft.counts);
    memory_free(draft.arrives);
    ARRAY_FREE(draft.choice.updates);
    return ok;
}

/* For the move in hand, or else for the check. */
static bool pick_actors(MoveCounter *mover, const Check *check, ExprId present, ExprId ways) {
    Counter *counter = mover->counter;
    ExprPool *pool = mover->model->pool;
    uint32_t actor = counter->held_count;
    if (actor == mover->actors && !check)
        return count_move(mover, present, ways);
    if (actor == mover->actors) {
        ExprId holds = counter_rewrite(counter, terms_add_expression(counter->terms, check->holds));
        if (holds != EXPR_NONE)
            add_check(mover, present, holds, check->message, check->place);
        return holds != EXPR_NONE;
    }
    bool ok = mover->actors <= MOST_ACTORS && !terms_are_exhausted(counter->terms);
    for (uint32_t local = 0; ok && local < interner_count(&counter->locals); local++) {
        ExprId rest = counter_rest(counter, local);
        ExprId picks = expr_binary(pool, OP_DIVIDE, rest, expr_constant(pool, TYPE_INT, actor + 1));
        counter->held[counter->held_count++] = (HeldMember){actor, local};
        ok = pick_actors(mover, check, expr_binary(pool, OP_AND, present, expr_binary(pool, OP_LESS, EXPR_ZERO, rest)),
                         expr_binary(pool, OP_MULTIPLY, ways, picks));
        counter->held_count--;
    }
    return ok;
}

/* Every set of k members must have as many moves as the first. */
static bool are_all_accounted_for(const MoveCounter *mover) {
    double sets = 1;
    for (uint32_t k = 0; k <= MOST_ACTORS; k++) {
        if (mover->seen[k] != sets * mover->kept[k])
            return false;
        sets = sets * ((double)mover->counter->group->size - k) / (k + 1);
    }
    return !terms_are_exhausted(mover->counter->terms);
}

static void replace(MoveCounter *mover, const bool *is_replaced) {
    Model *model = mover->model;
    size_t kept = 0;
    for (size_t e = 0; e < model->events.count; e++)
        if (is_replaced[e])
            event_free(&model->events.items[e]);
        else
            model->events.items[kept++] = model->events.items[e];
    model->events.count = kept;
    for (size_t e = 0; e < mover->events.count; e++)
        ARRAY_PUSH(model->events, mover->events.items[e]);
    while (model->checks.count > 0)
        memory_free(model->checks.items[--model->checks.count].message);
    for (size_t i = 0; i < mover->checks.count; i++)
        ARRAY_PUSH(model->checks, mover->checks.items[i]);
}

bool counter_replace_moves(Counter *counter, Model *model) {
    Terms *terms = counter->terms;
    MoveCounter mover = {counter, model, .roles = memory_alloc(counter->group->size, sizeof(uint64_t))};
    bool *is_replaced = memory_alloc(model->events.count, sizeof *is_replaced), ok = true;
    const TermMove *end = terms->moves.items + terms->moves.count;
    for (const TermMove *move = terms->moves.items; move < end; move++)
        is_replaced[move->event] |= counter_touches(counter, move->term);
    for (mover.move = terms->moves.items; ok && mover.move < end; mover.move++)
        if (is_replaced[mover.move->event] && find_actors(&mover, mover.move->term))
            ok = pick_actors(&mover, NULL, EXPR_TRUE, EXPR_ONE);
    for (const Check *check = model->checks.items; ok && check < model->checks.items + model->checks.count; check++)
        if (find_actors(&mover, terms_add_expression(terms, check->holds)))
            ok = pick_actors(&mover, check, EXPR_TRUE, EXPR_ONE);
    replace(&mover, is_replaced);
    ARRAY_FREE(mover.events);
    ARRAY_FREE(mover.checks);
    ARRAY_FREE(mover.cast);
    memory_free(mover.roles);
    memory_free(is_replaced);
    return ok && are_all_accounted_for(&mover);
}
