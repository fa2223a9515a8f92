/* An expression's values on a page of states, through a cache of fixed size. */
#ifndef STEADY_MEASURE_STATE_PAGES_H
#define STEADY_MEASURE_STATE_PAGES_H

#include "common/space/space.h"

typedef struct StatePages StatePages;

/* The states under a node of the diagram, or under MDD_EMPTY all the states, are cut into pages of equal size. */
typedef struct {
    MddNode node;
    StateIndex first; /* counted from the node's first state */
    size_t count;
} Page;

/* Whether pages are cut from the list of all states, and not from the nodes of a diagram. */
bool state_pages_are_rows(const Space *space);
StatePages *state_pages_create(Space *space, uint64_t cache_bytes); /* borrows the space */
void state_pages_free(StatePages *pages);
/* Announces an expression of the model's pool, so that one elimination in each state serves all its OP_VANISHING. */
void state_pages_expect(StatePages *pages, ExprId expression);
void state_pages_forget(StatePages *pages); /* call when a pool that was used has been freed */

Page state_pages_find(const StatePages *pages, MddNode node, StateIndex offset);
/* Writes `count` of the page's values, from `offset` on. Under MDD_EMPTY the pool is the model's. Under a node it is
 * one other pool, and the expression reads only variables from the node's level down. False where some may not be
 * finite: those are left to state_pages_decide. */
bool state_pages_fill(StatePages *pages, Page page, const ExprPool *pool, ExprId id, size_t offset, size_t count,
                      double *values);
/* The finite value, in one state, of an expression of the model's pool; or an error that names the state. */
bool state_pages_decide(StatePages *pages, ExprId id, StateIndex state, double *value, Error *error);

#endif
