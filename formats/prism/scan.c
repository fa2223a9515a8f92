/* From text to tokens. */
#include "formats/prism/syntax.h"

#include <ctype.h>
#include <string.h>

#include "formats/model/letters.h"

static const char *const spellings[TOKEN_KIND_COUNT] = {[TOKEN_INTERLEAVE] = "|||",
                                                        "<=>",
                                                        "||",
                                                        "=>",
                                                        "->",
                                                        "..",
                                                        "!=",
                                                        "<=",
                                                        ">=",
                                                        "<",
                                                        ">",
                                                        "=",
                                                        "!",
                                                        "&",
                                                        "|",
                                                        "+",
                                                        "-",
                                                        "*",
                                                        "/",
                                                        "^",
                                                        "?",
                                                        ":",
                                                        ";",
                                                        ",",
                                                        "'",
                                                        "(",
                                                        ")",
                                                        "[",
                                                        "]",
                                                        "{",
                                                        "}"};

/* What people bring from other languages. */
static const struct {
    const char *text, *advice;
} habits[] = {
    {"==", "write '=' to compare"},
    {"&&", "write '&' for \"and\""},
    {"/*", "comments start with '//' and run to the end of the line"},
    {"#", "comments start with '//'"},
    {"%", "write mod(i, n) for a remainder"},
    {".", "a number needs a digit after its point"},
};

const char *token_spelling(TokenKind kind) {
    return spellings[kind];
}

static bool starts_with(const char *text, const char *start) {
    return text[0] == start[0] && strncmp(text, start, strlen(start)) == 0;
}

static const char *skip_blanks(const char *at) {
    for (;;) {
        if (isspace((unsigned char)*at))
            at++;
        else if (starts_with(at, "\xc2\xa0")) /* a no-break space, as pasted from a web page */
            at += 2;
        else if (starts_with(at, "//"))
            at += strcspn(at, "\r\n");
        else
            return at;
    }
}

static const char *skip_digits(const char *at) {
    while (isdigit((unsigned char)*at))
        at++;
    return at;
}

static const char *scan_number(const char *start, Token *token) {
    const char *whole = skip_digits(start), *end = whole;
    if (end[0] == '.' && isdigit((unsigned char)end[1]))
        end = skip_digits(end + 1);
    if (*end == 'e' || *end == 'E') {
        const char *digits = end + 1 + (end[1] == '-' || end[1] == '+');
        if (isdigit((unsigned char)*digits))
            end = skip_digits(digits);
    }
    token->kind = end == whole ? TOKEN_INTEGER : TOKEN_REAL;
    return end;
}

static NameId add_name(Syntax *syntax, const char *start, const char *end) {
    char *text = memory_alloc((size_t)(end - start) + 1, 1);
    NameId name = name_add(syntax, memcpy(text, start, (size_t)(end - start)));
    memory_free(text);
    return name;
}

/* Returns the token's end, or NULL with `advice` set. */
static const char *scan_token(Syntax *syntax, const char *start, Token *token, const char **advice) {
    const char *end = start;
    if (!isdigit((unsigned char)*start) && name_character_size(start) > 0) {
        end += name_size(start);
        token->kind = TOKEN_NAME;
        token->name = add_name(syntax, start, end);
        return end;
    }
    if (isdigit((unsigned char)start[*start == '.']))
        return scan_number(start, token);
    if (*start == '"') {
        end = start + 1 + strcspn(start + 1, "\"\r\n");
        token->kind = TOKEN_QUOTED;
        token->name = add_name(syntax, start + 1, end);
        *advice = *end == '"' ? "the name in the quotes is empty" : "the closing quote is missing";
        return *end == '"' && token->name ? end + 1 : NULL;
    }
    for (size_t i = 0; i < COUNT_OF(habits); i++)
        if (starts_with(start, habits[i].text) && !starts_with(start, "..")) {
            *advice = habits[i].advice;
            return NULL;
        }
    for (token->kind = TOKEN_INTERLEAVE; token->kind < TOKEN_KIND_COUNT; token->kind++)
        if (starts_with(start, spellings[token->kind]))
            return start + strlen(spellings[token->kind]);
    *advice = *start & 0x80 ? "outside comments and quotes, only ASCII is allowed" : "it is no part of the language";
    return NULL;
}

void syntax_scan(Syntax *syntax, const Source *source) {
    syntax->at = (TokenId)syntax->tokens.count;
    ARRAY_PUSH(syntax->sources, (SourceTokens){*source, syntax->at});
    const char *at = skip_blanks(source->text), *last_end = source->text;
    while (at < source->text + source->size) {
        Token token = {.offset = (uint32_t)(at - source->text)};
        const char *advice = "", *end = scan_token(syntax, at, &token, &advice);
        if (!end) {
            source_error(source, token.offset, syntax->error, "unexpected character; %s", advice);
            break;
        }
        token.length = (uint32_t)(end - at);
        ARRAY_PUSH(syntax->tokens, token);
        at = skip_blanks(last_end = end);
    }
    ARRAY_PUSH(syntax->tokens, (Token){.kind = TOKEN_END, .offset = (uint32_t)(last_end - source->text)});
}
