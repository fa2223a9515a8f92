#include "formats/model/language.h"

#include <errno.h>
#include <iconv.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { READ_BYTES = 1 << 16, SHOWN_BEFORE = 100, SHOWN_AFTER = 60, LARGEST_SOURCE = 1 << 30 };

static bool continues_character(char byte) {
    return ((unsigned char)byte & 0xc0) == 0x80;
}

static bool ends_line(const char *at) {
    return at[0] == '\n' || (at[0] == '\r' && at[1] != '\n');
}

static void step(const Source *source, PlaceFinder *finder) {
    const char *at = source->text + finder->offset++;
    if (ends_line(at))
        finder->place = (Place){finder->place.line + 1, 1};
    else if (!continues_character(at[1]))
        finder->place.column++;
}

Place source_place(const Source *source, PlaceFinder *finder, size_t offset) {
    if (!finder->place.line)
        finder->place = (Place){1, 1};
    if (offset < finder->offset) {
        while (finder->offset > 0 && (finder->offset > offset || !ends_line(source->text + finder->offset - 1)))
            finder->place.line -= ends_line(source->text + --finder->offset);
        finder->place.column = 1;
    }
    while (finder->offset < LESSER(offset, source->size))
        step(source, finder);
    return finder->place;
}

/* Adds the line, or the part of a long one around the offset, and a caret below it. */
static void show_line(const Source *source, size_t offset, Error *error) {
    const char *text = source->text;
    size_t start = offset, end = offset;
    while (start > 0 && !ends_line(text + start - 1) && offset - start < SHOWN_BEFORE)
        start--;
    while (start < offset && continues_character(text[start]))
        start++;
    while (end < source->size && text[end] != '\n' && text[end] != '\r' && end - offset < SHOWN_AFTER)
        end++;
    while (end > offset && continues_character(text[end]))
        end--;
    error_append(error, "\n");
    for (size_t i = start; i < end; i++)
        error_append(error, "%c", ((unsigned char)text[i] < ' ' && text[i] != '\t') || text[i] == 0x7f ? ' ' : text[i]);
    error_append(error, "\n");
    for (size_t i = start; i < offset; i++)
        if (!continues_character(text[i]))
            error_append(error, "%c", text[i] == '\t' ? '\t' : ' ');
    error_append(error, "^");
}

bool source_error(const Source *source, size_t offset, Error *error, const char *format, ...) {
    if (error->status != STATUS_DONE)
        return false;
    char cause[sizeof error->message / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    offset = LESSER(offset, source->size);
    Place place = source_place(source, &(PlaceFinder){0}, offset);
    error_at(error, source->path, place.line, place.column, "%s", cause);
    show_line(source, offset, error);
    return false;
}

size_t source_offset(const Source *source, Place place) {
    PlaceFinder finder = {.place = {1, 1}};
    while (finder.offset < source->size &&
           (finder.place.line < place.line ||
            (finder.place.column < place.column && !ends_line(source->text + finder.offset))))
        step(source, &finder);
    return finder.offset;
}

/* Frees `wide`. NULL where it is not UTF-16 after all. */
static char *from_utf16(char *wide, size_t *size) {
    size_t room = *size * 2, unread = *size, unused = room;
    char *text = memory_alloc(room + 1, 1), *in = wide, *out = text;
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    bool ok = converter != (iconv_t)-1 && iconv(converter, &in, &unread, &out, &unused) != (size_t)-1;
    if (converter != (iconv_t)-1)
        iconv_close(converter);
    memory_free(wide);
    *size = room - unused;
    if (!ok)
        memory_free(text);
    return ok ? text : NULL;
}

char *source_load(const char *path, size_t *size, Error *error) {
    FILE *stream = fopen(path, "rb");
    if (!stream) {
        error_system(error, errno, "cannot open %s", path);
        return NULL;
    }
    ARRAY(char) text = {0};
    do {
        ARRAY_RESERVE(text, text.count + READ_BYTES + 1);
        text.count += fread(text.items + text.count, 1, READ_BYTES, stream);
    } while (!feof(stream) && !ferror(stream) && text.count <= LARGEST_SOURCE);
    bool ok = ferror(stream) ? error_system(error, errno, "cannot read %s", path)
                             : text.count <= LARGEST_SOURCE || error_at(error, path, 0, 0, "the file is over 1 GiB");
    fclose(stream);
    if (!ok) {
        ARRAY_FREE(text);
        return NULL;
    }
    text.items[ *size = text.count] = '\0';
    if (strncmp(text.items, "\xef\xbb\xbf", 3) == 0)
        return memmove(text.items, text.items + 3, (*size -= 3) + 1);
    if (strncmp(text.items, "\xff\xfe", 2) != 0 && strncmp(text.items, "\xfe\xff", 2) != 0)
        return text.items;
    char *converted = from_utf16(text.items, size);
    if (!converted)
        error_at(error, path, 0, 0, "the file starts as UTF-16 but does not go on so; save it as UTF-8");
    return converted;
}

const Assignment *source_assignment(const Source *source, const char *name) {
    for (size_t i = 0; source->constants && i < source->constants->count; i++) {
        Assignment *assignment = &source->constants->items[i];
        if (strcmp(assignment->name, name) == 0) {
            assignment->used = true;
            return assignment;
        }
    }
    return NULL;
}
