/* Checks a whole file. */
#ifndef STEADY_MSRDUMP_VERIFY_H
#define STEADY_MSRDUMP_VERIFY_H

#include "tools/msrdump/subject.h"

/* Reads every checksummed byte, decodes every block and page, and checks that the space and the model behind the file
 * are those that it was made from. */
bool verify_subject(Subject *subject, Error *error);

#endif
