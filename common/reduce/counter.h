/* Rewrites terms over the members of a group as expressions over the counts of their local states. */
#ifndef STEADY_REDUCE_COUNTER_H
#define STEADY_REDUCE_COUNTER_H

#include "common/base/memo.h"
#include "common/reduce/groups.h"

#define NO_MEMBER UINT32_MAX
enum { MOST_HELD = 4 };

/* A member whose local state is taken as known. The others are known only by their counts. */
typedef struct {
    uint32_t member, local;
} HeldMember;

/* The count of local state s is a variable that follows those of the model. */
typedef struct {
    Terms *terms;
    const ComponentGroup *group;
    uint32_t first_count;
    uint32_t *places; /* of each variable in the group's list, or NO_MEMBER */
    Interner locals;  /* the values of a member's variables; the first are the initial ones */
    HeldMember held[MOST_HELD];
    uint32_t held_count;
    uint32_t culprit; /* after a failure: a member that might be held to mend it, or NO_MEMBER */
    Interner holdings;
    Memo results, culprits;
    ARRAY(bool) touches; /* by term: it holds a variable of the group */
} Counter;

/* False where the members have too many local states. Free the counter either way. */
bool counter_start(Counter *counter, Terms *terms, const ComponentGroup *group);
void counter_free(Counter *counter);

static inline uint32_t counter_member(const Counter *counter, uint32_t variable) {
    return counter->places[variable] == NO_MEMBER ? NO_MEMBER : counter->places[variable] / counter->group->width;
}

static inline const int32_t *counter_local(const Counter *counter, uint32_t local) {
    return interner_key(&counter->locals, local, NULL);
}

const HeldMember *counter_held(const Counter *counter, uint32_t member); /* or NULL */
bool counter_touches(Counter *counter, TermId term);
ExprId counter_rest(const Counter *counter, uint32_t local); /* how many members that are not held are in it */

/* EXPR_NONE where the term tells apart members that are not held. */
ExprId counter_rewrite(Counter *counter, TermId term);
/* The term's mean over all orders of the members; or EXPR_NONE. */
ExprId counter_average(Counter *counter, TermId id);

/* Replaces the moves and checks of the model by those of the counts. False, with the model spoilt, where one of them
 * cannot be put so. */
bool counter_replace_moves(Counter *counter, Model *model);

#endif
