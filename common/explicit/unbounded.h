/* Looks for a variable that grows without end. A search of all states is slow to show that: where three variables
 * grow, it needs a billion states to take one of them to a thousand. */
#ifndef STEADY_EXPLICIT_UNBOUNDED_H
#define STEADY_EXPLICIT_UNBOUNDED_H

#include "common/model/model.h"

/* It has no bound but that of its type. */
bool variable_is_open(const Variable *variable);
bool may_be_unbounded(const Model *model); /* it has such a variable */

/* Follows a few paths from the initial state. Fails, naming the variable, where an open one takes more than
 * `most_values` values or grows out of its type. Finding nothing proves nothing, and errors of other kinds are left to
 * the search, which has a shortest trace for them. */
bool refuse_unbounded(Model *model, uint64_t most_values, Error *error);
/* Much sooner, and where a path has grown some way and then does the same from very far out: marks the open variables
 * that grow with it, unless `grows` is NULL, and returns whether there are any. */
bool find_growing_variables(Model *model, bool *grows);

#endif
