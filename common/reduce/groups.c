/* Variables get colours, which are refined by the colours of the terms around them until they settle. Those of one
 * colour are candidates. Giving one a colour of its own then singles out the rest of its component. */
#include "common/reduce/groups.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/order.h"

enum { MOST_ROUNDS = 32, MOST_CELLS_TRIED = 4 };

typedef struct {
    uint64_t colour;
    uint32_t variable;
} Coloured;

typedef struct {
    uint64_t *colours;
    Coloured *sorted;        /* by colour, then variable */
    uint32_t *first, *alike; /* by variable: where its colour starts in `sorted`, and how many have it */
} Colouring;

typedef struct {
    Terms *terms;
    uint32_t count;              /* of variables */
    uint64_t *shapes, *contexts; /* by term */
    uint32_t *images;
    bool *is_settled; /* in a group, or given up */
    Colouring base;
} GroupFinder;

static uint64_t declared_colour(const Variable *variable) {
    return hash_mix(hash_mix(hash_mix(variable->type + 1U, (uint32_t)variable->low), (uint32_t)variable->high),
                    (uint32_t)variable->initial);
}

bool groups_may_exist(const Model *model) {
    Interner seen = {0};
    bool is_new = true;
    for (size_t v = 0; is_new && v < model->variables.count; v++)
        interner_add(&seen, &(uint64_t){declared_colour(&model->variables.items[v])}, sizeof(uint64_t), &is_new);
    interner_free(&seen);
    return !is_new;
}

static int by_colour(const void *left, const void *right) {
    const Coloured *a = left, *b = right;
    return a->colour != b->colour ? ORDER(a->colour, b->colour) : ORDER(a->variable, b->variable);
}

/* Returns the number of colours. */
static uint32_t sort_colours(Colouring *colouring, uint32_t count) {
    uint32_t colours = 0;
    for (uint32_t v = 0; v < count; v++)
        colouring->sorted[v] = (Coloured){colouring->colours[v], v};
    qsort(colouring->sorted, count, sizeof(Coloured), by_colour);
    for (uint32_t first = 0, end = 0; first < count; first = end, colours++) {
        while (end < count && colouring->sorted[end].colour == colouring->sorted[first].colour)
            end++;
        for (uint32_t i = first; i < end; i++) {
            colouring->first[colouring->sorted[i].variable] = first;
            colouring->alike[colouring->sorted[i].variable] = end - first;
        }
    }
    return colours;
}

static void refine_once(GroupFinder *finder, uint64_t *colours) {
    Terms *terms = finder->terms;
    memcpy(finder->shapes, colours, finder->count * sizeof *colours);
    memset(finder->contexts, 0, terms->root * sizeof *finder->contexts);
    for (TermId id = finder->count; id <= terms->root; id++) {
        const NormalTerm *term = term_at(terms, id);
        uint64_t sum = 0, is_ordered = !term_is_unordered(term);
        for (uint32_t i = 0; i < term->count; i++)
            sum += hash_mix(finder->shapes[term->parts[i]], is_ordered * i + 1);
        finder->shapes[id] = hash_mix(hash_mix((uint64_t)term->op << 32 | term->type, term->index), sum);
        terms->effort += 2 * (uint64_t)term->count + 1;
    }
    finder->contexts[terms->root] = 1;
    for (TermId id = terms->root; id >= finder->count; id--) {
        const NormalTerm *term = term_at(terms, id);
        uint64_t around = hash_mix(finder->contexts[id], finder->shapes[id]), is_ordered = !term_is_unordered(term);
        for (uint32_t i = 0; finder->contexts[id] && i < term->count; i++)
            finder->contexts[term->parts[i]] += hash_mix(around, is_ordered * i + 1);
    }
    for (uint32_t v = 0; v < finder->count; v++)
        colours[v] = hash_mix(colours[v], finder->contexts[v]);
}

