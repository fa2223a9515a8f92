/* What to offer for a mistyped name. */
#ifndef STEADY_BASE_SUGGESTION_H
#define STEADY_BASE_SUGGESTION_H

#include <stddef.h>

/* Finds the candidate that a mistyped name most likely meant. Start with {.typed = name}, offer each candidate,
 * then read `best`, which is NULL when none is near. Borrows the strings. */
typedef struct {
    const char *typed, *best;
    size_t distance;
} Suggestion;
void suggestion_offer(Suggestion *suggestion, const char *candidate);

#endif
