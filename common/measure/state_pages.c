#include "common/measure/state_pages.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "common/explicit/sparse_functions.h"
#include "common/explicit/stepper.h"
#include "common/mdd/mdd.h"
#include "common/measure/column_cache.h"
#include "common/measure/columns.h"

enum { LEAST_ROW_BYTES = 256 << 10, DEEP_LEVELS = 128 };

struct StatePages {
    Space *space;
    size_t page_states;
    ColumnCache cache; /* of columns that are finite throughout */
    /* The page being evaluated. */
    Page page;
    const ExprPool *pool;
    double *column, *spare;
    int32_t *rows; /* the variables of the page of all states that starts at `rows_first` */
    StateIndex rows_first;
    Stepper *stepper;
    ExprList vanishing;
    Interner expected;
    SparseFunctions *rewards; /* the operands of a run of `vanishing` */
    ExprId rewards_first;
    size_t rewards_count;
    /* The state being decided. */
    StateIndex state;
    int32_t *variables;
    Error failure; /* of a lookup; while a column is loaded it is ignored, since deciding a state meets it again */
};

/* In a deep and thin diagram, the way down to one variable is as long as reading them all. */
bool state_pages_are_rows(const Space *space) {
    uint64_t levels = space->model->variables.count;
    return space->kind == SPACE_TABLE ||
           (space->kind == SPACE_DIAGRAM && levels >= DEEP_LEVELS && space->state_count <= levels * levels);
}

StatePages *state_pages_create(Space *space, uint64_t cache_bytes) {
    StatePages *pages = memory_alloc(1, sizeof *pages);
    size_t variable_count = space->model->variables.count;
    size_t row_bytes = GREATER(memory_available() / 32, LEAST_ROW_BYTES);
    size_t most = state_pages_are_rows(space) ? row_bytes / sizeof(int32_t) / (variable_count + 1) + 1 : SIZE_MAX;
    pages->space = space;
    pages->page_states = LESSER(LESSER(most, MOST_COLUMN_STATES), space->state_count);
    column_cache_create(&pages->cache, cache_bytes, pages->page_states);
    pages->column = memory_alloc((1 + SPARE_COLUMNS) * column_room(pages->page_states), sizeof(double));
    pages->spare = pages->column + column_room(pages->page_states);
    if (state_pages_are_rows(space))
        pages->rows = memory_resize(NULL, pages->page_states * variable_count, sizeof(int32_t));
    pages->rows_first = STATE_ABSENT;
    pages->variables = memory_alloc(variable_count, sizeof(int32_t));
    return pages;
}

void state_pages_free(StatePages *pages) {
    column_cache_free(&pages->cache);
    memory_free(pages->column);
    memory_free(pages->rows);
    stepper_free(pages->stepper);
    sparse_functions_free(pages->rewards);
    ARRAY_FREE(pages->vanishing);
    interner_free(&pages->expected);
    memory_free(pages->variables);
    memory_free(pages);
}

void state_pages_expect(StatePages *pages, ExprId expression) {
    const ExprNode *node = expr_node(pages->space->model->pool, expression);
    bool added = false;
    if (expression != EXPR_NONE && node->needs_lookup)
        interner_add(&pages->expected, &expression, sizeof expression, &added);
    if (added && node->op == OP_VANISHING) {
        ARRAY_PUSH(pages->vanishing, expression);
    } else if (added) {
        state_pages_expect(pages, node->a);
        state_pages_expect(pages, node->b);
        state_pages_expect(pages, node->c);
    }
}

void state_pages_forget(StatePages *pages) {
    column_cache_clear(&pages->cache);
}

Page state_pages_find(const StatePages *pages, MddNode node, StateIndex offset) {
    StateIndex total = node == MDD_EMPTY ? pages->space->state_count : mdd_count(pages->space->mdd, node);
    StateIndex first = offset - offset % pages->page_states;
    return (Page){node, first, LESSER(total - first, pages->page_states)};
}

static ColumnKey key_of(const StatePages *pages, ExprId id) {
    return (ColumnKey){pages->page.node, id, pages->page.first};
}

