/* Walks down the diagram, substituting each variable, until a node's states are few enough to evaluate as a page. */
#include "common/measure/state_function.h"

#include <math.h>

#include "common/measure/branch.h"
#include "common/measure/columns.h"
#include "common/measure/state_pages.h"

enum {
    USUAL_CACHE_BYTES = 4 << 20,
    MOST_CACHE_BYTES = 32 << 20,
    MOST_RESIDUAL_BYTES = 2 << 20,
    STATES_PER_CACHE_BYTE = 4,       /* so that a large chain takes a larger cache */
    CACHE_BYTES_PER_STATE = 1 << 10, /* so that a small chain takes a small cache */
    LEAST_BRANCH_STATES = 64         /* below this, a substitution costs more than it saves */
};

/* What the functions of one space share. */
typedef struct Workspace {
    Space *space;
    size_t users;
    StatePages *pages;
    ExprPool *residuals;
    uint64_t generation; /* counts the pools of residuals */
    int64_t room;        /* the bytes by which this one may still grow */
    uint64_t cache_bytes;
    struct Workspace *next;
} Workspace;

static Workspace *workspaces;

/* A node on the path to the states last asked for. */
typedef struct {
    MddNode node;
    ExprId residual;
    StateIndex first, count;
    bool descends;
} Frame;

struct StateFunction {
    Workspace *workspace;
    ExprId expression;
    uint64_t generation; /* of the residuals on the path */
    ARRAY(Frame) path;
};

static Workspace *workspace_of(Space *space) {
    Workspace *workspace = workspaces;
    while (workspace && workspace->space != space)
        workspace = workspace->next;
    if (workspace)
        return workspace;
    uint64_t wanted = LESSER(GREATER(space->state_count / STATES_PER_CACHE_BYTE, USUAL_CACHE_BYTES), MOST_CACHE_BYTES);
    uint64_t bytes = LESSER(memory_available() / 16, wanted);
    if (space->state_count < bytes / CACHE_BYTES_PER_STATE)
        bytes = space->state_count * CACHE_BYTES_PER_STATE;
    workspace = memory_alloc(1, sizeof *workspace);
    *workspace = (Workspace){
        .space = space, .pages = state_pages_create(space, bytes), .cache_bytes = bytes, .next = workspaces};
    workspaces = workspace;
    return workspace;
}

StateFunction *state_function_create(Space *space, ExprId expression) {
    StateFunction *function = memory_alloc(1, sizeof *function);
    *function = (StateFunction){.workspace = workspace_of(space), .expression = expression};
    function->workspace->users++;
    state_pages_expect(function->workspace->pages, expression);
    return function;
}

void state_function_free(StateFunction *function) {
    if (!function)
        return;
    Workspace *workspace = function->workspace;
    ARRAY_FREE(function->path);
    memory_free(function);
    if (--workspace->users > 0)
        return;
    Workspace **link = &workspaces;
    while (*link != workspace)
        link = &(*link)->next;
    *link = workspace->next;
    state_pages_free(workspace->pages);
    expr_pool_free(workspace->residuals);
    memory_free(workspace);
}

static void push_frame(StateFunction *function, MddNode node, ExprId residual, StateIndex first) {
    const Mdd *mdd = function->workspace->space->mdd;
    Frame frame = {node, residual, first, mdd_count(mdd, node), false};
    if (frame.count > MOST_COLUMN_STATES && !expr_is_constant(function->workspace->residuals, residual, NULL)) {
        uint32_t edge_count = 0;
        const MddEdge *edges = mdd_edges(mdd, node, &edge_count);
        uint64_t branches = 0;
        for (uint32_t i = 0; i < edge_count; i++)
            branches += mdd_edge_width(&edges[i]);
        frame.descends = frame.count / LEAST_BRANCH_STATES >= branches;
    }
    ARRAY_PUSH(function->path, frame);
}

/* Residuals pile up, so their pool is replaced whenever it has used its room. */
static void renew_residuals(StateFunction *function) {
    Workspace *workspace = function->workspace;
    if (workspace->room <= 0) {
        expr_pool_free(workspace->residuals);
        workspace->residuals = expr_pool_create();
        workspace->generation++;
        workspace->room = (int64_t)LESSER(workspace->cache_bytes / 2 + 1, MOST_RESIDUAL_BYTES);
        state_pages_forget(workspace->pages);
    }
    if (function->generation == workspace->generation)
        return;
    uint64_t before = memory_used();
    ExprId whole = expr_import(workspace->residuals, workspace->space->model->pool, function->expression);
    workspace->room += 2 * (int64_t)(memory_used() - before); /* a large expression has large residuals */
    function->generation = workspace->generation;
    function->path.count = 0;
    push_frame(function, workspace->space->root, whole, 0);
}

static Frame descend_to(StateFunction *function, StateIndex state) {
    Workspace *workspace = function->workspace;
    const Mdd *mdd = workspace->space->mdd;
    renew_residuals(function);
    uint64_t before = memory_used();
    for (;;) {
        Frame top = function->path.items[function->path.count - 1];
        if (state - top.first >= top.count) {
            function->path.count--;
        } else if (top.descends) {
            Branch branch = branch_holding(mdd, top.node, state - top.first);
            ExprId rest = expr_substitute(workspace->residuals, top.residual, mdd_level(mdd, top.node), branch.value);
            push_frame(function, branch.child, rest, top.first + branch.offset);
        } else {
            workspace->room -= (int64_t)(memory_used() - before);
            return top;
        }
    }
}

/* Fills as many of the values as one page or one constant gives, and lowers `count` to that. */
static bool fill_some(StateFunction *function, StateIndex first, size_t *count, double *values, Error *error) {
    Workspace *workspace = function->workspace;
    const Space *space = workspace->space;
    const ExprPool *pool = space->model->pool;
    Frame frame = {MDD_EMPTY, function->expression, 0, space->state_count, false};
    if (space->kind == SPACE_DIAGRAM && space->state_count > MOST_COLUMN_STATES &&
        !expr_node(pool, function->expression)->needs_lookup) {
        frame = descend_to(function, first);
        pool = workspace->residuals;
    }
    StateIndex offset = first - frame.first;
    double constant = 0;
    if (expr_is_constant(pool, frame.residual, &constant) && isfinite(constant)) {
        *count = LESSER(*count, frame.count - offset);
        column_set(values, *count, constant);
        return true;
    }
    Page page = state_pages_find(workspace->pages, frame.node, offset);
    *count = LESSER(*count, page.first + page.count - offset);
    bool all_known =
        state_pages_fill(workspace->pages, page, pool, frame.residual, offset - page.first, *count, values);
    for (size_t k = 0; !all_known && k < *count; k++)
        if (!isfinite(values[k]) &&
            !state_pages_decide(workspace->pages, function->expression, first + k, &values[k], error))
            return false;
    return true;
}

bool state_function_fill(StateFunction *function, StateIndex first, size_t count, double *values, Error *error) {
    for (size_t done = 0; done < count;) {
        size_t some = count - done;
        if (!fill_some(function, first + done, &some, values + done, error))
            return false;
        done += some;
    }
    return true;
}
