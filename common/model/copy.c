/* Copies of a model, to try a change on. */
#include "common/model/model.h"

#define COPY(array)                                                                                                    \
    ((array).items = memory_copy((array).items, (array).count, sizeof *(array).items), (array).capacity = (array).count)
#define COPY_WITH_TEXT(array, member)                                                                                  \
    do {                                                                                                               \
        COPY(array);                                                                                                   \
        for (size_t i = 0; i < (array).count; i++)                                                                     \
            (array).items[i].member = copy_text((array).items[i].member);                                              \
    } while (0)

static char *copy_text(const char *text) {
    return text ? memory_string(text) : NULL;
}

Event event_copy(Event event) {
    COPY(event.factors);
    for (size_t f = 0; f < event.factors.count; f++) {
        Factor *factor = &event.factors.items[f];
        COPY(factor->choices);
        for (size_t c = 0; c < factor->choices.count; c++)
            COPY(factor->choices.items[c].updates);
    }
    return event;
}

static void copy_questions(Model *copy) {
    COPY_WITH_TEXT(copy->definitions, name);
    COPY_WITH_TEXT(copy->rewards, name);
    COPY(copy->reward_items);
    COPY(copy->queries);
    COPY_WITH_TEXT(copy->properties, name);
    for (size_t i = 0; i < copy->properties.count; i++)
        copy->properties.items[i].skipped = copy_text(copy->properties.items[i].skipped);
}

Model model_copy(const Model *model) {
    Model copy = *model;
    copy.borrows_pool = true;
    copy.private = (ModelPrivate){0};
    copy.source = copy_text(model->source);
    copy.text = copy_text(model->text);
    COPY_WITH_TEXT(copy.variables, name);
    COPY(copy.declared);
    copy.actions.items = NULL;
    copy.actions.count = copy.actions.capacity = 0;
    for (size_t i = 0; i < model->actions.count; i++)
        model_action(&copy, model->actions.items[i]);
    COPY(copy.events);
    for (size_t i = 0; i < copy.events.count; i++)
        copy.events.items[i] = event_copy(copy.events.items[i]);
    COPY_WITH_TEXT(copy.checks, message);
    copy_questions(&copy);
    COPY_WITH_TEXT(copy.defaults, name);
    for (size_t i = 0; i < copy.defaults.count; i++)
        copy.defaults.items[i].value = copy_text(copy.defaults.items[i].value);
    COPY(copy.native_code);
    COPY(copy.reduction.bounds);
    return copy;
}

void model_adopt(Model *model, Model *copy) {
    copy->borrows_pool = model->borrows_pool;
    model->borrows_pool = true;
    model_free(model);
    *model = *copy;
    *copy = (Model){0};
}
