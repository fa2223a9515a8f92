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

void model_replace_atoms(Model *model, AtomReplacer *replace, const void *context) {
    ExprId *map = expr_replace_atoms(model->pool, replace, context);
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
    interner_clear(&model->query_keys);
    model->query_numbers.count = model->query_hashes.count = 0;
    memory_free(map);
}

static void renumber_updates(const Factor *factor, const uint32_t *positions) {
    for (size_t c = 0; c < factor->choices.count; c++) {
        Choice *choice = &factor->choices.items[c];
        for (size_t u = 0; u < choice->updates.count; u++)
            choice->updates.items[u].variable = positions[choice->updates.items[u].variable];
        choice_sort_updates(choice);
    }
}

static ExprId moved_variable(ExprPool *pool, const ExprNode *atom, const void *positions) {
    return atom->op == OP_VARIABLE ? expr_variable(pool, atom->type, ((const uint32_t *)positions)[atom->index])
                                   : EXPR_NONE;
}

void model_permute(Model *model, const uint32_t *positions) {
    size_t count = model->variables.count;
    Variable *old = memory_copy(model->variables.items, count, sizeof *old);
    for (size_t v = 0; v < count; v++)
        model->variables.items[positions[v]] = old[v];
    model_replace_atoms(model, moved_variable, positions);
    for (size_t e = 0; e < model->events.count; e++)
        for (size_t f = 0; f < model->events.items[e].factors.count; f++)
            renumber_updates(&model->events.items[e].factors.items[f], positions);
    ARRAY_RESERVE(model->declared, count);
    bool is_declared = true;
    for (size_t place = 0; place < count; place++) {
        model->declared.items[place] = positions[model_declared_variable(model, place)];
        is_declared &= model->declared.items[place] == place;
    }
    model->declared.count = is_declared ? 0 : count;
    memory_free(old);
}
