/* Fires immediate events in one order where the order cannot matter, by giving them priorities.
 *
 * Events that may disable one another, change a weight or fail to commute are rivals. A class of rivals with one guard
 * chooses alike whenever it is reached; if all that it may enable is of that kind too, then when it fires is of no
 * account, and it is free. Each free class is a band, and so is each set of the others that enable one another. Bands
 * run one after the other, and within a band the priorities keep their order. */
#include <stdlib.h>

#include "common/base/order.h"
#include "common/reduce/steps.h"

enum { FEWEST_BANDS = 8, LARGEST_EXPRESSION = 1 << 16, MOST_ROUNDS = 256 }; /* fewer bands have few orders */
enum { UP = 1, DOWN = 2, EITHER = UP | DOWN };

/* An event moves a variable these ways, or a move of these ways may enable it and one of the opposite disable it. */
typedef struct {
    uint32_t event, variable;
    unsigned moves, enabled_by;
} Contact;

typedef struct {
    Model *model;
    ARRAY(Contact) contacts;
    uint32_t *leaders; /* a forest of events, whose trees are the classes, and later the bands */
    bool *is_timely;   /* of a leader: its class is not free */
    bool is_opaque;
} Rivalry;

static unsigned opposite(unsigned ways) {
    return (ways & UP ? DOWN : 0) | (ways & DOWN ? UP : 0U);
}

static uint32_t leader_of(const Rivalry *rivalry, uint32_t event) {
    while (rivalry->leaders[event] != event)
        event = rivalry->leaders[event] = rivalry->leaders[rivalry->leaders[event]];
    return event;
}

static void note_reads(Rivalry *rivalry, uint32_t event, ExprId id, unsigned ways) {
    const ExprNode *node = expr_node(rivalry->model->pool, id);
    rivalry->is_opaque |= node->needs_lookup || node->size > LARGEST_EXPRESSION;
    if (node->first_variable == NO_VARIABLE || rivalry->is_opaque)
        return;
    Operator op = node->op;
    if (op == OP_VARIABLE)
        ARRAY_PUSH(rivalry->contacts, (Contact){event, node->index, 0, ways});
    bool rises = op == OP_AND || op == OP_OR || op == OP_ADD, compares = op == OP_LESS || op == OP_LESS_EQUAL;
    bool negates = op == OP_NOT && expr_node(rivalry->model->pool, node->a)->type == TYPE_BOOL;
    note_reads(rivalry, event, node->a,
               rises || op == OP_SUBTRACT ? ways
               : compares || negates      ? opposite(ways)
                                          : EITHER);
    note_reads(rivalry, event, node->b, rises || compares ? ways : op == OP_SUBTRACT ? opposite(ways) : EITHER);
    note_reads(rivalry, event, node->c, EITHER);
}

/* Only constant steps commute with each other. */
static void note_update(Rivalry *rivalry, uint32_t event, Update update) {
    const ExprPool *pool = rivalry->model->pool;
    const ExprNode *node = expr_node(pool, update.value), *left = expr_node(pool, node->a);
    double step = 0;
    bool is_step = node->op == OP_ADD && left->op == OP_VARIABLE && left->index == update.variable &&
                   expr_is_constant(pool, node->b, &step);
    ARRAY_PUSH(rivalry->contacts, (Contact){event, update.variable,
                                            !is_step   ? EITHER
                                            : step > 0 ? UP
                                                       : DOWN,
                                            is_step ? 0 : EITHER});
    if (!is_step)
        note_reads(rivalry, event, update.value, EITHER);
}

static const Choice *only_choice(const Event *event) {
    return event->factors.count == 1 && event->factors.items->choices.count == 1 ? event->factors.items->choices.items
                                                                                 : NULL;
}

static void list_contacts(Rivalry *rivalry) {
    for (uint32_t e = 0; e < rivalry->model->events.count; e++) {
        const Event *event = &rivalry->model->events.items[e];
        rivalry->leaders[e] = e;
        if (!event->immediate)
            continue;
        FOR_CHOICES(event, choice) {
            note_reads(rivalry, e, choice->guard, only_choice(event) ? UP : EITHER);
            note_reads(rivalry, e, choice->rate, EITHER);
            for (size_t u = 0; u < choice->updates.count; u++)
                note_update(rivalry, e, choice->updates.items[u]);
        }
    }
}

typedef unsigned ContactWays(const Rivalry *rivalry, const Contact *contact);

static unsigned disabling_ways(const Rivalry *rivalry, const Contact *contact) {
    (void)rivalry;
    return opposite(contact->enabled_by);
}

static unsigned timely_ways(const Rivalry *rivalry, const Contact *contact) {
    return rivalry->is_timely[leader_of(rivalry, contact->event)] ? contact->enabled_by : 0;
}

/* Joins the events that move a variable one way with those to which that way matters. Returns whether any were apart.
 */
