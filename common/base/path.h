/* Paths of files. Each function returns a string for memory_free. */
#ifndef STEADY_BASE_PATH_H
#define STEADY_BASE_PATH_H

char *path_directory(const char *path);
char *path_with_suffix(const char *path, const char *old_suffix, const char *new_suffix);
char *path_beside(const char *file, const char *relative); /* `relative`, taken from the real directory of `file` */
char *path_relative(const char *target, const char *file); /* the inverse; `file` need not exist yet */

#endif
