/* Paths, whole reads and writes, scratch files, and outputs that appear only when they are complete. */
#ifndef STEADY_BASE_FILE_H
#define STEADY_BASE_FILE_H

#include <stddef.h>
#include <stdint.h>

#include "common/base/error.h"

/* Each returns a string for memory_free. */
char *path_directory(const char *path);
char *path_with_suffix(const char *path, const char *old_suffix, const char *new_suffix);
char *path_beside(const char *file, const char *relative); /* `relative`, taken from the real directory of `file` */
char *path_relative(const char *target, const char *file); /* the inverse; `file` need not exist yet */

/* All of the bytes or an error. `name` is for messages. */
bool file_read_at(int descriptor, void *data, size_t size, uint64_t offset, const char *name, Error *error);
bool file_write_at(int descriptor, const void *data, size_t size, uint64_t offset, const char *name, Error *error);
/* Refuses when the disk that holds `directory` has less than `bytes` free. */
bool file_require_space(const char *directory, uint64_t bytes, const char *purpose, Error *error);
/* A file with no name, which vanishes when it is closed. Returns its descriptor, or -1. */
int file_open_scratch(const char *directory, Error *error);
/* Opens `path` for reading and writing, creating it if need be, and locks it against a second writer to `output`. */
int file_open_locked(const char *path, const char *output, Error *error);
/* Makes the file durable, then gives it the name `to`. */
bool file_publish(int descriptor, const char *from, const char *to, Error *error);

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
