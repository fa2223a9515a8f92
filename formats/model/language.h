/* What gen asks of the reader of each model language. */
#ifndef STEADY_MODEL_LANGUAGE_H
#define STEADY_MODEL_LANGUAGE_H

#include "common/model/model.h"

/* One NAME=VALUE from -c. A reader sets `used` on those that it knows; gen refuses the rest. */
typedef struct {
    char *name, *value;
    bool used;
} Assignment;
typedef ARRAY(Assignment) Assignments;

typedef struct {
    const char *path; /* for messages */
    const char *text; /* the whole file, without a byte order mark; text[size] is 0 */
    size_t size;
    Assignments *constants;
    bool native; /* --native: the file's own code may be compiled and run */
} Source;

/* Fills a model that model_init has prepared. The caller frees the model either way. */
typedef bool LanguageReader(Model *model, const Source *source, Error *error);

/* Bad input at a byte offset of the text: gives file:line:column, the cause, and the line with a caret. */
bool source_error(const Source *source, size_t offset, Error *error, const char *format, ...) PRINTF_LIKE(4, 5);
size_t source_offset(const Source *source, Place place); /* the offset of a line and column */

/* Turns offsets into places; in time proportional to the distance from the offset asked before. Zero it first. */
typedef struct {
    size_t offset;
    Place place;
} PlaceFinder;
Place source_place(const Source *source, PlaceFinder *finder, size_t offset);

/* Reads a whole text file or pipe as Source.text wants it, turning UTF-16 into UTF-8. For memory_free; NULL on error.
 */
char *source_load(const char *path, size_t *size, Error *error);

/* The assignment to this name, now marked as used, or NULL. */
const Assignment *source_assignment(const Source *source, const char *name);

#endif
