/* A text file that is compressed as its name says and appears only when it is complete, or standard output. */
#ifndef STEADY_EXCHANGE_TEXT_OUTPUT_H
#define STEADY_EXCHANGE_TEXT_OUTPUT_H

#include <stdio.h>

#include "common/base/memory.h"

/* `path` is NULL for standard output. NULL on error. Writes that fail record their cause in `error`. */
FILE *text_output_open(const char *path, Error *error);
/* Closes the file, and keeps it if `ok` and nothing has failed. Accepts NULL. */
bool text_output_close(FILE *out, bool ok, Error *error);

#endif
