/* A model as one term in a normal form: sums, products and the like are flat, and nothing that has no order has one.
 * Equal terms have equal numbers, so a renaming of the variables is a symmetry if it gives the root its own number. */
#ifndef STEADY_REDUCE_TERMS_H
#define STEADY_REDUCE_TERMS_H

#include "common/model/model.h"

typedef uint32_t TermId; /* variable v is term v, and parts have lower numbers than the whole */

/* Beside the operators: */
enum {
    TERM_UPDATE = OP_COUNT, /* a variable, and its new value */
    TERM_SET,
    TERM_MOVE, /* a guard, a rate and a set of updates; `type` says whether it is immediate, and `index` its priority */
    TERM_CHECK,
    TERM_FIXED /* a part that must stay as it is; each has an `index` of its own */
};

typedef struct {
    uint32_t op, type, index, count; /* the index of a constant is its expression */
    TermId parts[];
} NormalTerm;

typedef struct {
    uint32_t event;
    Choice choice;
    TermId term;
} TermMove;

/* Zeroed, it is safe to free. */
typedef struct {
    Model *model;
    Interner keys;
    ExprList sources;      /* an expression for each term, or EXPR_NONE */
    ARRAY(TermId) numbers; /* by expression: its term + 1, once it has one */
    ARRAY(TermMove) moves; /* of the events that can be multiplied out; the variables of the others are fixed */
    TermId root;
    uint64_t effort; /* counts the parts that have been visited, here and by whoever uses the terms */
} Terms;

/* The root holds the moves, the checks and the expressions in `fixed`. */
void terms_build(Terms *terms, Model *model, const ExprList *fixed);
void terms_free(Terms *terms);
TermId terms_add_expression(Terms *terms, ExprId id);

static inline const NormalTerm *term_at(const Terms *terms, TermId id) { /* valid until the next is added */
    return interner_key(&terms->keys, id, NULL);
}

static inline bool terms_are_exhausted(const Terms *terms) {
    return terms->effort > UINT64_C(100000000);
}

bool term_is_unordered(const NormalTerm *term);
/* Whether putting variable images[v] for each v leaves the root as it is. */
bool terms_have_symmetry(Terms *terms, const uint32_t *images);

#endif
