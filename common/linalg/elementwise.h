/* A function of each state's entries in a few vectors, applied in one pass. */
#ifndef STEADY_LINALG_ELEMENTWISE_H
#define STEADY_LINALG_ELEMENTWISE_H

#include "common/linalg/workspace.h"

/* What a rule sees of one state. A rule is called once a state: it is for set-up, not for inner loops. */
typedef struct {
    StateIndex index;
    double a, b, c, d; /* the rule's vectors; 0 for one that is NULL */
    double parameter;
    double x, gathered, exit_rate, self_loop; /* where the rule gathers */
} StateView;
typedef double Rule(const StateView *state);

typedef struct {
    Rule *rule;
    Vector *a, *b, *c, *d; /* may repeat */
    double parameter;
    Vector *gather; /* NULL for a pass over vectors alone; not among the others */
    Side side;
} Elementwise;

typedef struct {
    double sum, largest; /* `largest` is at least 0, and infinite if any value is NaN */
} Totals;

/* Stores the rule's values in `out`, which may be NULL, or one of a to d. */
Totals work_apply(Workspace *work, Vector *out, Elementwise rule);
/* The same into a new vector. */
Vector *work_make(Workspace *work, Elementwise rule);

/* Rules that are used in many places. */
Rule rule_itself, rule_is_zero, rule_is_positive; /* of a */
Rule rule_either, rule_product;                   /* of a and b */
Rule rule_outside;                                /* a where b is 0 */
Rule rule_lies_outside_classes;                   /* a is a MARK_CLASS below 2, or b is not 0 */
Rule rule_outflow;                                /* x E */
Rule rule_unit_flow;                              /* 1 / E where x is 0 */
Rule rule_gathered_outside, rule_gathered_inside; /* a + gathered, where b is 0; and where it is not */
Rule rule_signed_part;                            /* parameter * a, where that is above 0 */
Rule rule_distance;                               /* between parameter * a and b */
Rule rule_share_of_unit;                          /* |a| / b, where b is above 0 */
Rule rule_raised_outside;                         /* a, but at least the parameter, where b is 0 */
Rule rule_corrected;                              /* a + b, or a small part of a where that would not be positive */

#endif
