#include "common/measure/needs.h"

enum {
    HOLDS_QUERY = 1,
    READS_STATE = 2,   /* outside any query */
    START_MATTERS = 4, /* it holds a query whose value may differ from state to state */
    AFFINE = 8,        /* a sum of constants and constant multiples of long-run means */
    HAS_OFFSET = 16    /* affine, with a constant among its terms */
};

static bool has_one_start(const Space *space) {
    return space->initial_count <= 1 || space->initial_is_distribution;
}

static bool has_one_class(const Space *space) {
    return space->absorbing_count + space->larger_class_count <= 1;
}

static bool filter_gives_one_value(FilterKind filter) {
    return filter != FILTER_ARGMIN && filter != FILTER_ARGMAX && filter != FILTER_PRINT && filter != FILTER_PRINT_ALL;
}

static unsigned query_traits(const PartFinder *finder, const Query *query) {
    const Space *space = finder->space;
    switch (query->kind) {
    case QUERY_LONG_RUN: {
        bool in_vector =
            !(finder->traits.items[query->value] & HOLDS_QUERY) && (has_one_class(space) || has_one_start(space));
        return HOLDS_QUERY | (in_vector ? AFFINE : 0U) | (has_one_class(space) ? 0U : START_MATTERS);
    }
    case QUERY_FILTER:
        return HOLDS_QUERY | (filter_gives_one_value(query->filter) ? 0U : START_MATTERS);
    case QUERY_PASSAGE:
    case QUERY_PASSAGE_MOMENT:
    case QUERY_TRANSIENT:
        return HOLDS_QUERY;
    default:
        return HOLDS_QUERY | START_MATTERS;
    }
}

static unsigned affine_traits(Operator op, unsigned a, unsigned b) {
    bool constant_a = !(a & HOLDS_QUERY), constant_b = !(b & HOLDS_QUERY);
    if (op == OP_NEGATE || op == OP_TO_REAL)
        return a & (AFFINE | HAS_OFFSET);
    if (!(a & b & AFFINE))
        return 0;
    if (op == OP_ADD || op == OP_SUBTRACT)
        return AFFINE | ((a | b) & HAS_OFFSET);
    if ((op == OP_MULTIPLY && (constant_a || constant_b)) || (op == OP_DIVIDE && constant_b))
        return AFFINE | (a & b & HAS_OFFSET);
    return 0;
}

static unsigned node_traits(const PartFinder *finder, const ExprNode *node) {
    if (node->op == OP_CONSTANT)
        return AFFINE | HAS_OFFSET;
    if (node->op == OP_FAULT)
        return 0;
    if (node->op == OP_QUERY)
        return query_traits(finder, &finder->space->model->queries.items[node->index]);
    if (node->op < OP_QUERY)
        return READS_STATE;
    const uint8_t *traits = finder->traits.items;
    unsigned inherited = traits[node->a] | traits[node->b] | traits[node->c];
    return (inherited & (HOLDS_QUERY | READS_STATE | START_MATTERS)) |
           affine_traits(node->op, traits[node->a], traits[node->b]);
}

/* Operands, and the expressions of a query, have lower ids than what is built from them. */
static unsigned traits_of(PartFinder *finder, ExprId id) {
    const ExprPool *pool = finder->space->model->pool;
    while (finder->traits.count <= id) {
        ExprId next = (ExprId)finder->traits.count;
        uint8_t traits = next == EXPR_NONE ? 0 : (uint8_t)node_traits(finder, expr_node(pool, next));
        ARRAY_PUSH(finder->traits, traits);
    }
    return finder->traits.items[id];
}

ExprId part_mean_of(Model *model, ExprId value) {
    return model_add_query(model, (Query){.kind = QUERY_LONG_RUN, .value = value}, TYPE_REAL);
}

