#include "formats/report/json.h"

#include <inttypes.h>
#include <math.h>

/* The length of the well-formed UTF-8 character of several bytes at `at`, or 0. */
static size_t character_length(const unsigned char *at) {
    if (at[0] < 0xc2 || at[0] > 0xf4)
        return 0;
    size_t length = at[0] < 0xe0 ? 2 : at[0] < 0xf0 ? 3 : 4;
    uint32_t code = at[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    return code >= least[length] && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) ? length : 0;
}

static void put_string(FILE *out, const char *text) {
    fputc('"', out);
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        size_t length = character_length(at);
        if (length > 0) {
            fwrite(at, 1, length, out);
            at += length - 1;
        } else if (*at == '"' || *at == '\\') {
            fprintf(out, "\\%c", *at);
        } else if (*at < ' ' || *at > '~') {
            fprintf(out, "\\u%04x", *at < 0x80 ? *at : 0xfffdU);
        } else {
            fputc(*at, out);
        }
    }
    fputc('"', out);
}

static void put_key(JsonWriter *json, const char *key) {
    if (json->needs_comma)
        fputs(", ", json->out);
    json->needs_comma = true;
    if (key) {
        put_string(json->out, key);
        fputs(": ", json->out);
    }
}

void json_put_open(JsonWriter *json, const char *key, char bracket) {
    put_key(json, key);
    fputc(bracket, json->out);
    json->depth++;
    json->needs_comma = false;
}

void json_put_close(JsonWriter *json, char bracket) {
    fputc(bracket, json->out);
    json->needs_comma = --json->depth > 0;
    if (json->depth == 0)
        fputc('\n', json->out);
}

void json_put_text(JsonWriter *json, const char *key, const char *text) {
    put_key(json, key);
    put_string(json->out, text);
}

void json_put_real(JsonWriter *json, const char *key, double value) {
    if (isnan(value)) {
        json_put_null(json, key);
    } else if (isinf(value)) {
        json_put_text(json, key, value > 0 ? "inf" : "-inf");
    } else {
        put_key(json, key);
        fprintf(json->out, "%.17g", value + 0.0); /* the addition turns -0 into 0 */
    }
}

void json_put_count(JsonWriter *json, const char *key, uint64_t value) {
    put_key(json, key);
    fprintf(json->out, "%" PRIu64, value);
}

void json_put_flag(JsonWriter *json, const char *key, bool value) {
    put_key(json, key);
    fputs(value ? "true" : "false", json->out);
}

void json_put_null(JsonWriter *json, const char *key) {
    put_key(json, key);
    fputs("null", json->out);
}
