/* The nodes and arcs of a net, and their names. */
#include "formats/net/gspn.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "common/base/progress.h"
#include "formats/model/letters.h"

enum { MOST_WARNINGS = 5 };

void net_free(Net *net) {
    for (size_t i = 0; i < net->transitions.count; i++) {
        memory_free(net->transitions.items[i].name);
        ARRAY_FREE(net->transitions.items[i].arcs);
    }
    ARRAY_FREE(net->transitions);
    ARRAY_FREE(net->nodes);
    ARRAY_FREE(net->places);
    ARRAY_FREE(net->parameters);
    ARRAY_FREE(net->loose_places);
    interner_free(&net->ids);
    interner_free(&net->place_names);
    interner_free(&net->transition_names);
    interner_free(&net->loose_names);
}

void net_warn(Net *net, size_t offset, const char *format, ...) {
    PlaceFinder finder = {0};
    char cause[1024];
    if (++net->warnings > MOST_WARNINGS)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    progress_warn("%s:%u: %s%s", net->source->path, source_place(net->source, &finder, offset).line, cause,
                  net->warnings == MOST_WARNINGS ? " (further warnings are left out)" : "");
}

const NetNode *net_find(const Net *net, const char *id, size_t size) {
    uint32_t number = interner_find(&net->ids, id, size);
    return number == INTERNER_ABSENT ? NULL : &net->nodes.items[number];
}

bool net_add_id(Net *net, Datum id, NetNode node) {
    bool added;
    if (datum_is_empty(id))
        return net_fail(net, id.offset, "this element has no %s", net->dialect == DIALECT_GREATSPN ? "name" : "id");
    interner_add(&net->ids, id.text, strlen(id.text), &added);
    if (added)
        ARRAY_PUSH(net->nodes, node);
    return added || net_fail(net, id.offset, "'%s' is defined twice", id.text);
}

/* Properties must be able to spell a place's name, so it becomes an identifier. */
static char *spelling(const char *text, bool identifier) {
    char *name = memory_format("%s%s", identifier && isdigit((unsigned char)*text) ? "_" : "", text);
    for (char *at = name; *(at += identifier ? name_size(at) : 0); at++)
        if (identifier || iscntrl((unsigned char)*at))
            *at = '_';
    return name;
}

static char *unique_name(Interner *names, Datum id, Datum name, bool identifier) {
    char *chosen = spelling(datum_is_empty(name) ? id.text : name.text, identifier);
    for (bool added; interner_add(names, chosen, strlen(chosen), &added), !added;) {
        char *longer = memory_format("%s_%s", chosen, id.text);
        memory_free(chosen);
        chosen = spelling(longer, identifier);
        memory_free(longer);
    }
    return chosen;
}

static char *loosen(const char *name, size_t size) {
    char *loose = memory_alloc(size + 1, 1), *out = loose;
    for (size_t i = 0; i < size; i++)
        if (!isspace((unsigned char)name[i]))
            *out++ = (char)tolower((unsigned char)name[i]);
    return loose;
}

uint32_t net_find_loosely(const Net *net, const char *name, size_t size) {
    char *loose = loosen(name, size);
    uint32_t number = interner_find(&net->loose_names, loose, strlen(loose));
    memory_free(loose);
    return number == INTERNER_ABSENT ? number : net->loose_places.items[number];
}

bool net_add_place(Net *net, Datum id, Datum name, Datum marking, Datum capacity) {
    uint32_t index = (uint32_t)net->places.count;
    if (!net_add_id(net, id, (NetNode){NODE_PLACE, index}))
        return false;
    Variable variable = {.name = unique_name(&net->place_names, id, name, true), .type = TYPE_INT, .high = INT32_MAX};
    ARRAY_PUSH(net->model->variables, variable);
    ARRAY_PUSH(net->places, (NetPlace){marking, capacity});
    if (!datum_is_empty(name)) {
        char *loose = loosen(name.text, strlen(name.text));
        bool added;
        interner_add(&net->loose_names, loose, strlen(loose), &added);
        if (added)
            ARRAY_PUSH(net->loose_places, index);
        memory_free(loose);
    }
    return true;
}

