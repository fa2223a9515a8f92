/* The value of an expression in one state. */
#include "common/expr/pool.h"
#include "common/expr/several.h"

typedef struct {
    double value;
    Fault fault;
} ValueOrFault;

typedef struct {
    const ExprNode *nodes;
    const Environment *environment;
    KnownValue *known; /* may be NULL; takes the place of the next two */
    uint64_t stamp;
    Interner seen;
    ARRAY(ValueOrFault) outcomes; /* by number in `seen` */
} PlainEvaluation;

static ValueOrFault evaluate(PlainEvaluation *evaluation, ExprId id);

static ValueOrFault evaluate_connective(PlainEvaluation *evaluation, const ExprNode *node) {
    bool decisive = node->op == OP_OR;
    ValueOrFault a = evaluate(evaluation, node->a);
    if (!a.fault && (a.value != 0) == decisive)
        return a;
    ValueOrFault b = evaluate(evaluation, node->b);
    return !a.fault || (!b.fault && (b.value != 0) == decisive) ? b : a;
}

/* As in expr_if, a fault in the condition does not count where the branches agree. */
static ValueOrFault evaluate_if(PlainEvaluation *evaluation, const ExprNode *node) {
    ValueOrFault condition = evaluate(evaluation, node->a);
    if (!condition.fault)
        return evaluate(evaluation, condition.value != 0 ? node->b : node->c);
    ValueOrFault then = evaluate(evaluation, node->b), otherwise = evaluate(evaluation, node->c);
    return !then.fault && !otherwise.fault && then.value == otherwise.value ? then : condition;
}

static ValueOrFault evaluate_operator(PlainEvaluation *evaluation, const ExprNode *node) {
    if (node->op == OP_AND || node->op == OP_OR)
        return evaluate_connective(evaluation, node);
    if (node->op == OP_IF)
        return evaluate_if(evaluation, node);
    ValueOrFault a = evaluate(evaluation, node->a);
    if (a.fault)
        return a;
    ValueOrFault b = node->b == EXPR_NONE ? a : evaluate(evaluation, node->b);
    if (!b.fault)
        b.fault = operator_apply(node->op, node->type, a.value, b.value, &b.value);
    return b;
}

static ValueOrFault evaluate(PlainEvaluation *evaluation, ExprId id) {
    const ExprNode *node = &evaluation->nodes[id];
    if (node->op == OP_VARIABLE)
        return (ValueOrFault){evaluation->environment->variables[node->index], FAULT_NONE};
    if (node->op <= OP_FAULT)
        return (ValueOrFault){node->value, node->op == OP_FAULT ? (Fault)node->index : FAULT_NONE};
    if (node->op <= OP_QUERY)
        return (ValueOrFault){evaluation->environment->lookup(evaluation->environment, node), FAULT_NONE};
    if (evaluation->known && node->size >= LEAST_KNOWN_SIZE) {
        KnownValue *known = &evaluation->known[id];
        if (known->stamp != evaluation->stamp) {
            ValueOrFault outcome = evaluate_operator(evaluation, node);
            *known = (KnownValue){outcome.value, evaluation->stamp, outcome.fault};
        }
        return (ValueOrFault){known->value, known->fault};
    }
    if (node->size <= LARGEST_REPEATED)
        return evaluate_operator(evaluation, node);
    uint32_t number = interner_add(&evaluation->seen, &id, sizeof id, NULL);
    if (number == evaluation->outcomes.count) {
        ARRAY_PUSH(evaluation->outcomes, (ValueOrFault){0});
        ValueOrFault outcome = evaluate_operator(evaluation, node);
        evaluation->outcomes.items[number] = outcome;
    }
    return evaluation->outcomes.items[number];
}

Fault expr_evaluate_several(const ExprPool *pool, const ExprId *ids, size_t count, const Environment *environment,
                            double *values) {
    PlainEvaluation evaluation = {.nodes = pool->nodes.items, .environment = environment};
    ValueOrFault outcome = {0};
    for (size_t i = 0; i < count && !outcome.fault; i++) {
        outcome = evaluate(&evaluation, ids[i]);
        values[i] = outcome.value;
    }
    if (evaluation.outcomes.count) {
        interner_free(&evaluation.seen);
        ARRAY_FREE(evaluation.outcomes);
    }
    return outcome.fault;
}

Fault expr_evaluate_known(const ExprPool *pool, ExprId id, const int32_t *variables, KnownValue *known, uint64_t stamp,
                          double *value) {
    ValueOrFault outcome = evaluate(
        &(PlainEvaluation){pool->nodes.items, &(Environment){.variables = variables}, known, .stamp = stamp}, id);
    *value = outcome.value;
    return outcome.fault;
}

Fault expr_evaluate(const ExprPool *pool, ExprId id, const Environment *environment, double *value) {
    return expr_evaluate_several(pool, &id, 1, environment, value);
}
