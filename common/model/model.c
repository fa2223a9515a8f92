#include "common/model/model.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/order.h"
#include "common/expr/parameters.h"
#include "common/expr/partial_evaluation.h"
#include "common/expr/written.h"
#include "common/model/rounding.h"

#define FREE_WITH_MEMBER(array, member)                                                                                \
    do {                                                                                                               \
        for (size_t i = 0; i < (array).count; i++)                                                                     \
            memory_free((array).items[i].member);                                                                      \
        ARRAY_FREE(array);                                                                                             \
    } while (0)

void model_init(Model *model, const char *source_path) {
    const char *slash = strrchr(source_path, '/');
    *model = (Model){.source = memory_string(slash ? slash + 1 : source_path), .pool = expr_pool_create()};
    expr_pool_keep_written(model->pool);
}

void model_clear_properties(Model *model) {
    for (size_t i = 0; i < model->properties.count; i++)
        memory_free(model->properties.items[i].skipped);
    FREE_WITH_MEMBER(model->properties, name);
}

void event_free(Event *event) {
    for (size_t f = 0; f < event->factors.count; f++)
        FREE_WITH_MEMBER(event->factors.items[f].choices, updates.items);
    ARRAY_FREE(event->factors);
}

void model_forget(Model *model) {
    interner_clear(&model->private.query_keys);
    model->private.query_numbers.count = model->private.query_hashes.count = 0;
    model_free_rounding(model);
    model_free_event_index(model);
}

void model_free(Model *model) {
    for (size_t i = 0; i < model->events.count; i++)
        event_free(&model->events.items[i]);
    for (size_t i = 0; i < model->actions.count; i++)
        memory_free(model->actions.items[i]);
    for (size_t i = 0; i < model->defaults.count; i++)
        memory_free(model->defaults.items[i].value);
    model_clear_properties(model);
    FREE_WITH_MEMBER(model->variables, name);
    FREE_WITH_MEMBER(model->checks, message);
    FREE_WITH_MEMBER(model->definitions, name);
    FREE_WITH_MEMBER(model->rewards, name);
    FREE_WITH_MEMBER(model->defaults, name);
    ARRAY_FREE(model->declared);
    ARRAY_FREE(model->reward_items);
    ARRAY_FREE(model->events);
    ARRAY_FREE(model->queries);
    ARRAY_FREE(model->private.query_hashes);
    ARRAY_FREE(model->private.query_numbers);
    interner_free(&model->private.query_keys);
    ARRAY_FREE(model->actions);
    ARRAY_FREE(model->native_code);
    interner_free(&model->private.action_numbers);
    model_free_rounding(model);
    model_free_event_index(model);
    ARRAY_FREE(model->reduction.bounds);
    if (!model->borrows_pool)
        expr_pool_free(model->pool);
    memory_free(model->source);
    memory_free(model->text);
    *model = (Model){0};
}

uint32_t model_action(Model *model, const char *name) {
    bool added;
    uint32_t action = interner_add(&model->private.action_numbers, name, strlen(name) + 1, &added);
    if (added) {
        ARRAY_PUSH(model->actions, memory_string(name));
        model_free_event_index(model);
    }
    return action;
}

uint32_t model_find_action(const Model *model, const char *name) {
    uint32_t action = interner_find(&model->private.action_numbers, name, strlen(name) + 1);
    return action == INTERNER_ABSENT ? NO_ACTION : action;
}

static int compare_updates(const void *left, const void *right) {
    uint32_t a = ((const Update *)left)->variable, b = ((const Update *)right)->variable;
    return ORDER(a, b);
}

void choice_sort_updates(Choice *choice) {
    if (choice->updates.count > 1)
        qsort(choice->updates.items, choice->updates.count, sizeof(Update), compare_updates);
}

void model_add_event(Model *model, Event event) {
    for (size_t f = 0; f < event.factors.count; f++)
        for (size_t c = 0; c < event.factors.items[f].choices.count; c++) {
            Choice *choice = &event.factors.items[f].choices.items[c];
            choice_sort_updates(choice);
            choice->rate = model_restore_digits(model, choice->rate);
            if (expr_node(model->pool, choice->rate)->value == 0)
                expr_obstruct(model->pool, choice->rate, OBSTACLE_ZERO_RATE);
        }
    ARRAY_PUSH(model->events, event);
}

const char *model_default(const Model *model, const char *name) {
    for (size_t i = model->defaults.count; i-- > 0;)
        if (strcmp(model->defaults.items[i].name, name) == 0)
            return model->defaults.items[i].value;
    return NULL;
}

bool model_has_priorities(const Model *model) {
    for (size_t i = 0; i < model->events.count; i++)
        if (model->events.items[i].immediate || model->events.items[i].priority != model->events.items[0].priority)
            return true;
    return false;
}

char *model_state_text(const Model *model, const int32_t *values) {
    size_t room = sizeof "()", used = 0;
    for (size_t i = 0; i < model->variables.count; i++)
        room += strlen(model->variables.items[i].name) + sizeof ", =-2147483648";
    char *text = memory_alloc(room, 1);
    text[used++] = '(';
    for (size_t i = 0; i < model->variables.count; i++) {
        uint32_t v = model_declared_variable(model, i);
        const Variable *variable = &model->variables.items[v];
        used += (size_t)snprintf(text + used, room - used, "%s%s=", i ? ", " : "", variable->name);
        if (variable->type == TYPE_BOOL)
            used += (size_t)snprintf(text + used, room - used, "%s", values[v] ? "true" : "false");
        else
            used += (size_t)snprintf(text + used, room - used, "%d", values[v]);
    }
    text[used] = ')';
    return text;
}

Residuals model_residuals(const Model *model) {
    Residuals residuals = {.source = model->pool, .pool = expr_pool_create()};
    for (size_t i = 0; i < model->variables.count; i++)
        ARRAY_PUSH(residuals.domains, (Interval){model->variables.items[i].low, model->variables.items[i].high});
    return residuals;
}
