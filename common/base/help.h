/* What --help and --list-options print, from rows with no groups among them. */
#ifndef STEADY_BASE_HELP_H
#define STEADY_BASE_HELP_H

#include "common/base/options.h"

void help_print(const Command *command, const Option *rows, size_t count);
/* A line for each option: name, letter, the name of its value and its choices, parted by colons. */
void help_list_options(const Option *rows, size_t count);

#endif
