/* Numbers and names as people read and type them. */
#ifndef STEADY_BASE_TEXT_H
#define STEADY_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Returned by value, for use within one expression: printf("%s", text_size(bytes).text). */
typedef struct {
    char text[40];
} ShortText;

ShortText text_size(uint64_t bytes);                      /* 1.5G */
ShortText text_least_size(uint64_t bytes);                /* whole megabytes, rounded up, so that it works as -m */
ShortText text_count(uint64_t count);                     /* 1,005,927,208 */
ShortText text_counted(uint64_t count, const char *noun); /* 1 sweep, 2 sweeps */
ShortText text_duration(double seconds);                  /* 0.25 s, 3 min 10 s, 2 h 5 min */

bool text_parse_size(const char *text, uint64_t *bytes);     /* 64M, 1.5G, 2GiB: powers of 1024 */
bool text_parse_duration(const char *text, double *seconds); /* 90, 90s, 15m, 2h, 1d */

bool text_ends_with(const char *text, const char *suffix);

#endif
