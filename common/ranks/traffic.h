/* The messages of one pass over the matrix. A page goes only to a rank that needs it, as it stands before or after its
 * own update, whichever the sequential order would see. It is asked for a little ahead, and kept while it is in use. */
#ifndef STEADY_RANKS_TRAFFIC_H
#define STEADY_RANKS_TRAFFIC_H

#include "common/ranks/division.h"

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