/* From these colours, with one of its own for `chosen` unless that is NO_VARIABLE. */
static Colouring refined(GroupFinder *finder, const uint64_t *colours, uint32_t chosen) {
    uint32_t count = finder->count;
    Colouring colouring = {memory_copy(colours, count, sizeof *colours), memory_alloc(count, sizeof(Coloured)),
                           memory_alloc(count, sizeof(uint32_t)), memory_alloc(count, sizeof(uint32_t))};
    if (chosen != NO_VARIABLE)
        colouring.colours[chosen] = hash_mix(colours[chosen], 1);
    uint32_t before = 0, now = sort_colours(&colouring, count);
    for (unsigned round = 0; round < MOST_ROUNDS && now > before && now < count; round++) {
        refine_once(finder, colouring.colours);
        before = now;
        now = sort_colours(&colouring, count);
    }
    return colouring;
}

static void colouring_free(Colouring *colouring) {
    memory_free(colouring->colours);
    memory_free(colouring->sorted);
    memory_free(colouring->first);
    memory_free(colouring->alike);
}

static bool are_declared_alike(const Variable *a, const Variable *b) {
    return a->type == b->type && a->low == b->low && a->high == b->high && a->initial == b->initial;
}

/* Whether moving each of the first `count` members to the next, and the last of them to the first, is a symmetry. */
static bool may_rotate(GroupFinder *finder, const ComponentGroup *group, size_t count) {
    const Variable *declared = finder->terms->model->variables.items;
    const uint32_t *variables = group->variables.items;
    size_t total = count * group->width;
    bool ok = true;
    for (uint32_t v = 0; v < finder->count; v++)
        finder->images[v] = v;
    for (size_t i = 0; ok && i < total; i++) {
        uint32_t from = variables[i], to = variables[(i + group->width) % total];
        ok = finder->images[from] == from && from != to && !finder->is_settled[from] &&
             are_declared_alike(&declared[from], &declared[to]);
        finder->images[from] = to;
    }
    return ok && terms_have_symmetry(finder->terms, finder->images);
}

/* One swap and one rotation generate every order. */
static bool is_proved(GroupFinder *finder, ComponentGroup *group) {
    group->size = (uint32_t)(group->variables.count / group->width);
    return group->size > 1 && may_rotate(finder, group, 2) &&
           (group->size == 2 || may_rotate(finder, group, group->size));
}

/* Most models declare their copies in one order. The lead is the first of its colour. */
static bool try_declared_order(GroupFinder *finder, uint32_t lead, const Colouring *marked, ComponentGroup *group) {
    const Colouring *base = &finder->base;
    for (uint32_t v = 0; v < finder->count; v++)
        if (base->alike[v] == base->alike[lead] && base->sorted[base->first[v]].variable == v && marked->alike[v] == 1)
            ARRAY_PUSH(group->variables, v);
    group->width = (uint32_t)group->variables.count;
    for (uint32_t member = 1; member < base->alike[lead]; member++)
        for (uint32_t w = 0; w < group->width; w++) {
            uint32_t next = base->sorted[base->first[group->variables.items[w]] + member].variable;
            ARRAY_PUSH(group->variables, next);
        }
    return group->width > 0 && is_proved(finder, group);
}

/* The variable that has the colour in `other` which `variable` alone has in `marked`; or that variable itself. */
static uint32_t counterpart(const Colouring *marked, const Colouring *other, uint32_t variable) {
    Coloured found = other->sorted[marked->first[variable]];
    return marked->alike[variable] == 1 && found.colour == marked->colours[variable] ? found.variable : variable;
}

