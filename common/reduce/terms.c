#include "common/reduce/terms.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/order.h"
#include "common/reduce/moves.h"

enum { HEAD_WORDS = sizeof(NormalTerm) / sizeof(uint32_t) };

typedef ARRAY(uint32_t) Key; /* a NormalTerm in the making */

static bool is_flat(uint32_t op) {
    return op == OP_ADD || op == OP_MULTIPLY || op == OP_AND || op == OP_OR || op == OP_MIN || op == OP_MAX;
}

bool term_is_unordered(const NormalTerm *term) {
    return is_flat(term->op) || term->op == OP_EQUAL || term->op == OP_NOT_EQUAL || term->op == TERM_SET;
}

static Key key_start(uint32_t op, uint32_t type, uint32_t index) {
    const uint32_t head[HEAD_WORDS] = {op, type, index};
    return (Key){memory_copy(head, HEAD_WORDS, sizeof *head), HEAD_WORDS, HEAD_WORDS};
}

static size_t normalise(Key *key) {
    NormalTerm *term = (NormalTerm *)key->items;
    term->count = (uint32_t)(key->count - HEAD_WORDS);
    if (term_is_unordered(term))
        qsort(term->parts, term->count, sizeof *term->parts, order_uint32);
    return key->count * sizeof *key->items;
}

/* Frees the key. */
static TermId add(Terms *terms, Key *key, ExprId source) {
    TermId id = interner_add(&terms->keys, key->items, normalise(key), NULL);
    if (id == terms->sources.count)
        ARRAY_PUSH(terms->sources, source);
    ARRAY_FREE(*key);
    return id;
}

static void add_part(Key *key, TermId part) {
    ARRAY_PUSH(*key, part);
}

static TermId wrap(Terms *terms, uint32_t op, uint32_t type, uint32_t index, TermId part) {
    Key key = key_start(op, type, index);
    add_part(&key, part);
    return add(terms, &key, EXPR_NONE);
}

/* Where the effort runs out, the terms are wrong, and nothing is made of them. */
static void flatten(Terms *terms, Key *key, Operator op, ExprId id, bool is_negated) {
    ExprNode node = *expr_node(terms->model->pool, id);
    terms->effort++;
    if (terms_are_exhausted(terms))
        return;
    if (node.op == op || (op == OP_ADD && node.op == OP_SUBTRACT)) {
        flatten(terms, key, op, node.a, is_negated);
        flatten(terms, key, op, node.b, is_negated != (node.op == OP_SUBTRACT));
    } else if (op == OP_ADD && (node.op == OP_NEGATE || node.op == OP_TO_REAL)) {
        flatten(terms, key, op, node.a, is_negated != (node.op == OP_NEGATE));
    } else {
        TermId part = terms_add_expression(terms, id);
        add_part(key, is_negated ? wrap(terms, OP_NEGATE, GREATER(node.type, TYPE_INT), 0, part) : part);
    }
}

TermId terms_add_expression(Terms *terms, ExprId id) {
    while (terms->numbers.count <= id)
        ARRAY_PUSH(terms->numbers, 0);
    if (terms->numbers.items[id])
        return terms->numbers.items[id] - 1;
    ExprNode node = *expr_node(terms->model->pool, id);
    Operator op = node.op == OP_SUBTRACT ? OP_ADD : node.op;
    Key key = key_start(op, node.type, op == OP_CONSTANT ? id : node.index);
    const ExprId operands[] = {node.a, node.b, node.c};
    if (is_flat(op))
        flatten(terms, &key, op, id, false);
    for (unsigned i = 0; !is_flat(op) && i < operator_arity(op); i++)
        add_part(&key, terms_add_expression(terms, operands[i]));
    TermId term = add(terms, &key, id);
    terms->numbers.items[id] = term + 1;
    return term;
}

