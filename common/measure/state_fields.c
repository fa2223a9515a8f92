#include "common/measure/state_fields.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void fields_list(FieldArray *fields, Model *model) {
    for (uint32_t i = 0; i < model->variables.count; i++) {
        uint32_t v = model_declared_variable(model, i);
        const Variable *variable = &model->variables.items[v];
        ARRAY_PUSH(*fields, (Field){variable->name, variable->type, expr_variable(model->pool, variable->type, v)});
    }
    for (size_t i = 0; model->kind == MODEL_MATRIX && i < model->definitions.count; i++) {
        const Definition *formula = &model->definitions.items[i];
        if (formula->kind == DEFINITION_FORMULA)
            ARRAY_PUSH(*fields, (Field){formula->name, expr_node(model->pool, formula->value)->type, formula->value});
    }
}

static bool fill_function(void *function, StateIndex first, size_t count, double *values, Error *error) {
    return state_function_fill(function, first, count, values, error);
}

DeclaredValues declared_function_create(Space *space, ExprId value) {
    return (DeclaredValues){space, fill_function, .context = state_function_create(space, value)};
}

void declared_function_free(DeclaredValues *function) {
    state_function_free(function->context);
    declared_values_free(function);
}

void state_fields_create(StateFields *fields, Space *space) {
    fields_list(&fields->fields, space->model);
    size_t count = fields->fields.count;
    fields->space = space;
    fields->values = memory_alloc(count, sizeof *fields->values);
    fields->variables = memory_alloc(count, sizeof *fields->variables);
    if (space->model->kind != MODEL_MATRIX)
        return;
    fields->columns = memory_alloc(count, sizeof *fields->columns);
    for (size_t i = 0; i < count; i++)
        fields->columns[i] = declared_function_create(space, fields->fields.items[i].expression);
}

bool state_fields_load(StateFields *fields, StateIndex state, Error *error) {
    if (!fields->columns && !(numbering_to_inner(fields->space, &state, error) &&
                              space_states(fields->space, state, 1, fields->variables, error)))
        return false;
    for (size_t i = 0; i < fields->fields.count; i++) {
        fields->values[i] = fields->variables[model_declared_variable(fields->space->model, i)];
        if (fields->columns && !declared_values_read(&fields->columns[i], state, 1, &fields->values[i], error))
            return false;
    }
    return true;
}

char *state_fields_text(const StateFields *fields) {
    size_t room = sizeof "()";
    for (size_t i = 0; i < fields->fields.count; i++)
        room += strlen(fields->fields.items[i].name) + sizeof(ShortText) + sizeof ", =";
    char *text = memory_alloc(room, 1), *end = stpcpy(text, "(");
    for (size_t i = 0; i < fields->fields.count; i++) {
        const Field *field = &fields->fields.items[i];
        end += sprintf(end, "%s%s=%s", i ? ", " : "", field->name, value_text(field->type, fields->values[i]).text);
    }
    end = stpcpy(end, ")");
    return memory_resize(text, (size_t)(end - text) + 1, 1);
}

void state_fields_free(StateFields *fields) {
    for (size_t i = 0; fields->columns && i < fields->fields.count; i++)
        declared_function_free(&fields->columns[i]);
    memory_free(fields->columns);
    memory_free(fields->variables);
    memory_free(fields->values);
    ARRAY_FREE(fields->fields);
}

ShortText value_text(ValueType type, double value) {
    ShortText out;
    if (type == TYPE_BOOL) {
        snprintf(out.text, sizeof out.text, "%s", value != 0 ? "true" : "false");
    } else if (value >= INT32_MIN && value <= INT32_MAX && value == (int32_t)value) {
        snprintf(out.text, sizeof out.text, "%d", (int32_t)value);
    } else {
        for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
            snprintf(out.text, sizeof out.text, "%.*g", digits, value);
            if (strtod(out.text, NULL) == value)
                break;
        }
    }
    return out;
}
