/* The characters of a name, which may come from any script: a net's places are named by people, and properties must
 * be able to spell them. Mathematical signs, typographic quotes and wide spaces are no part of a name. */
#ifndef STEADY_FORMATS_MODEL_LETTERS_H
#define STEADY_FORMATS_MODEL_LETTERS_H

#include <ctype.h>
#include <stdbool.h>
#include <stddef.h>

/* The size of the letter, digit or underscore that starts this UTF-8 string, or 0. */
static inline size_t name_character_size(const char *text) {
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0xc3 || bytes[0] > 0xed)
        return bytes[0] < 0x80 && (isalnum(bytes[0]) || bytes[0] == '_');
    size_t size = bytes[0] < 0xe0 ? 2 : 3;
    unsigned code = bytes[0] & (size == 2 ? 0x1fU : 0x0fU);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    bool is_sign = code == 0xd7 || code == 0xf7 || (code >= 0x2000 && code < 0x3040);
    return is_sign ? 0 : size;
}

/* The size of the run of them. */
static inline size_t name_size(const char *text) {
    size_t size = 0;
    for (size_t more; (more = name_character_size(text + size)) > 0;)
        size += more;
    return size;
}

#endif
