/* A range of states, or of a vector's entries, one after another. */
#ifndef STEADY_MSRDUMP_LISTING_H
#define STEADY_MSRDUMP_LISTING_H

#include <stdio.h>

#include "tools/msrdump/subject.h"

typedef enum { LISTING_LINES, LISTING_JSON, LISTING_CSV, LISTING_NUMBERS, LISTING_NPY } ListingForm;

typedef struct {
    ListingForm form;
    StateIndex first, last; /* `last` may lie beyond the last state */
    bool with_states;       /* their variables; the subject's space is open */
    bool with_entries;      /* the subject's vector is chosen */
} Listing;

bool listing_print(FILE *out, Subject *subject, const Listing *listing, Error *error);

#endif
