/* Which rank has which pages. A sweep keeps the sequential order, so the ranks can only work as a pipeline, over
 * slabs of states with the same leading variables. Every rank derives the same division from the same graph. */
#ifndef STEADY_RANKS_DIVISION_H
#define STEADY_RANKS_DIVISION_H

#include "common/matrix/sweep.h"
#include "common/ranks/page_graph.h"
#include "common/space/space.h"

/* A *task* is a run of pages with one owner: it waits for all that it needs, and is then swept in one go. */
typedef struct {
    unsigned rank_count;
    uint16_t *owners;  /* by page */
    uint32_t *task_of; /* by page */
    uint32_t task_count;
    PageIndex *task_firsts; /* and then the number of pages */
} Division;

/* `budget_bytes` is that of a rank; it bounds the tasks, and so the remote pages that are held at once. */
bool division_choose(Division *division, const PageGraph *graph, Space *space, unsigned rank_count,
                     uint64_t budget_bytes, Error *error);
void division_free(Division *division);

/* A task's position counts in the direction of the pass. The same function turns a position back into a task. */
static inline uint32_t task_position(const Division *division, Direction direction, uint32_t task) {
    return direction == DIRECTION_FORWARD ? task : division->task_count - 1 - task;
}

static inline unsigned task_owner(const Division *division, uint32_t task) {
    return division->owners[division->task_firsts[task]];
}

/* The messages of one pass over the matrix. A page goes only to a rank that needs it, as it stands before or after its
 * own update, whichever the sequential order would see. It is asked for a little ahead, and kept while it is in use. */
enum { TASKS_AHEAD = 1, TASKS_KEPT = 2 }; /* both count the receiver's own tasks */

/* Positions are those of tasks. */
typedef struct {
    PageIndex page;
    uint16_t receiver, tag;
    uint32_t sent_before; /* the sender does all its tasks below this position first */
    uint32_t first_use, last_use;
} Delivery;

typedef ARRAY(Delivery) Deliveries;

/* Replaces the list by all deliveries, in the order of their receivers and then of their first uses. */
void traffic_list(Deliveries *deliveries, const Division *division, const PageGraph *graph, Direction direction);

#endif
