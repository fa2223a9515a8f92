#include "tools/steady/shell_words.h"

#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>

#include "formats/container/bytes.h"
#include "formats/pipeline/child.h"

static const char PLAIN[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_./=,:+@%";

/* In single quotes, which are left for a quote and for a control character. */
char *shell_word(const char *text) {
    if (*text && !text[strspn(text, PLAIN)])
        return memory_string(text);
    Bytes word = {0};
    bytes_put_u8(&word, '\'');
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        char piece[16] = {(char)*at};
        if (*at == '\'')
            snprintf(piece, sizeof piece, "'\\''");
        else if (*at < ' ' || *at == 0x7f)
            snprintf(piece, sizeof piece, "'$'\\%03o''", *at);
        bytes_put(&word, piece, strlen(piece));
    }
    bytes_put(&word, "'", 2);
    return (char *)word.items;
}

static void print_word(const char *before, const char *text) {
    char *word = shell_word(text);
    fprintf(stderr, "%s%s", before, word);
    memory_free(word);
}

static const char *shortest_name(void) {
    const char *self = (const char *)getauxval(AT_EXECFN);
    char *on_path = child_find_program("steady");
    struct stat ours, found;
    bool is_on_path = !self || (on_path && stat(self, &ours) == 0 && stat(on_path, &found) == 0 &&
                                ours.st_dev == found.st_dev && ours.st_ino == found.st_ino);
    memory_free(on_path);
    return is_on_path ? "steady" : self;
}

void shell_explain_resuming(const CommandLine *line, const WorkFolder *folder) {
    fprintf(stderr, "steady: the unfinished solve is kept in %s; to go on, %srun\n", folder->path,
            folder->lacked_room ? "first mend what the error names, then " : "");
    print_word("  ", shortest_name());
    for (size_t i = 0; i < line->operands.count; i++)
        print_word(" ", line->operands.items[i]);
    for (size_t i = 0; i < line->options.count; i++) {
        const GivenOption *given = &line->options.items[i];
        if (strcmp(given->option->name, "max-sweeps") == 0) /* once reached, it would stop the solve at once */
            continue;
        print_word(" --", given->option->name);
        if (given->value)
            print_word(" ", given->value);
    }
    if (folder->is_reduced && !command_line_value(line, "reduce"))
        fputs(" --reduce always", stderr);
    if (folder->is_private)
        print_word(" -w ", folder->path);
    fputc('\n', stderr);
}
