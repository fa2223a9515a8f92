/* Substitution and copying, through one memo. */
#include "common/expr/pool.h"

/* In the memo's `variable`, these mark the rewritings that are not substitutions. */
#define REPLACING (NO_VARIABLE - 1)
#define IMPORTING NO_VARIABLE

enum { MEMO_ENTRIES_ALWAYS_KEPT = 1 << 15, MEMO_ENTRIES_PER_NODE = 4 };

typedef struct {
    ExprPool *pool;
    const ExprPool *from;
    const ExprId *replacements;
    uint32_t variable;
    int32_t value;
} Rewriting;

static bool is_untouched(const Rewriting *rewriting, const ExprNode *node) {
    if (rewriting->variable == IMPORTING)
        return false;
    if (rewriting->variable == REPLACING)
        return node->first_variable == NO_VARIABLE;
    return rewriting->variable < node->first_variable || rewriting->variable > node->last_variable;
}

static ExprId rewrite_variable(const Rewriting *rewriting, ExprId id) {
    const ExprNode *node = expr_node(rewriting->from, id);
    if (!rewriting->replacements)
        return expr_constant(rewriting->pool, node->type, rewriting->value);
    return rewriting->replacements[node->index] == EXPR_NONE ? id : rewriting->replacements[node->index];
}

/* Kept out of line, so that the frames of `rewrite` stay small. */
__attribute__((noinline)) static ExprId assemble(const Rewriting *rewriting, ExprId id, ExprId a, ExprId b, ExprId c) {
    ExprNode node = *expr_node(rewriting->from, id);
    if (rewriting->variable != IMPORTING)
        return expr_rebuild(rewriting->pool, &node, a, b, c);
    node.index = node.op == OP_CONSTANT ? 0 : node.index; /* how it was written stays behind */
    node.a = a;
    node.b = b;
    node.c = c;
    return pool_intern(rewriting->pool, node);
}

static ExprId rewrite(const Rewriting *rewriting, ExprId id) {
    const ExprNode *node = &rewriting->from->nodes.items[id];
    if (id <= EXPR_ONE || is_untouched(rewriting, node))
        return id;
    if (node->op == OP_VARIABLE && rewriting->variable != IMPORTING)
        return rewrite_variable(rewriting, id);
    ExprPool *pool = rewriting->pool;
    MemoKey key = {id, rewriting->variable, (uint32_t)rewriting->value};
    ExprId result = EXPR_NONE;
    if (memo_find(&pool->rewritten, key, &result))
        return result;

    Operator op = node->op;
    ValueType type = node->type;
    ExprId b = node->b, c = node->c, a = rewrite(rewriting, node->a);
    if ((op == OP_AND && a == EXPR_FALSE) || (op == OP_OR && a == EXPR_TRUE)) {
        result = a;
    } else if (op == OP_IF && (a == EXPR_TRUE || a == EXPR_FALSE)) {
        result = rewrite(rewriting, a == EXPR_TRUE ? b : c);
        result = expr_convert(pool, result, GREATER(type, expr_node(pool, result)->type));
    } else {
        b = rewrite(rewriting, b);
        result = assemble(rewriting, id, a, b, rewrite(rewriting, c));
    }
    return memo_store(&pool->rewritten, key, result);
}

/* The memo is emptied once it dwarfs the pool; never within a call, which stays linear in the expression. */
static ExprId run(Rewriting rewriting, ExprId id) {
    ExprPool *pool = rewriting.pool;
    if (pool->rewritten.count > MEMO_ENTRIES_ALWAYS_KEPT + MEMO_ENTRIES_PER_NODE * pool->nodes.count)
        memo_free(&pool->rewritten);
    return rewrite(&rewriting, id);
}

ExprId expr_substitute(ExprPool *pool, ExprId id, uint32_t variable, int32_t value) {
    return run((Rewriting){pool, pool, NULL, variable, value}, id);
}

ExprId expr_replace(ExprPool *pool, ExprId id, const ExprId *replacements) {
    return run((Rewriting){pool, pool, replacements, REPLACING, (int32_t)++pool->replacements}, id);
}

ExprId expr_import(ExprPool *to, const ExprPool *from, ExprId id) {
    return run((Rewriting){to, from, NULL, IMPORTING, (int32_t)from->serial}, id);
}

ExprId *expr_replace_atoms(ExprPool *pool, AtomReplacer *replace, const void *context) {
    uint32_t count = expr_count(pool);
    ExprId *map = memory_alloc(count, sizeof *map);
    for (ExprId id = 0; id < count; id++) {
        ExprNode node = *expr_node(pool, id);
        ExprId replacement = id > EXPR_ONE && node.op <= OP_QUERY ? replace(pool, &node, context) : EXPR_NONE;
        if (replacement != EXPR_NONE)
            map[id] = replacement;
        else if (id <= EXPR_ONE || (map[node.a] == node.a && map[node.b] == node.b && map[node.c] == node.c))
            map[id] = id;
        else
            map[id] = expr_rebuild(pool, &node, map[node.a], map[node.b], map[node.c]);
    }
    return map;
}
