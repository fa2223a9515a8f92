/* The .plan file. It links to its .space. */
#ifndef STEADY_PLAN_PLAN_FILE_H
#define STEADY_PLAN_PLAN_FILE_H

#include "common/matrix/plan.h"
#include "formats/container/container.h"

/* `graph` may be NULL. */
bool plan_write(const Plan *plan, const BlockGraph *graph, const Container *space_file, const char *path, Error *error);
/* Leaves `file` open. Close it and free the plan either way. */
bool plan_read(Plan *plan, Container *file, const char *path, Error *error);

/* Refuses a plan, from this file, whose blocks do not cover exactly so many states. */
bool plan_check_states(const Plan *plan, const Container *file, StateIndex state_count, Error *error);

/* The plan and the graph of its blocks as one section each, which a .msr file holds too. */
#define PLAN_TAG "PLAN"
#define GRAPH_TAG "GRPH"
bool plan_add_section(ContainerWriter *writer, const Plan *plan, Error *error);
bool plan_read_section(Plan *plan, const Container *file, Error *error);
bool plan_add_graph(ContainerWriter *writer, const Plan *plan, const BlockGraph *graph, Error *error);
bool plan_read_graph(const Plan *plan, const Container *file, BlockGraph *graph, Error *error); /* free it either way */

#endif
