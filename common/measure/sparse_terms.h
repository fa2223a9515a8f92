/* Where hundreds of functions are each 0 in most states, the values that are not 0 are found state by state, for less
 * than a column of each would cost. */
#ifndef STEADY_MEASURE_SPARSE_TERMS_H
#define STEADY_MEASURE_SPARSE_TERMS_H

#include "common/explicit/sparse_functions.h"
#include "common/space/space.h"

typedef struct {
    uint32_t number, offset; /* of a function, and of a state from the first that was asked for */
    double value;
} SparseTerm;

/* Start with {.space = space}. */
typedef struct {
    Space *space;
    ARRAY(bool) is_taken; /* by number */
    ExprList functions;   /* those that are taken, and their numbers */
    ARRAY(uint32_t) numbers;
    SparseFunctions *sparse;
    SparseStates *states;
    ARRAY(SparseTerm) terms;
    bool has_given_up;
} SparseTerms;

/* Functions are numbered as they are offered, all before the first list. EXPR_NONE is never taken. */
void sparse_terms_offer(SparseTerms *sparse, ExprId function);
/* Sets `terms` for these states. Where columns are better, since the functions are few or dense or one has a fault to
 * report, it gives them all back. */
void sparse_terms_list(SparseTerms *sparse, StateIndex first, size_t count);
void sparse_terms_free(SparseTerms *sparse);

static inline bool sparse_terms_cover(const SparseTerms *sparse, size_t number) {
    return !sparse->has_given_up && sparse->is_taken.items[number];
}

#endif
