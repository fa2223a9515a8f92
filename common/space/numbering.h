/* The user's numbers for the states, which follow the declared order of the variables, or a bare matrix's file. Where
 * the model is reordered, the first call sorts all the states, on disk if need be. */
#ifndef STEADY_SPACE_NUMBERING_H
#define STEADY_SPACE_NUMBERING_H

#include "common/space/paged_array.h"
#include "common/space/space.h"

/* Each turns `*state` from one numbering to the other. */
bool numbering_to_declared(Space *space, StateIndex *state, Error *error);
bool numbering_to_inner(Space *space, StateIndex *state, Error *error);

typedef bool ValueSource(void *context, StateIndex first, size_t count, double *values, Error *error);

/* A value for each state, in the declared order. Start with the first three; then it is safe to free. */
typedef struct {
    Space *space;        /* NULL to take them as they come */
    ValueSource *source; /* of the values in our own order */
    void *context;
    PagedArray sorted;
} DeclaredValues;

bool declared_values_read(DeclaredValues *values, StateIndex first, size_t count, double *out, Error *error);
/* For values that are in that order already: copies them, so that they are quick to read in any order. */
bool declared_values_hold(DeclaredValues *values, StateIndex count, const char *scratch_directory, Error *error);
void declared_values_free(DeclaredValues *values);

#endif
