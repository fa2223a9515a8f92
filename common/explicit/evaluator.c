#include "common/explicit/evaluator.h"

#include <math.h>
#include <string.h>

#include "common/explicit/native.h"
#include "common/expr/several.h"

/* These trade the hit rate of the cache against the cost of its keys, and its size. */
enum { MOST_KEY_VARIABLES = 12, MOST_NODES_SEARCHED = 4096, CACHE_ENTRIES = 1 << 12 };

typedef enum { READS_UNKNOWN, READS_FEW, READS_MANY } ReadsKind;

/* The variables that an expression reads, where they are few. */
typedef struct {
    uint32_t first; /* in Evaluator.variables */
    uint8_t kind, count, bits_each;
} ReadSet;

typedef struct {
    uint64_t key;
    ExprId id;
    Fault fault;
    double value;
} CacheEntry;

struct Evaluator {
    const ExprPool *pool;
    NativeCode native;
    ARRAY(ReadSet) reads; /* by expression */
    ARRAY(uint32_t) variables;
    /* The parts of expressions that read many variables, under the values in `latest`. */
    ARRAY(KnownValue) known;
    uint64_t stamp;
    int32_t *latest;
    CacheEntry cache[CACHE_ENTRIES];
};

Evaluator *evaluator_create(const Model *model, Error *error) {
    Evaluator *evaluator = memory_alloc(1, sizeof *evaluator);
    evaluator->pool = model->pool;
    evaluator->stamp = 1;
    evaluator->latest = memory_alloc(model->variables.count, sizeof *evaluator->latest);
    if (model->kind != MODEL_NATIVE || native_load(&evaluator->native, model, error))
        return evaluator;
    evaluator_free(evaluator);
    return NULL;
}

void evaluator_free(Evaluator *evaluator) {
    if (!evaluator)
        return;
    native_unload(&evaluator->native);
    ARRAY_FREE(evaluator->reads);
    ARRAY_FREE(evaluator->variables);
    ARRAY_FREE(evaluator->known);
    memory_free(evaluator->latest);
    memory_free(evaluator);
}

double evaluator_native(const Evaluator *evaluator, const ExprNode *node, const int32_t *state) {
    if (node->op != OP_NATIVE || !evaluator->native.call)
        return NAN;
    double value = evaluator->native.call(node->index, state);
    return node->type == TYPE_REAL ? value : node->type == TYPE_INT ? trunc(value) : value != 0;
}

static double look_up(const Environment *environment, const ExprNode *node) {
    return evaluator_native(environment->context, node, environment->variables);
}

static void find_reads(Evaluator *evaluator, ExprId id) {
    while (evaluator->reads.count <= id)
        ARRAY_PUSH(evaluator->reads, (ReadSet){0});
    size_t first = evaluator->variables.count;
    uint32_t count = 0;
    ARRAY_RESERVE(evaluator->variables, first + MOST_KEY_VARIABLES);
    bool few = !expr_node(evaluator->pool, id)->needs_lookup &&
               expr_list_variables(evaluator->pool, id, evaluator->variables.items + first, &count, MOST_KEY_VARIABLES,
                                   &(uint32_t){MOST_NODES_SEARCHED});
    count = few ? count : 0;
    evaluator->variables.count += count;
    evaluator->reads.items[id] =
        (ReadSet){(uint32_t)first, few ? READS_FEW : READS_MANY, (uint8_t)count, (uint8_t)(64 / GREATER(count, 2))};
}

/* Many guards may share one formula over the whole state. Comparing the states must cost less than that. */
static Fault evaluate_wide(Evaluator *evaluator, ExprId id, const Environment *environment, double *value) {
    enum { VARIABLES_A_NODE = 16 };
    const ExprNode *node = expr_node(evaluator->pool, id);
    size_t first = node->first_variable, count = (size_t)node->last_variable + 1 - first;
    if (node->needs_lookup || node->size < LEAST_KNOWN_SIZE || count / VARIABLES_A_NODE > node->size)
        return expr_evaluate(evaluator->pool, id, environment, value);
    if (memcmp(evaluator->latest + first, environment->variables + first, count * sizeof(int32_t)) != 0) {
        memcpy(evaluator->latest + first, environment->variables + first, count * sizeof(int32_t));
        evaluator->stamp++;
    }
    while (evaluator->known.count <= id)
        ARRAY_PUSH(evaluator->known, (KnownValue){0});
    return expr_evaluate_known(evaluator->pool, id, environment->variables, evaluator->known.items, evaluator->stamp,
                               value);
}

Fault evaluator_value(Evaluator *evaluator, ExprId id, const int32_t *state, double *value) {
    if (id >= evaluator->reads.count || evaluator->reads.items[id].kind == READS_UNKNOWN)
        find_reads(evaluator, id);
    ReadSet reads = evaluator->reads.items[id];
    uint64_t key = 0, all_bits = 0;
    for (uint32_t i = 0; i < reads.count; i++) {
        uint32_t bits = (uint32_t)state[evaluator->variables.items[reads.first + i]];
        key = key << reads.bits_each | bits;
        all_bits |= bits;
    }
    Environment environment = {state, look_up, evaluator};
    if (reads.kind == READS_MANY || all_bits >> reads.bits_each)
        return evaluate_wide(evaluator, id, &environment, value);
    CacheEntry *entry = &evaluator->cache[hash_mix((uint64_t)id << 40, key) % CACHE_ENTRIES];
    if (entry->key != key || entry->id != id) {
        *entry = (CacheEntry){.key = key, .id = id};
        entry->fault = expr_evaluate(evaluator->pool, id, &environment, &entry->value);
    }
    *value = entry->value;
    return entry->fault;
}

Fault evaluator_values(Evaluator *evaluator, const ExprId *ids, size_t count, const int32_t *state, double *values) {
    return expr_evaluate_several(evaluator->pool, ids, count, &(Environment){state, look_up, evaluator}, values);
}