static bool join_by(Rivalry *rivalry, ContactWays *felt, unsigned way) {
    typedef struct {
        uint32_t mover; /* + 1 */
        bool is_felt;
    } Site;
    Site *sites = memory_alloc(rivalry->model->variables.count, sizeof *sites);
    const Contact *contacts = rivalry->contacts.items, *end = contacts + rivalry->contacts.count;
    for (const Contact *contact = contacts; contact < end; contact++) {
        Site *site = &sites[contact->variable];
        site->mover = contact->moves & way ? contact->event + 1 : site->mover;
        site->is_felt |= (felt(rivalry, contact) & way) != 0;
    }
    bool has_joined = false;
    for (const Contact *contact = contacts; contact < end; contact++) {
        Site site = sites[contact->variable];
        if (!site.mover || !site.is_felt || !((contact->moves | felt(rivalry, contact)) & way))
            continue;
        uint32_t a = leader_of(rivalry, contact->event), b = leader_of(rivalry, site.mover - 1);
        has_joined |= a != b;
        rivalry->leaders[a] = b;
        rivalry->is_timely[b] |= rivalry->is_timely[a];
    }
    memory_free(sites);
    return has_joined;
}

/* Returns how many there are, or 0. */
static size_t find_bands(Rivalry *rivalry) {
    const Model *model = rivalry->model;
    list_contacts(rivalry);
    join_by(rivalry, disabling_ways, UP);
    join_by(rivalry, disabling_ways, DOWN);
    for (uint32_t e = 0; e < model->events.count; e++) {
        uint32_t leader = leader_of(rivalry, e);
        const Choice *own = only_choice(&model->events.items[e]), *first = only_choice(&model->events.items[leader]);
        rivalry->is_timely[leader] |= !own || !first || own->guard != first->guard;
    }
    unsigned rounds = 0;
    while (rounds < MOST_ROUNDS && (join_by(rivalry, timely_ways, UP) || join_by(rivalry, timely_ways, DOWN)))
        rounds++;
    size_t count = 0;
    for (uint32_t e = 0; e < model->events.count; e++)
        count += model->events.items[e].immediate && leader_of(rivalry, e) == e;
    return rivalry->is_opaque || rounds == MOST_ROUNDS ? 0 : count;
}

typedef struct {
    uint32_t band, event;
    int32_t priority;
} Standing;

static int by_standing(const void *left, const void *right) {
    const Standing *a = left, *b = right;
    return a->band != b->band ? ORDER(b->band, a->band) : ORDER(a->priority, b->priority);
}

static void give_priorities(const Rivalry *rivalry, Model *model) {
    ARRAY(Standing) standings = {0};
    for (uint32_t e = 0; e < model->events.count; e++)
        if (model->events.items[e].immediate)
            ARRAY_PUSH(standings, (Standing){leader_of(rivalry, e), e, model->events.items[e].priority});
    qsort(standings.items, standings.count, sizeof(Standing), by_standing);
    int32_t priority = 1;
    for (size_t i = 0; i < standings.count; i++) {
        priority += i > 0 && by_standing(&standings.items[i - 1], &standings.items[i]) != 0;
        model->events.items[standings.items[i].event].priority = priority;
    }
    ARRAY_FREE(standings);
    model_forget(model);
}

typedef struct {
    Interner operands;
    ExprList flows;
} Recounting;

/* How often an event fires is the same in any order. Any other sum over vanishing states is lost. */
static ExprId recounted(ExprPool *pool, const ExprNode *atom, const void *context) {
    const Recounting *recounting = context;
    if (atom->op != OP_VANISHING)
        return EXPR_NONE;
    uint32_t number = interner_find(&recounting->operands, &atom->a, sizeof atom->a);
    return number == INTERNER_ABSENT ? expr_atom(pool, OP_FAULT, TYPE_REAL, FAULT_REDUCED, EXPR_NONE)
                                     : recounting->flows.items[number];
}

static bool asks_only_for_firings(const Model *model, const Interner *operands) {
    bool *is_asked = model_mark_questions(model), only = true;
    for (ExprId id = 0; id < expr_count(model->pool); id++) {
        const ExprNode *node = expr_node(model->pool, id);
        only &= !is_asked[id] || node->op != OP_VANISHING ||
                interner_find(operands, &node->a, sizeof node->a) != INTERNER_ABSENT;
    }
    memory_free(is_asked);
    return only;
}

static bool reorder(const Rivalry *rivalry, Model *model) {
    Recounting recounting = {0};
    for (uint32_t e = 0; e < model->events.count; e++) {
        ExprId flow = model->events.items[e].immediate ? model_event_flow(model, e, EXPR_ONE) : EXPR_NONE;
        ExprId operand = expr_node(model->pool, flow)->a;
        if (flow != EXPR_NONE &&
            interner_add(&recounting.operands, &operand, sizeof operand, NULL) == recounting.flows.count)
            ARRAY_PUSH(recounting.flows, e);
    }
    bool may = asks_only_for_firings(model, &recounting.operands);
    if (may) {
        give_priorities(rivalry, model);
        for (size_t i = 0; i < recounting.flows.count; i++)
            recounting.flows.items[i] = model_event_flow(model, recounting.flows.items[i], EXPR_ONE);
        model_replace_atoms(model, recounted, &recounting);
    }
    interner_free(&recounting.operands);
    ARRAY_FREE(recounting.flows);
    return may;
}

bool reduce_confluence(Model *model) {
    Rivalry rivalry = {model, .leaders = memory_alloc(model->events.count, sizeof(uint32_t)),
                       .is_timely = memory_alloc(model->events.count, sizeof(bool))};
    /* A check must be met in every order. */
    bool gains = model->checks.count == 0 && find_bands(&rivalry) >= FEWEST_BANDS && reorder(&rivalry, model);
    ARRAY_FREE(rivalry.contacts);
    memory_free(rivalry.leaders);
    memory_free(rivalry.is_timely);
    return gains;
}