/* The function of the state whose mean is this affine expression. */
static ExprId under_one_mean(Model *model, ExprId id) {
    ExprNode node = *expr_node(model->pool, id);
    if (node.op == OP_CONSTANT)
        return expr_constant(model->pool, TYPE_REAL, node.value);
    if (node.op == OP_QUERY)
        return expr_unary(model->pool, OP_TO_REAL, model->queries.items[node.index].value);
    ExprId a = under_one_mean(model, node.a);
    return node.b ? expr_binary(model->pool, node.op, a, under_one_mean(model, node.b))
                  : expr_unary(model->pool, node.op, a);
}

/* under_one_mean walks a tree, and named properties can make one that is exponential in its depth. */
enum { DEEPEST_COMPLEMENT = 12 };

PartKind part_classify(PartFinder *finder, ExprId *part) {
    Model *model = finder->space->model;
    unsigned traits = traits_of(finder, *part);
    ExprNode node = *expr_node(model->pool, *part);
    if (!(traits & HOLDS_QUERY))
        return traits & READS_STATE ? PART_INITIAL : PART_CONSTANT;
    if (!has_one_start(finder->space) && (traits & (READS_STATE | START_MATTERS)))
        return PART_QUESTION;
    if (node.op == OP_SUBTRACT && (traits & HAS_OFFSET) && node.depth <= DEEPEST_COMPLEMENT) {
        *part = part_mean_of(model, under_one_mean(model, *part));
        return part_classify(finder, part);
    }
    if (node.op != OP_QUERY)
        return PART_OPERATOR;
    if (traits & AFFINE)
        return PART_MEAN;
    const Query *query = &model->queries.items[node.index];
    bool plain = !((traits_of(finder, query->value) | traits_of(finder, query->goal)) & HOLDS_QUERY);
    return query->kind == QUERY_FILTER && filter_gives_one_value(query->filter) && plain ? PART_FILTER : PART_QUESTION;
}

void part_finder_free(PartFinder *finder) {
    ARRAY_FREE(finder->traits);
}

typedef struct {
    Needs *needs;
    PartFinder finder;
    Interner seen;
} Lister;

static void list_part(Lister *lister, ExprId part);

/* A probability is told from a threshold near 1 only as well as its complement is known. */
static void list_complement(Lister *lister, ExprId part, ExprId threshold) {
    Model *model = lister->finder.space->model;
    double bound = 0;
    if (!expr_is_constant(model->pool, threshold, &bound) || bound <= 0.5 ||
        part_classify(&lister->finder, &part) != PART_MEAN)
        return;
    ExprId value = model->queries.items[expr_node(model->pool, part)->index].value;
    if (expr_node(model->pool, value)->type == TYPE_BOOL)
        list_part(lister, part_mean_of(model, expr_unary(model->pool, OP_NOT, value)));
}

static void list_part(Lister *lister, ExprId part) {
    if (part == EXPR_NONE)
        return;
    Model *model = lister->finder.space->model;
    PartKind kind = part_classify(&lister->finder, &part);
    bool added = false;
    interner_add(&lister->seen, &part, sizeof part, &added);
    if (!added)
        return;
    ExprNode node = *expr_node(model->pool, part);
    if (kind == PART_MEAN)
        ARRAY_PUSH(lister->needs->means, (NeededMean){model->queries.items[node.index].value, part});
    if (kind == PART_QUESTION)
        ARRAY_PUSH(lister->needs->questions, part);
    if (kind != PART_OPERATOR)
        return;
    list_part(lister, node.a);
    list_part(lister, node.b);
    list_part(lister, node.c);
    if (node.op == OP_LESS || node.op == OP_LESS_EQUAL) {
        list_complement(lister, node.a, node.b);
        list_complement(lister, node.b, node.a);
    }
}

void needs_list(Needs *needs, Space *space) {
    Lister lister = {.needs = needs, .finder = {.space = space}};
    for (size_t i = 0; i < space->model->properties.count; i++)
        if (space->model->properties.items[i].kind == PROPERTY_VALUE)
            list_part(&lister, space->model->properties.items[i].value);
    part_finder_free(&lister.finder);
    interner_free(&lister.seen);
}

void needs_free(Needs *needs) {
    ARRAY_FREE(needs->means);
    ARRAY_FREE(needs->questions);
}
