#include "common/base/text.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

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

bool text_ends_with(const char *text, const char *suffix) {
    size_t length = strlen(text), suffix_length = strlen(suffix);
    return length >= suffix_length && strcmp(text + length - suffix_length, suffix) == 0;
}
