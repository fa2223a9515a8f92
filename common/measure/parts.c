#include "common/measure/parts.h"

#include "common/measure/state_function.h"

/* A solver stops on the same estimate, summed in another order. */
#define EPSILON_SLACK 1.01

static Model *model_of(const PartValues *parts) {
    return parts->finder.space->model;
}

static ExprNode node_of(const PartValues *parts, ExprId id) {
    return *expr_node(model_of(parts)->pool, id);
}

bool part_is_answered(Model *model, const AnswerSet *answers, ExprId question) {
    if (answer_set_find(answers, model_question_hash(model, question)))
        return true;
    ExprId until = part_complemented_until(model, question);
    const Answer *answer = until ? answer_set_find(answers, model_question_hash(model, until)) : NULL;
    return answer && !answer->is_range;
}

void part_values_expect_mean(VectorSums *sums, ExprId value) {
    ExprPool *pool = sums->space->model->pool;
    vector_sums_item(sums, value, false);
    if (expr_node(pool, value)->type == TYPE_BOOL)
        vector_sums_item(sums, expr_unary(pool, OP_NOT, value), false);
}

Quantity part_plain_mean(PartValues *parts, ExprId function) {
    Mean mean = vector_sums_item(parts->sums, function, false)->mean;
    double value = compensated_total(mean.sum) / parts->sums->mass, error = mean.error;
    if (node_of(parts, function).type == TYPE_BOOL && value > 0.5) {
        Mean rest = vector_sums_item(parts->sums, expr_unary(model_of(parts)->pool, OP_NOT, function), false)->mean;
        value = 1 - compensated_total(rest.sum) / parts->sums->mass;
        error = fmin(error, rest.error + (rest.error > 0 ? DBL_EPSILON / 2 : 0));
    }
    /* A mean lies between the function's extremes, whatever the vector's error. */
    value = fmin(fmax(value, mean.lowest), mean.highest);
    Interval likely = interval_around(value, error);
    likely = (Interval){fmax(likely.low, mean.lowest), fmin(likely.high, mean.highest)};
    error = fmin(error, interval_reach(likely, value));
    double allowed = (parts->epsilon * EPSILON_SLACK + 2 * SUMMATION_ERROR) * mean.magnitude;
    return (Quantity){.answer = {.value = value, .error = error},
                      .likely = likely,
                      .needs_sweeps = error > allowed && error > NEGLIGIBLE_ERROR};
}

static const Answer *stored_answer(const PartValues *parts, ExprId part) {
    return parts->answers->answers.count ? answer_set_find(parts->answers, model_question_hash(model_of(parts), part))
                                         : NULL;
}

static Quantity mean_value(PartValues *parts, ExprId part) {
    Quantity mean = part_plain_mean(parts, model_of(parts)->queries.items[node_of(parts, part).index].value);
    const Answer *proof = stored_answer(parts, part);
    if (proof && proof->certified)
        quantity_certify(&mean, proof->lower, proof->upper);
    return mean;
}

static bool filter_value(PartValues *parts, FilterKind filter, ExprId value, ExprId condition, Quantity *quantity,
                         Error *error) {
    Answer answer = {0};
    bool ok = filter_states(parts->sums->space, filter, value, condition, &answer, error);
    *quantity = quantity_of_answer(answer, false);
    return ok;
}

/* The variance is the mean of (x - m)^2, less the square of the error in m. */
static void refine_variance(PartValues *parts, ExprId function, Quantity *variance) {
    ExprPool *pool = model_of(parts)->pool;
    Quantity mean = part_plain_mean(parts, function);
    ExprId deviation = expr_binary(pool, OP_SUBTRACT, function, expr_constant(pool, TYPE_REAL, mean.answer.value));
    ExprId square = expr_binary(pool, OP_MULTIPLY, deviation, deviation);
    if (vector_sums_item(parts->sums, square, false)->function)
        return;
    Quantity central = part_plain_mean(parts, square);
    double shift = mean.answer.error * mean.answer.error;
    central.likely.low = fmax(central.likely.low - shift, 0);
    central.answer.error += fmin(shift, central.answer.value);
    central.needs_sweeps = variance->needs_sweeps;
    if (variance->answer.certified)
        quantity_certify(&central, fmax(variance->answer.lower, 0), variance->answer.upper);
    *variance = central;
}

static bool operator_value(PartValues *parts, ExprId part, Quantity *quantity, Error *error) {
    ExprNode node = node_of(parts, part);
    const ExprId ids[] = {node.a, node.b, node.c};
    Quantity operands[COUNT_OF(ids)];
    for (size_t i = 0; i < COUNT_OF(ids); i++)
        if (!part_value(parts, ids[i] == EXPR_NONE ? EXPR_ZERO : ids[i], &operands[i], error))
            return false;
    *quantity = quantity_apply(&node, &operands[0], &operands[1], &operands[2]);
    ExprId varied = part_variance_subject(&parts->finder, part);
    if (varied != EXPR_NONE && !model_of(parts)->reduction.bounds.count && !quantity->answer.skipped)
        refine_variance(parts, varied, quantity);
    return true;
}

static bool find_value(PartValues *parts, PartKind kind, ExprId part, Quantity *quantity, Error *error) {
    Model *model = model_of(parts);
    ExprNode node = node_of(parts, part);
    switch (kind) {
    case PART_CONSTANT: {
        double value = 0;
        Fault fault = expr_evaluate(model->pool, part, &(Environment){0}, &value);
        *quantity = fault ? (Quantity){.answer.skipped = fault_text(fault)} : quantity_exact(value);
        return true;
    }
    case PART_MEAN:
        *quantity = mean_value(parts, part);
        return true;
    case PART_FILTER: {
        Query query = model->queries.items[node.index];
        return filter_value(parts, query.filter, query.value, query.goal, quantity, error);
    }
    case PART_INITIAL:
        return filter_value(parts, node.type == TYPE_BOOL ? FILTER_FORALL : FILTER_RANGE, part,
                            expr_atom(model->pool, OP_INITIAL, TYPE_BOOL, 0, EXPR_NONE), quantity, error);
    case PART_QUESTION: {
        const Answer *answer = stored_answer(parts, part);
        if (!answer && part_is_answered(model, parts->answers, part))
            return operator_value(parts, part, quantity, error);
        *quantity = quantity_of_answer(answer ? *answer : (Answer){.skipped = "the solve has not come to it yet"},
                                       node.type == TYPE_BOOL);
        return true;
    }
    default:
        return operator_value(parts, part, quantity, error);
    }
}

bool part_value(PartValues *parts, ExprId part, Quantity *quantity, Error *error) {
    PartKind kind = part_classify(&parts->finder, &part);
    uint32_t number = interner_find(&parts->known, &part, sizeof part);
    if (number != INTERNER_ABSENT) {
        *quantity = parts->values.items[number];
        return true;
    }
    if (!find_value(parts, kind, part, quantity, error) ||
        !part_add_truncation_error(parts, kind, part, quantity, error))
        return false;
    interner_add(&parts->known, &part, sizeof part, NULL);
    ARRAY_PUSH(parts->values, *quantity);
    return true;
}

void part_values_forget(PartValues *parts) {
    interner_clear(&parts->known);
    parts->values.count = 0;
    for (size_t i = 0; parts->strains && i < model_of(parts)->reduction.bounds.count; i++)
        parts->strains[i] = 0;
}

void part_values_free(PartValues *parts) {
    part_finder_free(&parts->finder);
    interner_free(&parts->known);
    ARRAY_FREE(parts->values);
}
