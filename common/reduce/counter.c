#include "common/reduce/counter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/order.h"

enum { MOST_LOCALS = 128, LOCALS_A_MEMBER = 4, MOST_AVERAGED = 2 };

/* Counts of many local states make a poor diagram, which pays only where there are many orders to merge. */
static uint32_t most_locals(const ComponentGroup *group) {
    uint32_t most = LOCALS_A_MEMBER;
    for (uint32_t size = 1; size < group->size && most < MOST_LOCALS; size++)
        most *= 2;
    return most;
}

/* Adds what the updates from `slot` on may give. One that depends on the rest of the state may give any value. */
static void add_targets(Counter *counter, const ExprId *updates, int32_t *values, uint32_t slot) {
    const ComponentGroup *group = counter->group;
    if (slot == group->width) {
        interner_add(&counter->locals, values, group->width * sizeof *values, NULL);
        return;
    }
    const Model *model = counter->terms->model;
    const Variable *variable = &model->variables.items[group->variables.items[slot]];
    double low = variable->low, high = variable->high, value = 0;
    if (expr_is_constant(model->pool, updates[slot], &value)) {
        low = fmax(low, value);
        high = fmin(high, value);
    }
    for (int64_t next = (int64_t)low; next <= (int64_t)high && interner_count(&counter->locals) <= MOST_LOCALS;
         next++) {
        values[slot] = (int32_t)next;
        add_targets(counter, updates, values, slot + 1);
    }
}

static void follow_move(Counter *counter, const Choice *move, const ExprId *replacements) {
    const ComponentGroup *group = counter->group;
    ExprPool *pool = counter->terms->model->pool;
    bool writes = false;
    for (size_t u = 0; u < move->updates.count; u++)
        writes |= counter_member(counter, move->updates.items[u].variable) == 0;
    if (!writes || expr_replace(pool, move->guard, replacements) == EXPR_FALSE)
        return;
    ExprId *updates = memory_alloc(group->width, sizeof *updates);
    int32_t *values = memory_alloc(group->width, sizeof *values);
    for (uint32_t w = 0; w < group->width; w++)
        updates[w] = replacements[group->variables.items[w]];
    for (const Update *update = move->updates.items; update < move->updates.items + move->updates.count; update++)
        if (counter_member(counter, update->variable) == 0)
            updates[counter->places[update->variable]] = expr_replace(pool, update->value, replacements);
    add_targets(counter, updates, values, 0);
    memory_free(updates);
    memory_free(values);
}

/* Those that the first member may reach, whatever the rest of the model does. */
static bool find_locals(Counter *counter) {
    const ComponentGroup *group = counter->group;
    const Model *model = counter->terms->model;
    ExprId *replacements = memory_alloc(model->variables.count, sizeof *replacements);
    int32_t *initial = memory_alloc(group->width, sizeof *initial);
    for (uint32_t w = 0; w < group->width; w++)
        initial[w] = model->variables.items[group->variables.items[w]].initial;
    interner_add(&counter->locals, initial, group->width * sizeof *initial, NULL);
    uint32_t local = 0;
    for (; local < interner_count(&counter->locals) && interner_count(&counter->locals) <= most_locals(group);
         local++) {
        for (uint32_t w = 0; w < group->width; w++) {
            uint32_t v = group->variables.items[w];
            replacements[v] =
                expr_constant(model->pool, model->variables.items[v].type, counter_local(counter, local)[w]);
        }
        for (size_t m = 0; m < counter->terms->moves.count; m++)
            follow_move(counter, &counter->terms->moves.items[m].choice, replacements);
    }
    memory_free(initial);
    memory_free(replacements);
    return local == interner_count(&counter->locals);
}

bool counter_start(Counter *counter, Terms *terms, const ComponentGroup *group) {
    uint32_t count = (uint32_t)terms->model->variables.count;
    *counter = (Counter){terms, group, count, .places = memory_alloc(count, sizeof(uint32_t))};
    memset(counter->places, 0xff, count * sizeof(uint32_t));
    for (uint32_t i = 0; i < group->variables.count; i++)
        counter->places[group->variables.items[i]] = i;
    return find_locals(counter);
}

void counter_free(Counter *counter) {
    memory_free(counter->places);
    interner_free(&counter->locals);
    interner_free(&counter->holdings);
    memo_free(&counter->results);
    memo_free(&counter->culprits);
    ARRAY_FREE(counter->touches);
}

const HeldMember *counter_held(const Counter *counter, uint32_t member) {
    for (uint32_t i = 0; i < counter->held_count; i++)
        if (counter->held[i].member == member)
            return &counter->held[i];
    return NULL;
}

bool counter_touches(Counter *counter, TermId term) {
    while (counter->touches.count <= term) {
        TermId id = (TermId)counter->touches.count;
        const NormalTerm *next = term_at(counter->terms, id);
        bool touches = id < counter->first_count && counter->places[id] != NO_MEMBER;
        for (uint32_t i = 0; i < next->count; i++)
            touches |= counter->touches.items[next->parts[i]];
        ARRAY_PUSH(counter->touches, touches);
    }
    return counter->touches.items[term];
}

