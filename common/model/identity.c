/* When two chains, or two questions about one, are the same. */
#include "common/model/model.h"

static void add_number(Hash *hash, int64_t number) {
    *hash = hash_extend(*hash, &number, sizeof number);
}

static void add_hash(Hash *hash, Hash part) {
    *hash = hash_extend(*hash, &part, sizeof part);
}

static void add_factor(Hash *hash, ExprPool *pool, const Factor *factor) {
    add_number(hash, (int64_t)factor->choices.count);
    for (size_t c = 0; c < factor->choices.count; c++) {
        const Choice *choice = &factor->choices.items[c];
        add_hash(hash, expr_hash(pool, choice->guard));
        add_hash(hash, expr_hash(pool, choice->rate));
        add_number(hash, (int64_t)choice->updates.count);
        for (size_t u = 0; u < choice->updates.count; u++) {
            add_number(hash, choice->updates.items[u].variable);
            add_hash(hash, expr_hash(pool, choice->updates.items[u].value));
        }
    }
}

Hash model_chain_hash(Model *model) {
    const uint64_t outline[] = {model->kind,         model->time,         model->variables.count,
                                model->events.count, model->checks.count, model->matrix_states};
    Hash hash = hash_bytes(outline, sizeof outline);
    for (size_t i = 0; i < model->variables.count; i++) {
        const Variable *variable = &model->variables.items[i];
        const int32_t fields[] = {(int32_t)variable->type, variable->low, variable->high, variable->initial};
        hash = hash_extend(hash, fields, sizeof fields);
    }
    add_hash(&hash, expr_hash(model->pool, model->initial));
    for (size_t i = 0; i < model->events.count; i++) {
        const Event *event = &model->events.items[i];
        const int64_t fields[] = {event->immediate, event->priority, (int64_t)event->factors.count};
        hash = hash_extend(hash, fields, sizeof fields);
        for (size_t f = 0; f < event->factors.count; f++)
            add_factor(&hash, model->pool, &event->factors.items[f]);
    }
    for (size_t i = 0; i < model->checks.count; i++)
        add_hash(&hash, expr_hash(model->pool, model->checks.items[i].holds));
    return model->native_code.count ? hash_extend(hash, model->native_code.items, model->native_code.count) : hash;
}

typedef struct {
    Model *model;
    Interner seen;
    ARRAY(Hash) hashes; /* by number in `seen` */
} QuestionHasher;

static Hash hash_question(QuestionHasher *hasher, ExprId id) {
    const ExprNode *node = expr_node(hasher->model->pool, id);
    if (node->op == OP_QUERY)
        return hasher->model->private.query_hashes.items[node->index];
    if (!node->needs_lookup || node->op < OP_QUERY)
        return expr_hash(hasher->model->pool, id);
    uint32_t number = interner_add(&hasher->seen, &id, sizeof id, NULL);
    if (number == hasher->hashes.count) {
        ARRAY_PUSH(hasher->hashes, (Hash){0});
        Hash hash = {node->op, node->type};
        add_hash(&hash, hash_question(hasher, node->a));
        add_hash(&hash, hash_question(hasher, node->b));
        add_hash(&hash, hash_question(hasher, node->c));
        hasher->hashes.items[number] = hash;
    }
    return hasher->hashes.items[number];
}

Hash model_question_hash(Model *model, ExprId id) {
    QuestionHasher hasher = {.model = model};
    while (model->private.query_hashes.count < model->queries.count) {
        const Query *query = &model->queries.items[model->private.query_hashes.count];
        const double fields[] = {query->kind, query->filter, query->from, query->to};
        const ExprId parts[] = {query->value, query->hold, query->goal, query->source};
        Hash hash = hash_bytes(fields, sizeof fields);
        for (size_t i = 0; i < COUNT_OF(parts); i++)
            add_hash(&hash, hash_question(&hasher, parts[i]));
        ARRAY_PUSH(model->private.query_hashes, hash);
    }
    Hash hash = hash_question(&hasher, id);
    interner_free(&hasher.seen);
    ARRAY_FREE(hasher.hashes);
    return hash;
}
