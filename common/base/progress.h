/* What a tool tells a person, all on stderr: summaries, warnings, and progress (a bar on a terminal, a plain line
 * now and then otherwise). A tool that computes for some seconds with nothing to show says that it is still at work.
 * Call from one thread. */
#ifndef STEADY_BASE_PROGRESS_H
#define STEADY_BASE_PROGRESS_H

#include "common/base/error.h"

/* A silent process leaves even warnings to another. */
typedef enum { VERBOSITY_SILENT = -2, VERBOSITY_QUIET, VERBOSITY_NORMAL, VERBOSITY_DETAILED } Verbosity;

void progress_set_verbosity(Verbosity level);
Verbosity progress_verbosity(void);

void progress_note(const char *format, ...) PRINTF_LIKE(1, 2);   /* hidden by -q */
void progress_detail(const char *format, ...) PRINTF_LIKE(1, 2); /* shown by -v */
/* Always shown: a reason to doubt a result is not progress. */
void progress_warn(const char *format, ...) PRINTF_LIKE(1, 2);

/* One long task. Start with {.task = "exploring", .unit = "states"}. */
typedef struct {
    const char *task, *unit;
    double started, shown, intervals;
} Progress;

/* Cheap enough to call a thousand times a second. `total` may be an estimate, or 0 when unknown. `remark` may be
 * NULL. */
void progress_update(Progress *progress, double done, double total, const char *remark);
/* Tasks that count in `unit`, a lasting string, show a line each time they pass a multiple of `interval`. */
void progress_set_interval(const char *unit, double interval);
void progress_clear(void); /* takes the bar off the terminal */

#endif