ExprId counter_rest(const Counter *counter, uint32_t local) {
    ExprPool *pool = counter->terms->model->pool;
    int held = 0;
    for (uint32_t i = 0; i < counter->held_count; i++)
        held += counter->held[i].local == local;
    return expr_binary(pool, OP_ADD, expr_variable(pool, TYPE_INT, counter->first_count + local),
                       expr_constant(pool, TYPE_INT, -held));
}

static ExprId fail(Counter *counter, uint32_t culprit) {
    counter->culprit = culprit;
    return EXPR_NONE;
}

/* What `copies` members in one local state add to a sum, product or the like, if each has this value. */
static ExprId repeated(ExprPool *pool, Operator op, ValueType type, ExprId copies, ExprId value) {
    ExprId any = expr_binary(pool, OP_LESS, EXPR_ZERO, copies);
    double constant = 0, most = type == TYPE_REAL ? (double)INFINITY : INT32_MAX;
    bool is_finite = expr_is_constant(pool, value, &constant) && isfinite(constant);
    value = expr_convert(pool, value, type);
    switch (op) {
    case OP_AND:
        return expr_binary(pool, OP_OR, expr_unary(pool, OP_NOT, any), value);
    case OP_OR:
        return expr_binary(pool, OP_AND, any, value);
    case OP_MIN:
    case OP_MAX:
        return expr_if(pool, any, value, expr_constant(pool, type, op == OP_MIN ? most : -most - 1));
    case OP_MULTIPLY:
        return expr_if(pool, any, expr_binary(pool, OP_POWER, value, copies), EXPR_ONE);
    default:
        if (is_finite && constant == 0 && expr_node(pool, value)->index == 0)
            return EXPR_ZERO;
        value = expr_binary(pool, OP_MULTIPLY, copies, value);
        return is_finite ? value : expr_if(pool, any, value, EXPR_ZERO);
    }
}

/* A part that reads one member more than those held, and its value in each local state of that member. */
typedef struct {
    uint32_t values, member; /* the first is a number in an interner */
} MemberPart;

static int by_values(const void *left, const void *right) {
    const MemberPart *a = left, *b = right;
    return a->values != b->values ? ORDER(a->values, b->values) : ORDER(a->member, b->member);
}

static bool tabulate(Counter *counter, TermId term, Interner *tables, MemberPart *part) {
    ExprId values[MOST_LOCALS];
    uint32_t count = interner_count(&counter->locals);
    part->member = counter->culprit;
    bool ok = part->member != NO_MEMBER && counter->held_count < MOST_HELD;
    for (uint32_t local = 0; ok && local < count; local++) {
        counter->held[counter->held_count++] = (HeldMember){part->member, local};
        ok = (values[local] = counter_rewrite(counter, term)) != EXPR_NONE;
        counter->held_count--;
    }
    if (ok)
        part->values = interner_add(tables, values, count * sizeof *values, NULL);
    return ok;
}

/* Of parts with the same values, each member that is not held must have as many. Returns that number, or 0. */
static size_t share_of_each(Counter *counter, const MemberPart *parts, size_t count) {
    uint32_t size = counter->group->size, odd = NO_MEMBER;
    size_t *shares = memory_alloc(size, sizeof *shares), free = size - counter->held_count;
    size_t usual = (2 * count + free) / (2 * free);
    for (size_t i = 0; i < count; i++)
        shares[parts[i].member]++;
    for (uint32_t member = 0; member < size && odd == NO_MEMBER; member++)
        if (shares[member] != usual && !counter_held(counter, member))
            odd = member;
    memory_free(shares);
    counter->terms->effort += size;
    counter->culprit = odd;
    return odd == NO_MEMBER ? usual : 0;
}

static ExprId rewrite_flat(Counter *counter, const NormalTerm *term) {
    ExprPool *pool = counter->terms->model->pool;
    ExprList joined = {0};
    ARRAY(MemberPart) parts = {0};
    Interner tables = {0};
    bool ok = true;
    for (uint32_t i = 0; ok && i < term->count; i++) {
        ExprId value = counter_rewrite(counter, term->parts[i]);
        MemberPart part = {0};
        if (value != EXPR_NONE)
            ARRAY_PUSH(joined, term->op == OP_MULTIPLY ? expr_convert(pool, value, term->type) : value);
        else if ((ok = tabulate(counter, term->parts[i], &tables, &part)))
            ARRAY_PUSH(parts, part);
    }
    if (parts.count > 0)
        qsort(parts.items, parts.count, sizeof(MemberPart), by_values);
    for (size_t first = 0, end = 0; ok && first < parts.count; first = end) {
        while (end < parts.count && parts.items[end].values == parts.items[first].values)
            end++;
        size_t share = share_of_each(counter, parts.items + first, end - first);
        const ExprId *values = interner_key(&tables, parts.items[first].values, NULL);
        for (uint32_t local = 0; (ok = share > 0) && local < interner_count(&counter->locals); local++) {
            ExprId copies = expr_binary(pool, OP_MULTIPLY, counter_rest(counter, local),
                                        expr_constant(pool, TYPE_INT, (double)share));
            ARRAY_PUSH(joined, repeated(pool, term->op, term->type, copies, values[local]));
        }
    }
    if (joined.count > 0) /* so that like parts of different members come out equal */
        qsort(joined.items, joined.count, sizeof(ExprId), order_uint32);
    ExprId result = expr_join_list(pool, term->op, &joined, EXPR_ZERO);
    ARRAY_FREE(parts);
    interner_free(&tables);
    return ok ? expr_convert(pool, result, term->type) : EXPR_NONE;
}

