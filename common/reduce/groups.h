/* Groups of interchangeable components: guessed from how the variables are used, and then proved. */
#ifndef STEADY_REDUCE_GROUPS_H
#define STEADY_REDUCE_GROUPS_H

#include "common/reduce/terms.h"

/* Every reordering of the members is a symmetry of the terms, and of the variables' ranges and initial values. */
typedef struct {
    uint32_t size, width;      /* the members, and the variables of each */
    ARRAY(uint32_t) variables; /* member after member, in matching order */
} ComponentGroup;

typedef ARRAY(ComponentGroup) ComponentGroups;

/* Whether two variables have the same range and initial value, as there must be in any group. */
bool groups_may_exist(const Model *model);
/* Finds up to `most`, with no variable in common, and with none whose name is in `left_out`. */
ComponentGroups groups_find(Terms *terms, const Interner *left_out, size_t most);
double group_orders(const ComponentGroup *group);
void groups_free(ComponentGroups *groups);

#endif