/* Returns whether the column is finite throughout. */
static bool keep_column(StatePages *pages, ExprId id, const double *column) {
    size_t count = pages->page.count;
    for (size_t k = 0; k < count; k++)
        if (!isfinite(column[k]))
            return false;
    column_cache_put(&pages->cache, key_of(pages, id), column, count);
    return true;
}

/* The variable's values in the node's states from `first` up to `end`. */
static void walk(const Mdd *mdd, MddNode node, uint32_t variable, uint64_t first, uint64_t end, double *column) {
    bool arrived = mdd_level(mdd, node) == variable;
    while (first < end) {
        MddStep branch = mdd_step(mdd, node, first);
        uint64_t each = mdd_count(mdd, branch.child), skipped = first - branch.offset;
        for (int64_t value = branch.value; value <= branch.last_value && first < end; value++, skipped = 0) {
            uint64_t count = LESSER(each - skipped, end - first);
            if (arrived)
                column_set(column, count, (double)value);
            else
                walk(mdd, branch.child, variable, skipped, skipped + count, column);
            column += count;
            first += count;
        }
    }
}

static bool load_variable(StatePages *pages, uint32_t variable, double *column) {
    Space *space = pages->space;
    Page page = pages->page;
    if (!state_pages_are_rows(space)) {
        walk(space->mdd, page.node ? page.node : space->root, variable, page.first, page.first + page.count, column);
        return true;
    }
    if (pages->rows_first != page.first) {
        pages->rows_first = STATE_ABSENT;
        if (!space_states(space, page.first, page.count, pages->rows, &pages->failure))
            return false;
        pages->rows_first = page.first;
    }
    for (size_t k = 0; k < page.count; k++)
        column[k] = pages->rows[k * space->model->variables.count + variable];
    return true;
}

static bool has_stepper(StatePages *pages) {
    if (!pages->stepper)
        pages->stepper = stepper_create(pages->space->model, &pages->failure);
    return pages->stepper;
}

/* `rewards` serves the same group of nodes for page after page. */
static bool prepare_rewards(StatePages *pages, const ExprId *group, size_t count) {
    if (pages->rewards && pages->rewards_first == *group && pages->rewards_count == count)
        return true;
    ExprId *operands = memory_alloc(count, sizeof *operands);
    for (size_t i = 0; i < count; i++)
        operands[i] = expr_node(pages->pool, group[i])->a;
    sparse_functions_free(pages->rewards);
    pages->rewards = sparse_functions_create(pages->space->model, operands, (uint32_t)count, &pages->failure);
    pages->rewards_first = *group;
    pages->rewards_count = count;
    memory_free(operands);
    return pages->rewards;
}

/* Adds to `sums`, which lie `stride` apart, the rewards of the vanishing states that follow pages->variables. */
static bool add_rewards(StatePages *pages, double *sums, size_t stride) {
    bool ok = stepper_successors(pages->stepper, pages->variables, &(Successors){0}, &pages->failure);
    for (uint32_t v = 0; ok && v < stepper_vanishing_count(pages->stepper); v++) {
        double visits = 0;
        SparseValues found;
        SparseState state = {.values = stepper_vanishing_state(pages->stepper, v, &visits)};
        ok = sparse_functions_evaluate(pages->rewards, state, &found);
        for (uint32_t i = 0; ok && i < found.count; i++)
            sums[found.numbers[i] * stride] += visits * found.values[i];
    }
    return ok;
}

/* Loads the column of `wanted`, and keeps those of its neighbours among the expected OP_VANISHING nodes. */
static bool load_vanishing(StatePages *pages, ExprId wanted, double *column) {
    size_t count = pages->page.count, position = 0;
    while (pages->vanishing.items[position] != wanted)
        position++;
    size_t held = column_cache_grow(&pages->cache, 2 * pages->vanishing.count, count, memory_available() / 16);
    size_t most = GREATER(LESSER(held / 2, memory_available() / 4 / sizeof(double) / count), 1);
    const ExprId *group = pages->vanishing.items + position / most * most;
    size_t group_size = LESSER(most, pages->vanishing.count - position / most * most);
    double *columns = memory_alloc(group_size * count, sizeof *columns);
    bool ok = has_stepper(pages) && prepare_rewards(pages, group, group_size);
    for (size_t k = 0; ok && k < count; k++)
        ok = space_states(pages->space, pages->page.first + k, 1, pages->variables, &pages->failure) &&
             add_rewards(pages, columns + k, count);
    column_cache_make_room(&pages->cache, group_size, count);
    for (size_t i = 0; ok && i < group_size; i++)
        keep_column(pages, group[i], columns + i * count);
    if (ok)
        memcpy(column, columns + position % most * count, count * sizeof *column);
    memory_free(columns);
    return ok;
}

