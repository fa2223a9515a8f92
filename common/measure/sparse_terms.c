#include "common/measure/sparse_terms.h"

/* In entries of a column: what it costs to look at one state, and at one function in it. */
enum { STATE_COST = 256, TERM_COST = 64 };

void sparse_terms_offer(SparseTerms *sparse, ExprId function) {
    const Model *model = sparse->space->model;
    bool is_taken = function != EXPR_NONE && model->kind == MODEL_EVENTS &&
                    !expr_node(model->pool, function)->needs_lookup && sparse_functions_suit(model->pool, function);
    if (is_taken) {
        ARRAY_PUSH(sparse->functions, function);
        ARRAY_PUSH(sparse->numbers, (uint32_t)sparse->is_taken.count);
    }
    ARRAY_PUSH(sparse->is_taken, is_taken);
}

static bool list_terms(SparseTerms *sparse, StateIndex first, size_t count) {
    const Model *model = sparse->space->model;
    uint32_t functions = (uint32_t)sparse->functions.count;
    Error error = {0}; /* the columns will meet it again */
    if (functions <= STATE_COST)
        return false;
    if (!sparse->sparse) {
        sparse->sparse = sparse_functions_create(model, sparse->functions.items, functions, &error);
        sparse->states = sparse_states_create(sparse->space);
    }
    size_t most = LESSER((functions - STATE_COST) * count / TERM_COST + functions,
                         sparse->terms.capacity + memory_available() / 8 / sizeof(SparseTerm));
    bool ok = sparse->sparse;
    for (uint32_t k = 0; ok && k < count; k++) {
        SparseValues found = {0};
        SparseState state;
        ok = sparse_states_at(sparse->states, first + k, &state, &error) &&
             sparse_functions_evaluate(sparse->sparse, state, &found) && sparse->terms.count + found.count <= most;
        for (uint32_t i = 0; ok && i < found.count; i++)
            ARRAY_PUSH(sparse->terms, (SparseTerm){sparse->numbers.items[found.numbers[i]], k, found.values[i]});
    }
    return ok;
}

void sparse_terms_list(SparseTerms *sparse, StateIndex first, size_t count) {
    sparse->terms.count = 0;
    sparse->has_given_up = sparse->has_given_up || !list_terms(sparse, first, count);
    if (sparse->has_given_up)
        sparse->terms.count = 0;
}

void sparse_terms_free(SparseTerms *sparse) {
    sparse_functions_free(sparse->sparse);
    sparse_states_free(sparse->states);
    ARRAY_FREE(sparse->is_taken);
    ARRAY_FREE(sparse->functions);
    ARRAY_FREE(sparse->numbers);
    ARRAY_FREE(sparse->terms);
}
