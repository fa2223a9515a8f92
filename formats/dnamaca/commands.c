#include "formats/dnamaca/commands.h"

#include <ctype.h>
#include <string.h>

#include "common/base/suggestion.h"

static size_t line_end(const char *text, size_t at, size_t end) {
    while (at < end && text[at] != '\n' && text[at] != '\r')
        at++;
    return at;
}

size_t skip_filler(const char *text, size_t at, size_t end) {
    while (at < end) {
        if (isspace((unsigned char)text[at])) {
            at++;
        } else if (text[at] == '\xc2' && text[at + 1] == '\xa0') { /* a no-break space, pasted from a document */
            at += 2;
        } else if (text[at] == '%' || (text[at] == '/' && text[at + 1] == '/')) {
            at = line_end(text, at, end);
        } else if (text[at] == '/' && text[at + 1] == '*') {
            const char *close = at + 2 < end ? memmem(text + at + 2, end - at - 2, "*/", 2) : NULL;
            at = close ? (size_t)(close - text) + 2 : end;
        } else {
            return at;
        }
    }
    return end;
}

size_t skip_literal(const char *text, size_t at, size_t end) {
    char quote = text[at];
    if (quote != '"' && quote != '\'')
        return at;
    size_t limit = LESSER(end, at + (quote == '"' ? 4096 : 4)); /* a name may hold an apostrophe */
    for (size_t i = at + 1; i < limit && text[i] != '\n'; i += text[i] == '\\' ? 2 : 1)
        if (text[i] == quote)
            return i + 1;
    return at;
}

/* The position after the character, escape or literal at `at`. */
static size_t step(const char *text, size_t at, size_t end) {
    return text[at] == '\\' && text[at + 1] == '%' ? LESSER(at + 2, end) : GREATER(at + 1, skip_literal(text, at, end));
}

bool hint_at_percent(const Source *source, Span span, Error *error) {
    const char *text = source->text;
    char before = 0;
    for (size_t at = span.start; at < span.end; at++) {
        if (text[at] == '%' && (isalnum((unsigned char)before) || before == ')' || before == '_')) {
            PlaceFinder finder = {0};
            error_append(error, "\nnote: the '%%' on line %u starts a comment; write \\%% for C's remainder",
                         source_place(source, &finder, at).line);
            break;
        }
        if (text[at] == '%' && before != '\\')
            at = line_end(text, at, span.end) - 1;
        else if (text[at] != ' ' && text[at] != '\t')
            before = text[at];
    }
    return false;
}

static bool read_argument(const Source *source, Span *rest, const Keyword *keyword, Span *argument, Error *error) {
    const char *text = source->text;
    size_t open = skip_filler(text, rest->start, rest->end), depth = 0;
    if (open == rest->end || text[open] != '{')
        return source_error(source, open, error, "expected '{'; \\%s takes %u argument%s", keyword->keyword,
                            keyword->arguments, keyword->arguments == 1 ? "" : "s");
    for (size_t at = open; at < rest->end; at = skip_filler(text, step(text, at, rest->end), rest->end)) {
        depth += text[at] == '{';
        if (text[at] == '}' && --depth == 0) {
            *argument = (Span){open + 1, at};
            rest->start = at + 1;
            return true;
        }
    }
    source_error(source, open, error, "this '{' is never closed");
    return hint_at_percent(source, (Span){open, rest->end}, error);
}

static bool refuse_keyword(const Source *source, size_t offset, const char *typed, const Keyword *keywords,
                           Error *error) {
    Suggestion suggestion = {.typed = typed};
    for (const Keyword *keyword = keywords; keyword->keyword; keyword++)
        suggestion_offer(&suggestion, keyword->keyword);
    if (suggestion.best)
        return source_error(source, offset, error, "unknown command \\%s; did you mean \\%s?", typed, suggestion.best);
    source_error(source, offset, error, "the command \\%s is not known here", typed);
    error_append(error, "\nexpected one of:");
    for (const Keyword *keyword = keywords; keyword->keyword; keyword++)
        error_append(error, " \\%s", keyword->keyword);
    return false;
}

bool items_read(const Source *source, Span span, const Keyword *keywords, Items *items, Error *error) {
    const char *text = source->text;
    while ((span.start = skip_filler(text, span.start, span.end)) < span.end) {
        Item item = {.offset = span.start++};
        char typed[48] = {0};
        if (text[item.offset] != '\\')
            return source_error(source, item.offset, error, "expected a command, such as \\%s", keywords->keyword);
        for (size_t i = 0;
             i + 1 < sizeof typed && (isalnum((unsigned char)text[span.start]) || text[span.start] == '_');)
            typed[i++] = text[span.start++];
        while (keywords[item.kind].keyword && strcmp(keywords[item.kind].keyword, typed) != 0)
            item.kind++;
        const Keyword *keyword = &keywords[item.kind];
        if (!keyword->keyword)
            return refuse_keyword(source, item.offset, typed, keywords, error);
        for (unsigned i = 0; i < keyword->arguments; i++)
            if (!read_argument(source, &span, keyword, &item.arguments[i], error))
                return false;
        ARRAY_PUSH(*items, item);
    }
    return true;
}

bool fields_read(const Source *source, Span span, const Keyword *keywords, Span *fields, Error *error) {
    Items items = {0};
    bool ok = items_read(source, span, keywords, &items, error);
    for (size_t i = 0; ok && i < items.count; i++) {
        const Item *item = &items.items[i];
        ok = !fields[item->kind].start ||
             source_error(source, item->offset, error, "\\%s is given twice", keywords[item->kind].keyword);
        fields[item->kind] = item->arguments[0];
    }
    ARRAY_FREE(items);
    return ok;
}

char *span_text(const Source *source, Span span) {
    const char *text = source->text;
    char *copy = memory_alloc(span.end - span.start + 1, 1), *out = copy;
    for (size_t at = skip_filler(text, span.start, span.end); at < span.end;) {
        size_t after = step(text, at, span.end), from = at + (text[at] == '\\' && after == at + 2);
        out = mempcpy(out, text + from, after - from);
        at = skip_filler(text, after, span.end);
        if (at > after && at < span.end)
            *out++ = ' ';
    }
    return copy;
}
