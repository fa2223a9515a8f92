/* Names, by name space and by the automaton that they belong to. */
#include "formats/jani/translation.h"

#include <string.h>

#include "common/base/suggestion.h"

static const char *const space_names[] = {"name", "function", "location", "automaton"};

static char *key_of(NameSpace space, uint32_t instance, const char *name) {
    return memory_format("%d %u %s", (int)space, instance, name);
}

Binding *binding_declare(Translation *jani, NameSpace space, json_t *declaration) {
    const char *name = member_text(&jani->document, declaration, "name");
    char *key = key_of(space, jani->instance, name);
    uint32_t number = interner_add(&jani->names, key, strlen(key) + 1, NULL);
    memory_free(key);
    if (number == jani->bindings.count)
        ARRAY_PUSH(jani->bindings, (Binding){.declaration = declaration, .instance = jani->instance});
    else
        document_error(&jani->document, declaration, "'%s' is declared twice", name);
    return &jani->bindings.items[number];
}

static Binding *find_in(Translation *jani, NameSpace space, uint32_t instance, const char *name) {
    char *key = key_of(space, instance, name);
    uint32_t number = interner_find(&jani->names, key, strlen(key) + 1);
    memory_free(key);
    return number == INTERNER_ABSENT ? NULL : &jani->bindings.items[number];
}

Binding *binding_find(Translation *jani, NameSpace space, const char *name) {
    Binding *own = find_in(jani, space, jani->instance, name);
    return own || !jani->instance ? own : find_in(jani, space, 0, name);
}

Binding *binding_require(Translation *jani, NameSpace space, const json_t *name) {
    if (!json_is_string(name))
        document_error(&jani->document, name, "expected a %s, as a string", space_names[space]);
    if (document_failed(&jani->document))
        return NULL;
    Suggestion suggestion = {.typed = json_string_value(name)};
    Binding *binding = binding_find(jani, space, suggestion.typed);
    if (binding)
        return binding;
    for (size_t i = 0; i < jani->bindings.count; i++) {
        const char *other = json_string_value(json_object_get(jani->bindings.items[i].declaration, "name"));
        if (binding_find(jani, space, other))
            suggestion_offer(&suggestion, other);
    }
    if (suggestion.best)
        document_error(&jani->document, name, "unknown %s '%s'; did you mean '%s'?", space_names[space],
                       suggestion.typed, suggestion.best);
    document_error(&jani->document, name, "unknown %s '%s'", space_names[space], suggestion.typed);
    return NULL;
}