/* Takes the lead with all those of one colour once it is marked. */
static bool try_cell(GroupFinder *finder, uint32_t lead, const Colouring *marked, uint32_t cell,
                     ComponentGroup *group) {
    group->variables.count = 0;
    for (uint32_t i = 0; i < marked->alike[cell] && !terms_are_exhausted(finder->terms); i++) {
        Colouring other = refined(finder, finder->base.colours, marked->sorted[marked->first[cell] + i].variable);
        for (uint32_t v = 0; i == 0 && v < finder->count; v++) {
            uint32_t image = counterpart(marked, &other, v);
            bool is_mutual = counterpart(marked, &other, image) == v;
            if (image != v && (!is_mutual || v == lead || (v < image && image != lead)))
                ARRAY_PUSH(group->variables, v);
        }
        group->width = i == 0 ? (uint32_t)group->variables.count : group->width;
        for (uint32_t w = 0; w < group->width; w++) {
            uint32_t image = counterpart(marked, &other, group->variables.items[w]);
            ARRAY_PUSH(group->variables, image);
        }
        colouring_free(&other);
        if (i == 0 && !(group->width > 0 && is_proved(finder, group)))
            return false;
    }
    return group->variables.count > 0 && is_proved(finder, group);
}

static bool find_group(GroupFinder *finder, uint32_t lead, ComponentGroup *group) {
    const Colouring *base = &finder->base;
    const Coloured *candidates = base->sorted + base->first[lead];
    Colouring marked = refined(finder, base->colours, lead);
    bool found = candidates->variable == lead && try_declared_order(finder, lead, &marked, group);
    for (uint32_t i = 0, tried = 0; !found && i < base->alike[lead] && tried < MOST_CELLS_TRIED; i++) {
        uint32_t cell = candidates[i].variable;
        if (cell == lead || finder->is_settled[cell] || marked.sorted[marked.first[cell]].variable != cell)
            continue;
        tried++;
        found = try_cell(finder, lead, &marked, cell, group);
    }
    /* What the lead tells apart belongs to its components, and would fail as it did. */
    for (uint32_t v = 0; !found && v < finder->count; v++)
        finder->is_settled[v] |=
            base->first[v] == base->first[lead] || (base->alike[v] == base->alike[lead] && marked.alike[v] == 1);
    colouring_free(&marked);
    return found;
}

ComponentGroups groups_find(Terms *terms, const Interner *left_out, size_t most) {
    const Model *model = terms->model;
    uint32_t count = (uint32_t)model->variables.count;
    GroupFinder finder = {terms,
                          count,
                          memory_alloc((size_t)terms->root + 1, sizeof(uint64_t)),
                          memory_alloc((size_t)terms->root + 1, sizeof(uint64_t)),
                          memory_alloc(count, sizeof(uint32_t)),
                          .is_settled = memory_alloc(count, sizeof(bool))};
    uint64_t *colours = memory_alloc(count, sizeof *colours);
    for (uint32_t v = 0; v < count; v++) {
        const Variable *variable = &model->variables.items[v];
        colours[v] = declared_colour(variable);
        finder.is_settled[v] = interner_find(left_out, variable->name, strlen(variable->name)) != INTERNER_ABSENT;
    }
    finder.base = refined(&finder, colours, NO_VARIABLE);
    ComponentGroups groups = {0};
    for (uint32_t lead = 0; lead < count && groups.count < most && !terms_are_exhausted(terms); lead++) {
        ComponentGroup group = {0};
        if (finder.is_settled[lead] || finder.base.alike[lead] == 1 || !find_group(&finder, lead, &group)) {
            ARRAY_FREE(group.variables);
            continue;
        }
        for (size_t i = 0; i < group.variables.count; i++)
            finder.is_settled[group.variables.items[i]] = true;
        ARRAY_PUSH(groups, group);
    }
    colouring_free(&finder.base);
    memory_free(colours);
    memory_free(finder.shapes);
    memory_free(finder.contexts);
    memory_free(finder.images);
    memory_free(finder.is_settled);
    return groups;
}

double group_orders(const ComponentGroup *group) {
    return tgamma(group->size + 1.0);
}

void groups_free(ComponentGroups *groups) {
    for (size_t i = 0; i < groups->count; i++)
        ARRAY_FREE(groups->items[i].variables);
    ARRAY_FREE(*groups);
}
