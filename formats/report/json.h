/* Writes JSON as it goes, on one line, with numbers to 17 digits. Start with {.out = stream}. Each call takes the
 * member's key, which is NULL in an array and at the top. */
#ifndef STEADY_REPORT_JSON_H
#define STEADY_REPORT_JSON_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef struct {
    FILE *out;
    unsigned depth;
    bool needs_comma;
} JsonWriter;

void json_put_open(JsonWriter *json, const char *key, char bracket);
void json_put_close(JsonWriter *json, char bracket); /* the outermost also ends the line */

void json_put_text(JsonWriter *json, const char *key, const char *text); /* bytes that are not UTF-8 become U+FFFD */
void json_put_real(JsonWriter *json, const char *key, double value);     /* "inf", "-inf", and null for NaN */
void json_put_count(JsonWriter *json, const char *key, uint64_t value);
void json_put_flag(JsonWriter *json, const char *key, bool value);
void json_put_null(JsonWriter *json, const char *key);

#endif
