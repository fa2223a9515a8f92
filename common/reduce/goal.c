/* Stops the chain in the states in which every question is decided. */
#include "common/reduce/steps.h"

static ExprId decided(Model *model) {
    ExprPool *pool = model->pool;
    QuestionSurvey survey = model_survey_questions(model);
    ExprList each = {0};
    for (size_t i = 0; i < survey.queries.count; i++) {
        Query query = model->queries.items[survey.queries.items[i]];
        ExprId has_failed = query.kind == QUERY_UNTIL ? expr_unary(pool, OP_NOT, query.hold) : EXPR_FALSE;
        ARRAY_PUSH(each, expr_binary(pool, OP_OR, query.goal, has_failed));
    }
    ARRAY_FREE(survey.queries);
    return expr_join_list(pool, OP_AND, &each, EXPR_FALSE);
}

/* Paths are followed through tangible states alone, so immediate events go on. */
bool reduce_goal(Model *model) {
    ExprId is_open = expr_unary(model->pool, OP_NOT, decided(model));
    if (is_open == EXPR_TRUE || expr_node(model->pool, is_open)->needs_lookup)
        return false;
    for (Event *event = model->events.items; event < model->events.items + model->events.count; event++)
        for (size_t c = 0; !event->immediate && event->factors.count > 0 && c < event->factors.items->choices.count;
             c++) {
            Choice *choice = &event->factors.items->choices.items[c];
            choice->guard = expr_binary(model->pool, OP_AND, choice->guard, is_open);
        }
    model_forget(model);
    return true;
}
