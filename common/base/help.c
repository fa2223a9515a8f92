#include "common/base/help.h"

#include <errno.h>
#include <stdio.h>

enum { HELP_COLUMN = 30 };

static const char *value_name(const Option *option) {
    return option->kind == OPTION_FLAG ? "" : option->value_name ? option->value_name : "VALUE";
}

static void print_choices(const Option *option, const char *separator) {
    for (size_t i = 0; option->choices && option->choices[i]; i++)
        printf("%s%s", i ? separator : "", option->choices[i]);
}

void help_print(const Command *command, const Option *rows, size_t count) {
    printf("Usage: %s [options] %s\n%s\n\nOptions:\n", program_invocation_short_name, command->operands,
           command->summary);
    for (const Option *option = rows; option < rows + count; option++) {
        int width = option->letter ? printf("  -%c, ", option->letter) : printf("      ");
        width += printf("--%s %s", option->name, value_name(option));
        printf("%*s%s", width < HELP_COLUMN ? HELP_COLUMN - width : 1, "", option->help);
        if (option->default_text)
            printf(" (default: %s)", option->default_text);
        if (option->choices)
            printf("\n%*s", HELP_COLUMN + 2, "");
        print_choices(option, ", ");
        putchar('\n');
    }
    printf("\nSee 'man %s'.\n", program_invocation_short_name);
}

void help_list_options(const Option *rows, size_t count) {
    for (const Option *option = rows; option < rows + count; option++) {
        printf("%s:%.1s:%s:", option->name, &option->letter, value_name(option));
        print_choices(option, " ");
        putchar('\n');
    }
}
