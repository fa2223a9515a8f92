#include "common/base/text.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/base/memory.h"

static const char size_units[] = "KMGTP";

ShortText text_size(uint64_t bytes) {
    ShortText out;
    double value = (double)bytes;
    size_t unit = 0;
    for (; value >= 1024 && size_units[unit]; unit++)
        value /= 1024;
    if (unit == 0)
        snprintf(out.text, sizeof out.text, "%" PRIu64 "B", bytes);
    else
        snprintf(out.text, sizeof out.text, "%.*g%c", value < 999.5 ? 3 : 4, value, size_units[unit - 1]);
    return out;
}

ShortText text_least_size(uint64_t bytes) {
    ShortText out;
    snprintf(out.text, sizeof out.text, "%" PRIu64 "M", (bytes >> 20) + 1);
    return out;
}

ShortText text_count(uint64_t count) {
    ShortText out = {{0}};
    char digits[24];
    int length = snprintf(digits, sizeof digits, "%" PRIu64, count);
    for (int i = 0, at = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0)
            out.text[at++] = ',';
        out.text[at++] = digits[i];
    }
    return out;
}

ShortText text_counted(uint64_t count, const char *noun) {
    ShortText out = text_count(count);
    size_t length = strlen(out.text);
    snprintf(out.text + length, sizeof out.text - length, " %s%s", noun, count == 1 ? "" : "s");
    return out;
}

ShortText text_duration(double seconds) {
    ShortText out;
    if (seconds < 60)
        snprintf(out.text, sizeof out.text, "%.*f s", seconds < 1 ? 3 : 1, seconds);
    else if (seconds < 3600)
        snprintf(out.text, sizeof out.text, "%.0f min %.0f s", floor(seconds / 60), floor(fmod(seconds, 60)));
    else
        snprintf(out.text, sizeof out.text, "%.6g h %.0f min", floor(seconds / 3600), floor(fmod(seconds, 3600) / 60));
    return out;
}

bool text_parse_size(const char *text, uint64_t *bytes) {
    char *end;
    double value = strtod(text, &end);
    if (end == text)
        return false;
    const char *unit = *end ? strchr(size_units, toupper((unsigned char)*end)) : NULL;
    if (unit) {
        value = ldexp(value, 10 * (int)(unit - size_units + 1));
        end++;
    }
    bool ends_well = !*end || strcasecmp(end, "B") == 0 || (unit && strcasecmp(end, "iB") == 0);
    if (!ends_well || !(value >= 1 && value < 0x1p62))
        return false;
    *bytes = (uint64_t)value;
    return true;
}

bool text_parse_duration(const char *text, double *seconds) {
    static const char units[] = "smhd";
    static const double factors[] = {1, 60, 3600, 86400};
    char *end;
    double value = strtod(text, &end);
    const char *unit = *end ? strchr(units, *end) : units;
    if (end == text || !unit || (*end && end[1]) || !(value > 0 && isfinite(value)))
        return false;
    *seconds = value * factors[unit - units];
    return true;
}

enum { LONGEST_SUGGESTED = 64 };

/* Edit distance, blind to case, in which swapping two neighbours is one edit. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length) {
    size_t rows[3][LONGEST_SUGGESTED + 1];
    for (size_t i = 0; i <= a_length; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                row[j] = i + j;
                continue;
            }
            size_t replace = above[j - 1] + (tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]));
            row[j] = LESSER(replace, LESSER(above[j], row[j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                row[j] = LESSER(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

void suggestion_offer(Suggestion *suggestion, const char *candidate) {
    size_t typed_length = strlen(suggestion->typed), length = strlen(candidate);
    if (typed_length > LONGEST_SUGGESTED || length > LONGEST_SUGGESTED)
        return;
    size_t distance = edit_distance(suggestion->typed, typed_length, candidate, length);
    bool near = distance <= 1 + typed_length / 4 && distance < GREATER(typed_length, length);
    if (near && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

bool text_ends_with(const char *text, const char *suffix) {
    size_t length = strlen(text), suffix_length = strlen(suffix);
    return length >= suffix_length && strcmp(text + length - suffix_length, suffix) == 0;
}
