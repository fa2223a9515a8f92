/* Outputs that appear only when they are complete. */
#ifndef STEADY_BASE_OUTPUT_H
#define STEADY_BASE_OUTPUT_H

#include "common/base/file.h"

/* A file written as PATH.tmp and renamed on commit. A second writer is refused. The temporary file is removed on
 * close, at exit, and on SIGINT, SIGTERM or SIGHUP unless the tool handles those itself. Zeroed, it is safe to close.
 */
typedef struct {
    char *path, *temporary;
    int descriptor;
} OutputFile;

bool output_open(OutputFile *output, const char *path, Error *error);
bool output_check(const char *path, Error *error); /* refuses to replace anything but a plain file */
bool output_commit(OutputFile *output, Error *error);
void output_close(OutputFile *output);

#endif
