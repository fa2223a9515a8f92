/* The outer syntax of DNAmaca: \keyword{argument}{argument}, with comments. */
#ifndef STEADY_DNAMACA_COMMANDS_H
#define STEADY_DNAMACA_COMMANDS_H

#include "formats/model/language.h"

/* A stretch of the source text. A real one never starts at 0, so zeroed, it means "not given". */
typedef struct {
    size_t start, end;
} Span;

enum { MOST_ARGUMENTS = 3 };

typedef struct {
    const char *keyword; /* a table of these ends with NULL */
    unsigned arguments;
} Keyword;

typedef struct {
    size_t offset;
    size_t kind; /* the row of the table */
    Span arguments[MOST_ARGUMENTS];
} Item;
typedef ARRAY(Item) Items;

/* Adds the commands that fill `span` to `items`. */
bool items_read(const Source *source, Span span, const Keyword *keywords, Items *items, Error *error);
/* For commands of one argument that may each come once: sets fields[kind]. */
bool fields_read(const Source *source, Span span, const Keyword *keywords, Span *fields, Error *error);

/* The first position from `at` on, up to `end`, that is neither white space nor in a comment. */
size_t skip_filler(const char *text, size_t at, size_t end);
/* The position after the C string or character literal at `at`, or `at` where there is none. */
size_t skip_literal(const char *text, size_t at, size_t end);
/* The text without comments, and with single spaces; for memory_free. */
char *span_text(const Source *source, Span span);
/* Where a '%' in the span looks like C's remainder, adds a word on that to the error. Returns false. */
bool hint_at_percent(const Source *source, Span span, Error *error);

#endif
