/* The recurrent classes of a graph. */
#ifndef STEADY_EXPLICIT_CLASSES_H
#define STEADY_EXPLICIT_CLASSES_H

#include "common/explicit/graph.h"

/* Gives the graph's space its MARK_CLASS and its counts of classes and transient states. `root` is a state that is
 * known to lead to all the others, or STATE_ABSENT. */
bool classes_find(Graph *graph, StateIndex root, uint64_t memory_bytes, Error *error);

#endif