bool net_add_transition(Net *net, Datum id, Datum name) {
    if (!net_add_id(net, id, (NetNode){NODE_TRANSITION, (uint32_t)net->transitions.count}))
        return false;
    char *chosen = unique_name(&net->transition_names, id, name, false);
    ARRAY_PUSH(net->transitions,
               (NetTransition){.offset = id.offset, .name = chosen, .guard = EXPR_TRUE, .servers = EXPR_ONE});
    return true;
}

bool net_add_parameter(Net *net, Datum id, NetParameter parameter) {
    if (!net_add_id(net, id, (NetNode){NODE_PARAMETER, (uint32_t)net->parameters.count}))
        return false;
    if (datum_is_empty(parameter.name))
        parameter.name = id;
    ARRAY_PUSH(net->parameters, parameter);
    return true;
}

static const NetNode *arc_end(Net *net, Datum id) {
    const NetNode *node = id.text ? net_find(net, id.text, strlen(id.text)) : NULL;
    if (!node)
        net_fail(net, id.offset, "this arc ends at '%s', which is no place or transition", id.text ? id.text : "");
    return node;
}

bool net_add_arc(Net *net, Datum source, Datum target, bool inhibits, ExprId weight, ArcKind *kind) {
    const NetNode *from = arc_end(net, source), *to = arc_end(net, target);
    double constant;
    if (!from || !to)
        return false;
    bool inward = from->kind == NODE_PLACE;
    const NetNode *place = inward ? from : to, *transition = inward ? to : from;
    if (place->kind != NODE_PLACE || transition->kind != NODE_TRANSITION)
        return net_fail(net, source.offset, "an arc must join a place and a transition");
    if (inhibits && !inward)
        return net_fail(net, source.offset, "an inhibitor arc must go from a place to a transition");
    if (expr_is_constant(net->model->pool, weight, &constant) && constant < 0)
        return net_fail(net, source.offset, "this arc has the negative weight %.0f", constant);
    *kind = inhibits ? ARC_INHIBITOR : inward ? ARC_INPUT : ARC_OUTPUT;
    ARRAY_PUSH(net->transitions.items[transition->index].arcs, (NetArc){*kind, place->index, weight});
    return true;
}

void net_renumber_places(Net *net, const uint32_t *positions) {
    ExprPool *pool = net->model->pool;
    size_t count = net->places.count;
    NetPlace *places = memory_copy(net->places.items, count, sizeof *places);
    Variable *variables = memory_copy(net->model->variables.items, count, sizeof *variables);
    ExprId *tokens = memory_alloc(count, sizeof *tokens);
    for (size_t i = 0; i < count; i++) {
        net->places.items[positions[i]] = places[i];
        net->model->variables.items[positions[i]] = variables[i];
        tokens[i] = expr_variable(pool, TYPE_INT, positions[i]);
    }
    for (size_t i = 0; i < net->nodes.count; i++)
        if (net->nodes.items[i].kind == NODE_PLACE)
            net->nodes.items[i].index = positions[net->nodes.items[i].index];
    for (size_t i = 0; i < net->loose_places.count; i++)
        net->loose_places.items[i] = positions[net->loose_places.items[i]];
    for (size_t i = 0; i < net->parameters.count; i++)
        net->parameters.items[i].value = EXPR_NONE; /* it is read again when it is needed */
    for (size_t i = 0; i < net->transitions.count; i++) {
        NetTransition *transition = &net->transitions.items[i];
        transition->rate = expr_replace(pool, transition->rate, tokens);
        transition->guard = expr_replace(pool, transition->guard, tokens);
        for (size_t k = 0; k < transition->arcs.count; k++) {
            NetArc *arc = &transition->arcs.items[k];
            *arc = (NetArc){arc->kind, positions[arc->place], expr_replace(pool, arc->weight, tokens)};
        }
    }
    memory_free(places);
    memory_free(variables);
    memory_free(tokens);
}
