#include "common/query/checker.h"

#include <float.h>

Checker checker_start(Workspace *work, const QueryJob *job) {
    work->space = job->space;
    work->needs_levels = job->needed_levels;
    work_aim(work, job->epsilon, job->max_sweeps);
    double rate_error = fmax(job->rate_error, 16 * DBL_EPSILON);
    work->rate_error = job->settings->certify ? rate_error : 0;
    return (Checker){.work = work,
                     .job = job,
                     .space = job->space,
                     .discrete = job->space->model->time == TIME_DISCRETE,
                     .certify = job->settings->certify,
                     .rate_error = rate_error};
}

unsigned checker_query_kinds(const Model *model, ExprId expression) {
    if (expression == EXPR_NONE || !expr_node(model->pool, expression)->needs_lookup)
        return 0;
    unsigned kinds = 0;
    Interner seen = {0};
    bool added = false;
    interner_add(&seen, &expression, sizeof expression, &added);
    ExprList open = {0};
    ARRAY_PUSH(open, expression);
    while (open.count > 0) {
        const ExprNode *node = expr_node(model->pool, open.items[--open.count]);
        const Query *query = node->op == OP_QUERY ? &model->queries.items[node->index] : &(Query){0};
        kinds |= node->op == OP_QUERY ? 1U << query->kind : 0;
        const ExprId parts[] = {node->a, node->b, node->c, query->value, query->hold, query->goal, query->source};
        for (size_t i = 0; i < COUNT_OF(parts); i++) {
            if (parts[i] == EXPR_NONE || !expr_node(model->pool, parts[i])->needs_lookup)
                continue;
            interner_add(&seen, &parts[i], sizeof parts[i], &added);
            if (added)
                ARRAY_PUSH(open, parts[i]);
        }
    }
    ARRAY_FREE(open);
    interner_free(&seen);
    return kinds;
}
