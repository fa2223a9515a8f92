/* What a file is and holds, in figures. */
#ifndef STEADY_MSRDUMP_SUMMARY_H
#define STEADY_MSRDUMP_SUMMARY_H

#include <stdio.h>

#include "tools/msrdump/settings.h"
#include "tools/msrdump/subject.h"

/* Prints one JSON object, or the same facts as an outline. */
bool summary_print(FILE *out, Subject *subject, const Settings *settings, Error *error);

#endif
