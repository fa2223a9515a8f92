#include "common/explicit/sparse_functions.h"

#include <math.h>

#include "common/explicit/guards.h"

enum { MOST_KEY_DEPTH = 8, MOST_KEYED = 8 /* for one variable; the masks of guards.h tell more apart */ };

typedef struct {
    uint32_t count, numbers[MOST_KEYED];
} KeyedFunctions;

struct SparseFunctions {
    Evaluator *evaluator;
    KeyedFunctions *keyed; /* by variable: those that are 0 where it is */
    ARRAY(uint32_t) keys;  /* the variables that have any */
    Guards *guards;        /* of the others */
    ARRAY(uint32_t) guarded;
    ExprId *functions, *needed;
    uint32_t *holding;
    double *values;
};

static ExprId guard_of(const ExprPool *pool, ExprId function) {
    const ExprNode *node = expr_node(pool, function);
    double otherwise = 1;
    return node->op == OP_IF && expr_is_constant(pool, node->c, &otherwise) && otherwise == 0 ? node->a : EXPR_TRUE;
}

bool sparse_functions_suit(const ExprPool *pool, ExprId function) {
    const ExprNode *node = expr_node(pool, function);
    if (node->op == OP_TO_REAL)
        node = expr_node(pool, node->a);
    return guard_of(pool, function) != EXPR_TRUE || (node->op == OP_VARIABLE && node->type == TYPE_INT);
}

/* A variable with room for one more, at whose 0 the expression is 0; or NO_VARIABLE. */
static uint32_t find_key(const SparseFunctions *sparse, const ExprPool *pool, ExprId id, const int32_t *zeros,
                         unsigned depth) {
    const ExprNode *node = expr_node(pool, id);
    uint32_t key = node->first_variable;
    double value = 1;
    if (!node->needs_lookup && key == node->last_variable && key != NO_VARIABLE) {
        bool vanishes = !expr_evaluate(pool, id, &(Environment){.variables = zeros}, &value) && value == 0;
        return vanishes && sparse->keyed[key].count < MOST_KEYED ? key : NO_VARIABLE;
    }
    if (depth == MOST_KEY_DEPTH || (node->op != OP_AND && guard_of(pool, id) == EXPR_TRUE))
        return NO_VARIABLE;
    key = find_key(sparse, pool, node->a, zeros, depth + 1);
    return key == NO_VARIABLE && node->op == OP_AND ? find_key(sparse, pool, node->b, zeros, depth + 1) : key;
}

SparseFunctions *sparse_functions_create(const Model *model, const ExprId *functions, uint32_t count, Error *error) {
    Evaluator *evaluator = evaluator_create(model, error);
    if (!evaluator)
        return NULL;
    SparseFunctions sparse = {.evaluator = evaluator,
                              .keyed = memory_alloc(model->variables.count, sizeof(KeyedFunctions)),
                              .functions = memory_copy(functions, count, sizeof *functions),
                              .needed = memory_alloc(count, sizeof(ExprId)),
                              .holding = memory_alloc(count, sizeof(uint32_t)),
                              .values = memory_alloc(count, sizeof(double))};
    int32_t *zeros = memory_alloc(model->variables.count, sizeof *zeros);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t key = find_key(&sparse, model->pool, functions[i], zeros, 0);
        if (key == NO_VARIABLE) {
            sparse.needed[sparse.guarded.count] = guard_of(model->pool, functions[i]);
            ARRAY_PUSH(sparse.guarded, i);
            continue;
        }
        if (sparse.keyed[key].count == 0)
            ARRAY_PUSH(sparse.keys, key);
        sparse.keyed[key].numbers[sparse.keyed[key].count++] = i;
    }
    memory_free(zeros);
    sparse.guards = guards_create(model, evaluator, sparse.needed, (uint32_t)sparse.guarded.count);
    return memory_copy(&sparse, 1, sizeof sparse);
}

void sparse_functions_free(SparseFunctions *sparse) {
    if (!sparse)
        return;
    guards_free(sparse->guards);
    evaluator_free(sparse->evaluator);
    memory_free(sparse->keyed);
    ARRAY_FREE(sparse->keys);
    ARRAY_FREE(sparse->guarded);
    memory_free(sparse->functions);
    memory_free(sparse->needed);
    memory_free(sparse->holding);
    memory_free(sparse->values);
    memory_free(sparse);
}

bool sparse_functions_evaluate(SparseFunctions *sparse, SparseState state, SparseValues *values) {
    uint32_t count = guards_holding(sparse->guards, state.values, sparse->holding, &(bool){0});
    for (uint32_t i = 0; i < count; i++)
        sparse->holding[i] = sparse->guarded.items[sparse->holding[i]];
    const uint32_t *keys = state.set ? state.set : sparse->keys.items;
    for (size_t k = 0; k < (state.set ? state.set_count : sparse->keys.count); k++)
        for (uint32_t i = 0; state.values[keys[k]] != 0 && i < sparse->keyed[keys[k]].count; i++)
            sparse->holding[count++] = sparse->keyed[keys[k]].numbers[i];
    for (uint32_t i = 0; i < count; i++)
        sparse->needed[i] = sparse->functions[sparse->holding[i]];
    bool ok = !evaluator_values(sparse->evaluator, sparse->needed, count, state.values, sparse->values);
    for (uint32_t i = 0; i < count; i++)
        ok = ok && isfinite(sparse->values[i]);
    *values = (SparseValues){count, sparse->holding, sparse->values};
    return ok;
}
