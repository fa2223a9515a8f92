/* Shows a JSON object to a person: a line for each member, with counts grouped and bytes in K, M and G. */
#ifndef STEADY_MSRDUMP_OUTLINE_H
#define STEADY_MSRDUMP_OUTLINE_H

#include <stdio.h>

#include "common/base/error.h"

/* Leaves out empty lists, and cuts long ones short unless the tool is verbose. */
bool outline_print(FILE *out, const char *json_text, Error *error);

#endif
