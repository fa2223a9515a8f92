/* A small chain as a graph in Graphviz's language. */
#ifndef STEADY_MSRDUMP_GRAPHVIZ_H
#define STEADY_MSRDUMP_GRAPHVIZ_H

#include <stdio.h>

#include "tools/msrdump/subject.h"

/* The subject's space and matrix are open. With `with_entries`, its vector labels and shades the states. */
bool graphviz_print(FILE *out, Subject *subject, bool with_entries, Error *error);

#endif
