/* Changes to all the expressions of a model at once. */
#include "common/model/model.h"

#define MAP_MEMBER(array, member)                                                                                      \
    for (size_t i = 0; i < (array).count; i++)                                                                         \
    (array).items[i].member = map[(array).items[i].member]

static void map_factor(const Factor *factor, const ExprId *map) {
    MAP_MEMBER(factor->choices, guard);
    MAP_MEMBER(factor->choices, rate);
    for (size_t c = 0; c < factor->choices.count; c++)
        MAP_MEMBER(factor->choices.items[c].updates, value);
}

void model_map_expressions(Model *model, const ExprId *map) {
    model->initial = map[model->initial];
    for (size_t e = 0; e < model->events.count; e++)
        for (size_t f = 0; f < model->events.items[e].factors.count; f++)
            map_factor(&model->events.items[e].factors.items[f], map);
    MAP_MEMBER(model->checks, holds);
    MAP_MEMBER(model->definitions, value);
    MAP_MEMBER(model->rewards, state);
    MAP_MEMBER(model->rewards, flow);
    MAP_MEMBER(model->reward_items, value);
    MAP_MEMBER(model->queries, value);
    MAP_MEMBER(model->queries, hold);
    MAP_MEMBER(model->queries, goal);
    MAP_MEMBER(model->queries, source);
    MAP_MEMBER(model->properties, value);
    MAP_MEMBER(model->reduction.bounds, variable);
    model->reduction.blocked = map[model->reduction.blocked];
    model_forget(model);
}

void model_replace_atoms(Model *model, AtomReplacer *replace, const void *context) {
    ExprId *map = expr_replace_atoms(model->pool, replace, context);
    model_map_expressions(model, map);
    memory_free(map);
}

static void renumber_updates(const Factor *factor, const uint32_t *positions) {
    for (size_t c = 0; c < factor->choices.count; c++) {
        Choice *choice = &factor->choices.items[c];
        size_t kept = 0;
        for (const Update *update = choice->updates.items; update < choice->updates.items + choice->updates.count;
             update++)
            if (positions[update->variable] != NO_VARIABLE)
                choice->updates.items[kept++] = (Update){positions[update->variable], update->value};
        choice->updates.count = kept;
        choice_sort_updates(choice);
    }
}

typedef struct {
    const uint32_t *positions;
    size_t count;
} Moving;

/* The pool may also hold variables of a copy that had more. */
static ExprId moved_variable(ExprPool *pool, const ExprNode *atom, const void *context) {
    const Moving *moving = context;
    if (atom->op != OP_VARIABLE || atom->index >= moving->count)
        return EXPR_NONE;
    uint32_t position = moving->positions[atom->index];
    return position == NO_VARIABLE ? expr_atom(pool, OP_FAULT, atom->type, FAULT_REDUCED, EXPR_NONE)
                                   : expr_variable(pool, atom->type, position);
}

void model_keep_variables(Model *model, const uint32_t *positions) {
    size_t count = model->variables.count;
    Variable *old = memory_copy(model->variables.items, count, sizeof *old);
    for (uint32_t v = 0; v < count; v++) {
        if (positions[v] != NO_VARIABLE) {
            model->variables.items[positions[v]] = old[v];
            continue;
        }
        model->variables.count--;
        ARRAY_PUSH(model->definitions,
                   (Definition){DEFINITION_FORMULA, old[v].name, .value = expr_variable(model->pool, old[v].type, v)});
    }
    model_replace_atoms(model, moved_variable, &(Moving){positions, count});
    for (size_t e = 0; e < model->events.count; e++)
        for (size_t f = 0; f < model->events.items[e].factors.count; f++)
            renumber_updates(&model->events.items[e].factors.items[f], positions);
    memory_free(old);
}

void model_permute(Model *model, const uint32_t *positions) {
    size_t count = model->variables.count;
    model_keep_variables(model, positions);
    ARRAY_RESERVE(model->declared, count);
    bool is_declared = true;
    for (size_t place = 0; place < count; place++) {
        model->declared.items[place] = positions[model_declared_variable(model, place)];
        is_declared &= model->declared.items[place] == place;
    }
    model->declared.count = is_declared ? 0 : count;
}