static TermId add_move(Terms *terms, const Event *event, const Choice *choice) {
    Key updates = key_start(TERM_SET, 0, 0), move = key_start(TERM_MOVE, event->immediate, (uint32_t)event->priority);
    for (size_t u = 0; u < choice->updates.count; u++) {
        Key update = key_start(TERM_UPDATE, 0, 0);
        add_part(&update, choice->updates.items[u].variable);
        add_part(&update, terms_add_expression(terms, choice->updates.items[u].value));
        add_part(&updates, add(terms, &update, EXPR_NONE));
    }
    add_part(&move, terms_add_expression(terms, choice->guard));
    add_part(&move, terms_add_expression(terms, expr_convert(terms->model->pool, choice->rate, TYPE_REAL)));
    add_part(&move, add(terms, &updates, EXPR_NONE));
    return add(terms, &move, EXPR_NONE);
}

static void fix(Terms *terms, Key *root, TermId part) {
    add_part(root, wrap(terms, TERM_FIXED, 0, (uint32_t)root->count, part));
}

static void fix_variables(Terms *terms, Key *root, TermId id, Interner *seen) {
    bool is_new = false;
    interner_add(seen, &id, sizeof id, &is_new);
    if (is_new && id < terms->model->variables.count)
        fix(terms, root, id);
    for (uint32_t i = 0; is_new && i < term_at(terms, id)->count; i++)
        fix_variables(terms, root, term_at(terms, id)->parts[i], seen);
}

static void add_event(Terms *terms, Key *root, uint32_t number, Interner *fixed) {
    const Event *event = &terms->model->events.items[number];
    Factor moves = {0};
    if (!moves_of_event(terms->model->pool, event, &moves))
        FOR_CHOICES(event, choice)
            fix_variables(terms, root, add_move(terms, event, choice), fixed);
    for (size_t m = 0; m < moves.choices.count; m++) {
        TermMove move = {number, moves.choices.items[m], add_move(terms, event, &moves.choices.items[m])};
        ARRAY_PUSH(terms->moves, move);
        add_part(root, move.term);
    }
    ARRAY_FREE(moves.choices);
}

void terms_build(Terms *terms, Model *model, const ExprList *fixed) {
    *terms = (Terms){.model = model, .effort = terms->effort};
    for (uint32_t v = 0; v < model->variables.count; v++)
        terms_add_expression(terms, expr_variable(model->pool, model->variables.items[v].type, v));
    Key root = key_start(TERM_SET, 0, 0);
    Interner seen = {0};
    for (uint32_t e = 0; e < model->events.count; e++)
        add_event(terms, &root, e, &seen);
    for (size_t i = 0; i < model->checks.count; i++)
        add_part(&root, wrap(terms, TERM_CHECK, 0, 0, terms_add_expression(terms, model->checks.items[i].holds)));
    for (size_t i = 0; i < fixed->count; i++)
        fix(terms, &root, terms_add_expression(terms, fixed->items[i]));
    terms->root = add(terms, &root, EXPR_NONE);
    interner_free(&seen);
}

void terms_free(Terms *terms) {
    interner_free(&terms->keys);
    ARRAY_FREE(terms->sources);
    ARRAY_FREE(terms->numbers);
    for (size_t m = 0; m < terms->moves.count; m++)
        ARRAY_FREE(terms->moves.items[m].choice.updates);
    ARRAY_FREE(terms->moves);
}

bool terms_have_symmetry(Terms *terms, const uint32_t *images) {
    size_t variables = terms->model->variables.count;
    TermId *image = memory_alloc((size_t)terms->root + 1, sizeof *image);
    memcpy(image, images, variables * sizeof *image);
    Key key = {0};
    for (TermId id = (TermId)variables; id <= terms->root; id++) {
        const NormalTerm *term = term_at(terms, id);
        bool is_moved = false;
        key.count = HEAD_WORDS + term->count;
        ARRAY_RESERVE(key, key.count);
        memcpy(key.items, term, sizeof *term);
        for (uint32_t i = 0; i < term->count; i++)
            is_moved |= (key.items[HEAD_WORDS + i] = image[term->parts[i]]) != term->parts[i];
        image[id] = is_moved ? interner_find(&terms->keys, key.items, normalise(&key)) : id;
        terms->effort += term->count;
    }
    bool holds = image[terms->root] == terms->root && !terms_are_exhausted(terms);
    ARRAY_FREE(key);
    memory_free(image);
    return holds;
}
