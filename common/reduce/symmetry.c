/* Replaces each group of interchangeable components by the counts of their local states. The members start alike, so
 * at every time all their orders are equally likely, and the mean of any value is that of its average over them. */
#include <string.h>

#include "common/reduce/counter.h"
#include "common/reduce/steps.h"

static bool is_mean(const Query *query) {
    return query->kind == QUERY_LONG_RUN || query->kind == QUERY_INSTANT || query->kind == QUERY_CUMULATIVE;
}

/* The expressions of the questions that a symmetry must leave as they are. A component that they single out stays
 * out of its group. */
static ExprList list_fixed(const Model *model, const QuestionSurvey *survey, bool may_average) {
    ExprList fixed = {0};
    for (size_t i = 0; i < model->properties.count; i++)
        if (model->properties.items[i].kind != PROPERTY_SKIPPED)
            ARRAY_PUSH(fixed, model->properties.items[i].value);
    for (size_t i = 0; i < survey->queries.count; i++) {
        const Query *query = &model->queries.items[survey->queries.items[i]];
        const ExprId parts[] = {may_average && is_mean(query) ? EXPR_NONE : query->value, query->hold, query->goal};
        for (size_t k = 0; k < COUNT_OF(parts); k++)
            if (parts[k] != EXPR_NONE)
                ARRAY_PUSH(fixed, parts[k]);
    }
    return fixed;
}

/* Leaves it as it is where it cannot be put in counts. */
static bool rewrite(Counter *counter, ExprId *id, ExprId (*how)(Counter *, TermId)) {
    ExprId counted = *id == EXPR_NONE ? EXPR_NONE : how(counter, terms_add_expression(counter->terms, *id));
    *id = counted == EXPR_NONE ? *id : counted;
    return *id == counted;
}

static bool rewrite_questions(Counter *counter, Model *model, const QuestionSurvey *survey) {
    bool ok = true;
    for (size_t i = 0; ok && i < model->properties.count; i++)
        ok = model->properties.items[i].kind == PROPERTY_SKIPPED ||
             rewrite(counter, &model->properties.items[i].value, counter_rewrite);
    for (size_t i = 0; ok && i < survey->queries.count; i++) {
        Query *query = &model->queries.items[survey->queries.items[i]];
        ok =
            rewrite(counter, &query->value, survey->from_start && is_mean(query) ? counter_average : counter_rewrite) &&
            rewrite(counter, &query->hold, counter_rewrite) && rewrite(counter, &query->goal, counter_rewrite);
    }
    return ok;
}

static void rewrite_names(Counter *counter, Model *model) {
    for (size_t i = 0; i < model->definitions.count; i++)
        rewrite(counter, &model->definitions.items[i].value, counter_rewrite);
    for (size_t i = 0; i < model->rewards.count; i++) {
        rewrite(counter, &model->rewards.items[i].state, counter_rewrite);
        rewrite(counter, &model->rewards.items[i].flow, counter_rewrite);
    }
    model->reward_items.count = 0;
}

/* As in #(d1=0), by the names of the first member. */
static char *count_name(const Counter *counter, const Model *model, uint32_t local) {
    char *name = memory_string("#(");
    for (uint32_t w = 0; w < counter->group->width; w++) {
        char *longer = memory_format("%s%s=%d%s", name, model->variables.items[counter->group->variables.items[w]].name,
                                     counter_local(counter, local)[w], w + 1 < counter->group->width ? "," : ")");
        memory_free(name);
        name = longer;
    }
    return name;
}

/* The counts take the place of the group's first variable. The initial state's comes last, as it follows from the rest.
 */
static void replace_variables(const Counter *counter, Model *model) {
    uint32_t locals = interner_count(&counter->locals), next = 0;
    int32_t size = (int32_t)counter->group->size;
    for (uint32_t local = 0; local < locals; local++) {
        Variable count = {count_name(counter, model, local), TYPE_INT, 0, size, local == 0 ? size : 0};
        ARRAY_PUSH(model->variables, count);
    }
    uint32_t *positions = memory_alloc(model->variables.count, sizeof *positions);
    bool is_placed = false;
    for (uint32_t v = 0; v < counter->first_count; v++) {
        positions[v] = counter->places[v] == NO_MEMBER ? next++ : NO_VARIABLE;
        for (uint32_t i = 1; positions[v] == NO_VARIABLE && !is_placed && i <= locals; i++)
            positions[counter->first_count + i % locals] = next++;
        is_placed |= positions[v] == NO_VARIABLE;
    }
    model_keep_variables(model, positions);
    memory_free(positions);
}

typedef enum { GROUP_COUNTED, GROUP_NONE_LEFT, GROUP_NOT_AVERAGED, GROUP_UNFIT } GroupOutcome;

static GroupOutcome count_group(Model *model, Terms *terms, const ComponentGroup *group, const QuestionSurvey *survey) {
    Counter counter;
    Model counted = model_copy(model);
    GroupOutcome outcome = !counter_start(&counter, terms, group) || !counter_replace_moves(&counter, &counted)
                               ? GROUP_UNFIT
                           : rewrite_questions(&counter, &counted, survey) ? GROUP_COUNTED
                                                                           : GROUP_NOT_AVERAGED;
    if (outcome == GROUP_COUNTED) {
        rewrite_names(&counter, &counted);
        replace_variables(&counter, &counted);
        model_adopt(model, &counted);
    }
    model_free(&counted);
    counter_free(&counter);
    return outcome;
}

static void leave_out(const Model *model, const ComponentGroup *group, Interner *left_out) {
    for (size_t i = 0; i < group->variables.count; i++) {
        const char *name = model->variables.items[group->variables.items[i]].name;
        interner_add(left_out, name, strlen(name), NULL);
    }
}

/* One group at a time, so that counts may in turn be the variables of interchangeable components. */
double reduce_symmetry(Model *model) {
    Terms terms = {0};
    Interner left_out = {0};
    bool is_strict = false;
    double orders = 1;
    for (GroupOutcome outcome = GROUP_UNFIT; outcome != GROUP_NONE_LEFT && groups_may_exist(model);) {
        QuestionSurvey survey = model_survey_questions(model);
        ExprList fixed = list_fixed(model, &survey, survey.from_start && !is_strict);
        terms_build(&terms, model, &fixed);
        ComponentGroups groups = groups_find(&terms, &left_out, 1);
        outcome = groups.count > 0 ? count_group(model, &terms, groups.items, &survey) : GROUP_NONE_LEFT;
        if (outcome == GROUP_UNFIT || (outcome == GROUP_NOT_AVERAGED && is_strict))
            leave_out(model, groups.items, &left_out);
        is_strict |= outcome == GROUP_NOT_AVERAGED;
        orders *= outcome == GROUP_COUNTED ? group_orders(groups.items) : 1;
        groups_free(&groups);
        terms_free(&terms);
        ARRAY_FREE(fixed);
        ARRAY_FREE(survey.queries);
    }
    interner_free(&left_out);
    return orders;
}