static bool load_stored(StatePages *pages, const ExprNode *node, StateIndex first, size_t count, double *column) {
    if (node->op == OP_TABLE)
        return space_table(pages->space, node->index, first, count, column, &pages->failure);
    if (!space_marks(pages->space, node->op == OP_INITIAL ? MARK_INITIAL : MARK_DEADLOCK, first, count, column,
                     &pages->failure))
        return false;
    for (size_t k = 0; k < count; k++)
        column[k] = column[k] > 0;
    return true;
}

/* Native code is left to state_pages_decide, since it may be safe to call only where a condition holds. */
static void load(void *context, ExprId leaf, double *column) {
    StatePages *pages = context;
    const ExprNode *node = expr_node(pages->pool, leaf);
    if (column_cache_get(&pages->cache, key_of(pages, leaf), 0, pages->page.count, column))
        return;
    bool loaded = false;
    if (node->op == OP_VARIABLE)
        loaded = load_variable(pages, node->index, column);
    else if (node->op == OP_VANISHING)
        loaded = load_vanishing(pages, leaf, column);
    else if (node->op != OP_NATIVE)
        loaded = load_stored(pages, node, pages->page.first, pages->page.count, column);
    if (loaded)
        keep_column(pages, leaf, column);
    else
        column_set(column, pages->page.count, NAN);
}

bool state_pages_fill(StatePages *pages, Page page, const ExprPool *pool, ExprId id, size_t offset, size_t count,
                      double *values) {
    pages->page = page;
    pages->pool = pool;
    if (column_cache_get(&pages->cache, key_of(pages, id), offset, count, values))
        return true;
    columns_evaluate(&(Columns){pool, page.count, load, pages, pages->spare}, id, pages->column);
    memcpy(values, pages->column + offset, count * sizeof *values);
    return keep_column(pages, id, pages->column);
}

static double look_up(const Environment *environment, const ExprNode *node) {
    StatePages *pages = environment->context;
    double value = 0;
    bool ok =
        node->op == OP_NATIVE || node->op == OP_VANISHING
            ? has_stepper(pages) && stepper_lookup(pages->stepper, node, pages->variables, &value, &pages->failure)
            : load_stored(pages, node, pages->state, 1, &value);
    return ok ? value : 0;
}

bool state_pages_decide(StatePages *pages, ExprId id, StateIndex state, double *value, Error *error) {
    const Model *model = pages->space->model;
    if (model->variables.count && !space_states(pages->space, state, 1, pages->variables, error))
        return false;
    if (pages->failure.status != STATUS_DONE)
        pages->failure = (Error){0};
    pages->state = state;
    const Environment environment = {pages->variables, look_up, pages};
    Fault fault = expr_evaluate(model->pool, id, &environment, value);
    if (pages->failure.status != STATUS_DONE)
        return error_set(error, pages->failure.status, "%s", pages->failure.message);
    if (!fault && isfinite(*value))
        return true;
    char *name = model->variables.count ? model_state_text(model, pages->variables) : memory_format("%" PRIu64, state);
    const char *cause = fault ? fault_text(fault) : isnan(*value) ? "it is not a number" : "it is infinite";
    const RewardItem *item = model_faulty_reward_item(model, id, &environment);
    if (item)
        model_error_at(model, item->place, error, "this reward has no value in state %s: %s", name, cause);
    else
        error_set(error, STATUS_BAD_INPUT, "a reward or property has no value in state %s: %s", name, cause);
    memory_free(name);
    return false;
}
