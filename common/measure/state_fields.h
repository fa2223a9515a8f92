/* The named values that describe a state to a person: its variables, or those that came with a bare matrix. */
#ifndef STEADY_MEASURE_STATE_FIELDS_H
#define STEADY_MEASURE_STATE_FIELDS_H

#include "common/base/text.h"
#include "common/measure/state_function.h"
#include "common/space/numbering.h"

typedef struct {
    const char *name; /* borrowed from the model */
    ValueType type;
    ExprId expression;
} Field;
typedef ARRAY(Field) FieldArray;

void fields_list(FieldArray *fields, Model *model);

/* Zeroed, it is safe to free. */
typedef struct {
    FieldArray fields;
    double *values; /* of the state last loaded, for each field */
    Space *space;
    int32_t *variables;
    DeclaredValues *columns; /* of a bare matrix; the context of each is its function */
} StateFields;

void state_fields_create(StateFields *fields, Space *space);                 /* borrows the space */
bool state_fields_load(StateFields *fields, StateIndex state, Error *error); /* by its declared number */
char *state_fields_text(const StateFields *fields);                          /* "(n=3, up=true)", for memory_free */
void state_fields_free(StateFields *fields);

/* A function of the state, in the declared order. */
DeclaredValues declared_function_create(Space *space, ExprId value);
void declared_function_free(DeclaredValues *function);

/* "true", "3", "0.1" or "inf": a short text that reads back as the same value. */
ShortText value_text(ValueType type, double value);

#endif
