#include "formats/exchange/actions.h"

#include "common/base/progress.h"
#include "formats/exchange/draft.h"

static void add_action(Draft *draft, Word name) {
    char *text = word_copy(name);
    interner_add(&draft->actions.names, name.text, name.size, &(bool){0});
    ARRAY_PUSH(draft->actions.tables, (ActionTables){.action = model_action(draft->model, text),
                                                     .table = table_writer_add(&draft->tables, TYPE_REAL)});
    memory_free(text);
}

bool actions_read(Draft *draft, Lines *lines, StoredEntry entry) {
    Actions *actions = &draft->actions;
    Word name = lines_word(lines, "#:");
    if (name.size == 0 || entry.rate <= 0 || draft->sources == SOURCES_COLUMNS)
        return true;
    uint32_t number = interner_find(&actions->names, name.text, name.size);
    if (number == INTERNER_ABSENT && actions->tables.count == MOST_MATRIX_ACTIONS) {
        if (!actions->too_many)
            progress_warn("%s: only the first %d actions are kept for throughputs", draft->path, MOST_MATRIX_ACTIONS);
        return actions->too_many = true;
    }
    if (number == INTERNER_ABSENT) {
        number = (uint32_t)actions->tables.count;
        add_action(draft, name);
    }
    ActionTables *tables = &actions->tables.items[number];
    if (entry.source >= tables->last_source) {
        tables->last_source = entry.source;
        return table_writer_put(&draft->tables, tables->table, entry.source, entry.rate, draft->error);
    }
    if (!tables->late_table)
        tables->late_table = table_writer_add(&draft->tables, TYPE_REAL);
    return draft_add_cell(draft, tables->late_table, entry.source, entry.rate);
}

bool actions_scale_row(Draft *draft, StateIndex source, double divisor) {
    Actions *actions = &draft->actions;
    if (divisor == 1 || actions->tables.count == 0)
        return true;
    if (!actions->excess_table)
        actions->excess_table = table_writer_add(&draft->tables, TYPE_REAL);
    return table_writer_put(&draft->tables, actions->excess_table, source, divisor - 1, draft->error);
}

static ExprId plus_table(Draft *draft, ExprId value, uint32_t table) {
    return table ? expr_binary(draft->model->pool, OP_ADD, value, draft_table_value(draft, table)) : value;
}

void actions_add_events(Draft *draft) {
    const Actions *actions = &draft->actions;
    for (size_t i = 0; i < actions->tables.count; i++) {
        const ActionTables *tables = &actions->tables.items[i];
        ExprId rate = plus_table(draft, draft_table_value(draft, tables->table), tables->late_table);
        if (actions->excess_table)
            rate = expr_binary(draft->model->pool, OP_DIVIDE, rate, plus_table(draft, EXPR_ONE, actions->excess_table));
        Factor factor = {0};
        Event event = {.action = tables->action};
        ARRAY_PUSH(factor.choices, (Choice){.guard = EXPR_TRUE, .rate = rate});
        ARRAY_PUSH(event.factors, factor);
        model_add_event(draft->model, event);
    }
}

void actions_free(Actions *actions) {
    interner_free(&actions->names);
    ARRAY_FREE(actions->tables);
}
