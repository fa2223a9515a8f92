/* Errors travel up: the function that knows the cause records it, callers pass on `false`, main reports it. */
#ifndef STEADY_BASE_ERROR_H
#define STEADY_BASE_ERROR_H

#include <stdbool.h>

/* The exit codes of every tool. */
typedef enum {
    STATUS_DONE = 0,
    STATUS_BAD_INPUT = 1,
    STATUS_BAD_USAGE = 2,
    STATUS_NOT_CONVERGED = 3,
    STATUS_NO_RESOURCE = 4 /* out of disk or memory, or an I/O error */
} Status;

/* Plain data, so that it can cross between processes. Zero it before use. The first cause recorded stays. */
typedef struct {
    Status status;
    char place[512];    /* "file:line:column", or empty to name the tool instead */
    char message[4096]; /* may have several lines; empty when an earlier stage has already spoken */
} Error;

#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

/* These three return false, so that a caller can write `return error_set(...)`. */
bool error_set(Error *error, Status status, const char *format, ...) PRINTF_LIKE(3, 4);
/* Bad input at a place in a text file. A line or column of 0 is left out. */
bool error_at(Error *error, const char *file, unsigned long line, unsigned long column, const char *format, ...)
    PRINTF_LIKE(5, 6);
/* A failed system call: adds the text of `code` (an errno) and picks the status from it. */
bool error_system(Error *error, int code, const char *format, ...) PRINTF_LIKE(3, 4);

/* Adds to the recorded message. */
void error_append(Error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Prints the error to stderr and returns its exit code. */
int error_report(const Error *error);

#endif