static ExprId rewrite_anew(Counter *counter, const NormalTerm *term) {
    ExprPool *pool = counter->terms->model->pool;
    if (term->op == OP_VARIABLE) {
        uint32_t member = counter_member(counter, term->index);
        const HeldMember *held = counter_held(counter, member);
        uint32_t slot = counter->places[term->index] % counter->group->width;
        return held ? expr_constant(pool, term->type, counter_local(counter, held->local)[slot])
                    : fail(counter, member);
    }
    if (term_is_unordered(term) && term->op != OP_EQUAL && term->op != OP_NOT_EQUAL)
        return rewrite_flat(counter, term);
    if (term->op == OP_VANISHING && counter->held_count > 0) /* it speaks of other states */
        return fail(counter, NO_MEMBER);
    ExprId parts[3] = {EXPR_NONE};
    for (uint32_t i = 0; i < term->count; i++)
        if ((parts[i] = counter_rewrite(counter, term->parts[i])) == EXPR_NONE)
            return EXPR_NONE;
    bool swaps = term_is_unordered(term) && parts[0] < parts[1];
    ExprNode shape = {term->op, term->type, .index = term->index};
    return expr_convert(pool, expr_rebuild(pool, &shape, parts[swaps], parts[!swaps], parts[2]), term->type);
}

ExprId counter_rewrite(Counter *counter, TermId term) {
    Terms *terms = counter->terms;
    if (!counter_touches(counter, term) && terms->sources.items[term] != EXPR_NONE)
        return terms->sources.items[term];
    terms->effort += 8;
    if (terms_are_exhausted(terms))
        return fail(counter, NO_MEMBER);
    MemoKey key = {term,
                   interner_add(&counter->holdings, counter->held, counter->held_count * sizeof(HeldMember), NULL), 0};
    ExprId result = EXPR_NONE;
    uint32_t after_culprit = 0;
    if (memo_find(&counter->results, key, &result))
        return result;
    if (memo_find(&counter->culprits, key, &after_culprit))
        return fail(counter, after_culprit - 1);
    result = rewrite_anew(counter, term_at(terms, term));
    if (result != EXPR_NONE)
        return memo_store(&counter->results, key, result);
    memo_store(&counter->culprits, key, counter->culprit + 1);
    return EXPR_NONE;
}

ExprId counter_average(Counter *counter, TermId id) {
    ExprPool *pool = counter->terms->model->pool;
    const NormalTerm *term = term_at(counter->terms, id);
    ExprId value = counter_rewrite(counter, id);
    uint32_t member = counter->culprit, held = counter->held_count;
    if (value != EXPR_NONE)
        return value;
    if (term->op == OP_VANISHING) {
        value = held == 0 ? counter_average(counter, term->parts[0]) : EXPR_NONE;
        return value == EXPR_NONE ? EXPR_NONE : expr_atom(pool, OP_VANISHING, TYPE_REAL, 0, value);
    }
    bool is_sum = term->op == OP_ADD, ok = is_sum || (member != NO_MEMBER && held < MOST_AVERAGED);
    ExprList parts = {0};
    for (uint32_t i = 0; ok && i < (is_sum ? term->count : interner_count(&counter->locals)); i++) {
        if (!is_sum)
            counter->held[counter->held_count++] = (HeldMember){member, i};
        ok = (value = counter_average(counter, is_sum ? term->parts[i] : id)) != EXPR_NONE;
        counter->held_count = held;
        if (ok)
            ARRAY_PUSH(parts, is_sum ? value : repeated(pool, OP_ADD, TYPE_REAL, counter_rest(counter, i), value));
    }
    value = expr_convert(pool, expr_join_list(pool, OP_ADD, &parts, EXPR_ZERO), TYPE_REAL);
    ExprId candidates = expr_constant(pool, TYPE_INT, is_sum ? 1 : counter->group->size - held);
    return ok ? expr_binary(pool, OP_DIVIDE, value, candidates) : EXPR_NONE;
}
