/* The .plan file. It links to its .space. */
#ifndef STEADY_PLAN_PLAN_FILE_H
#define STEADY_PLAN_PLAN_FILE_H

#include "common/matrix/plan.h"
#include "formats/container/container.h"

bool plan_write(const Plan *plan, const Container *space_file, const char *path, Error *error);
/* Leaves `file` open. Close it and free the plan either way. */
bool plan_read(Plan *plan, Container *file, const char *path, Error *error);

/* The plan as one section, which a .msr file holds too. */
bool plan_add_section(ContainerWriter *writer, const Plan *plan, Error *error);
bool plan_read_section(Plan *plan, const Container *file, Error *error);

#endif
