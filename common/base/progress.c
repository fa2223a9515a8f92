#include "common/base/progress.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common/base/machine.h"
#include "common/base/text.h"

enum { BAR_WIDTH = 16 };
static const double seconds_between_bars = 0.2, seconds_before_line = 10;

static Verbosity verbosity;
static bool bar_shown;
static const char *interval_unit;
static double line_interval;

void progress_set_verbosity(Verbosity level) {
    verbosity = level;
}

Verbosity progress_verbosity(void) {
    return verbosity;
}

void progress_set_interval(const char *unit, double interval) {
    interval_unit = unit;
    line_interval = interval;
}

void progress_clear(void) {
    if (bar_shown)
        fputs("\r\033[K", stderr);
    bar_shown = false;
}

PRINTF_LIKE(3, 0) static void say(Verbosity from, const char *prefix, const char *format, va_list arguments) {
    if (verbosity < from)
        return;
    char message[4096];
    vsnprintf(message, sizeof message, format, arguments);
    progress_clear();
    fprintf(stderr, "%s: %s%s\n", program_invocation_short_name, prefix, message);
}

void progress_note(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(VERBOSITY_NORMAL, "", format, arguments);
    va_end(arguments);
}

void progress_detail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(VERBOSITY_DETAILED, "", format, arguments);
    va_end(arguments);
}

void progress_warn(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say(VERBOSITY_QUIET, "warning: ", format, arguments);
    va_end(arguments);
}

static void show(const Progress *progress, double done, double total, const char *remark, bool terminal) {
    double elapsed = progress->shown - progress->started, rate = done / fmax(elapsed, 1e-6);
    char bar[BAR_WIDTH + 4] = "", left[64] = "";
    if (total >= done && done > 0) {
        snprintf(left, sizeof left, ", %s left", text_duration((total - done) / rate).text);
        if (terminal) {
            memcpy(bar, "[                ] ", sizeof bar);
            memset(bar + 1, '#', (size_t)(BAR_WIDTH * done / total));
        }
    }
    /* On a terminal, wrapping is switched off, so that a narrow window keeps one line. */
    fprintf(stderr, "%s%s: %s %s%s %s, %.3g/s%s%s%s%s", terminal ? "\r\033[?7l" : "", program_invocation_short_name,
            progress->task, bar, text_count((uint64_t)done).text, progress->unit, rate, left, remark ? ", " : "",
            remark ? remark : "", terminal ? "\033[K\033[?7h" : "\n");
    bar_shown = terminal;
}

void progress_update(Progress *progress, double done, double total, const char *remark) {
    if (verbosity <= VERBOSITY_QUIET)
        return;
    double now = machine_seconds();
    if (progress->started == 0)
        progress->started = progress->shown = now;
    if (interval_unit && strcmp(progress->unit, interval_unit) == 0) {
        double before = progress->intervals;
        progress->intervals = floor(done / line_interval);
        progress->shown = now;
        if (progress->intervals > before) {
            progress_clear();
            show(progress, done, total, remark, false);
        }
        return;
    }
    if (now - progress->shown < seconds_between_bars)
        return;
    bool terminal = isatty(STDERR_FILENO);
    /* In a log, lines come ever more rarely. */
    if (!terminal && now - progress->shown < seconds_before_line + (progress->shown - progress->started) / 2)
        return;
    progress->shown = now;
    show(progress, done, total, remark, terminal);
}
