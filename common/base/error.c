#include "common/base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "common/base/progress.h"

PRINTF_LIKE(3, 0) static bool record(Error *error, Status status, const char *format, va_list arguments) {
    if (error->status != STATUS_DONE)
        return false;
    error->status = status;
    error->place[0] = '\0';
    vsnprintf(error->message, sizeof error->message, format, arguments);
    return true;
}

bool error_set(Error *error, Status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    record(error, status, format, arguments);
    va_end(arguments);
    return false;
}

bool error_at(Error *error, const char *file, unsigned long line, unsigned long column, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    bool first = record(error, STATUS_BAD_INPUT, format, arguments);
    va_end(arguments);
    if (!first)
        return false;
    if (line && column)
        snprintf(error->place, sizeof error->place, "%s:%lu:%lu", file, line, column);
    else if (line)
        snprintf(error->place, sizeof error->place, "%s:%lu", file, line);
    else
        snprintf(error->place, sizeof error->place, "%s", file);
    return false;
}

bool error_system(Error *error, int code, const char *format, ...) {
    bool names_wrong_file = code == ENOENT || code == EISDIR || code == ENOTDIR || code == ENAMETOOLONG;
    va_list arguments;
    va_start(arguments, format);
    bool first = record(error, names_wrong_file ? STATUS_BAD_INPUT : STATUS_NO_RESOURCE, format, arguments);
    va_end(arguments);
    if (first) {
        error_append(error, ": %s", strerror(code));
        if (code == ENOSPC || code == EDQUOT || code == EFBIG)
            error_append(error, "; free some space or choose another disk, then run the same command");
    }
    return false;
}

void error_append(Error *error, const char *format, ...) {
    size_t used = strlen(error->message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message + used, sizeof error->message - used, format, arguments);
    va_end(arguments);
}

int error_report(const Error *error) {
    progress_clear();
    if (error->message[0])
        fprintf(stderr, "%s: error: %s\n", error->place[0] ? error->place : program_invocation_short_name,
                error->message);
    return (int)(error->status == STATUS_DONE ? STATUS_NO_RESOURCE : error->status);
}
