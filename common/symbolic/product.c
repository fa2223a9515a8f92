/* A product is stored as its choices, factor after factor. */
#include "common/symbolic/product.h"

#include <math.h>

/* An event with a factor of more choices is split by them, so that each can be found by the values it applies to. */
enum { MOST_CHOICES_UNSPLIT = 16 };

#define LARGEST_MULTIPLIER 1e30
enum { DEEPEST_MULTIPLIER = 8 }; /* a formula may use another twice, and so double at each level */

typedef uint32_t UpdateList; /* 0 is empty; otherwise 1 + the number of its first cell */

typedef struct {
    uint32_t variable;
    ExprId value;
    UpdateList rest;
    uint32_t level; /* the first variable that the whole list reads or writes */
} UpdateCell;

struct ResidualChoice {
    uint32_t factor;
    ExprId guard, rate;
    UpdateList updates;
};

/* A choice that is still possible after a step, and what it writes to the variable. */
struct SteppedChoice {
    ResidualChoice pick;
    bool writes, done;
    ExprId deferred;
    int64_t shift;
    double scale; /* taken out of its rate */
};

void products_init(Products *products, const Model *model, Residuals *residuals, bool with_rates) {
    *products = (Products){.model = model, .residuals = residuals, .with_rates = with_rates};
    interner_add(&products->products, "", 0, NULL);
    ARRAY_PUSH(products->facts, (ProductFacts){NO_VARIABLE, ALL_VALUES});
}

void products_free(Products *products) {
    interner_free(&products->products);
    interner_free(&products->updates);
    ARRAY_FREE(products->facts);
    ARRAY_FREE(products->picks);
    ARRAY_FREE(products->stepped);
}

static UpdateCell first_update(const Products *products, UpdateList list) {
    if (!list)
        return (UpdateCell){.variable = NO_VARIABLE, .level = NO_VARIABLE};
    return *(const UpdateCell *)interner_key(&products->updates, list - 1, NULL);
}

static UpdateList prepend_update(Products *products, uint32_t variable, ExprId value, UpdateList rest) {
    uint32_t level = LESSER(variable, residual_level(products->residuals, value));
    UpdateCell cell = {variable, value, rest, LESSER(level, first_update(products, rest).level)};
    return 1 + interner_add(&products->updates, &cell, sizeof cell, NULL);
}

/* Without a span, the variable need not be the first that is read. */
static ExprId substitute(Products *products, ExprId id, uint32_t variable, int32_t value, ValueRange *span) {
    return span ? residual_at(products->residuals, id, variable, value, span)
                : expr_substitute(products->residuals->pool, id, variable, value);
}

static UpdateList substitute_updates(Products *products, UpdateList list, uint32_t variable, int32_t value,
                                     ValueRange *span) {
    UpdateCell cell = first_update(products, list);
    if (cell.level > variable)
        return list;
    UpdateList rest = substitute_updates(products, cell.rest, variable, value, span);
    return prepend_update(products, cell.variable, substitute(products, cell.value, variable, value, span), rest);
}

static bool is_possible(const Products *products, const ResidualChoice *pick) {
    const ExprNode *guard = expr_node(products->residuals->pool, pick->guard);
    const ExprNode *rate = expr_node(products->residuals->pool, pick->rate);
    return (guard->first_variable != NO_VARIABLE || pick->guard == EXPR_TRUE) &&
           (rate->first_variable != NO_VARIABLE || (rate->op == OP_CONSTANT && rate->value > 0));
}

static ProductFacts find_facts(Products *products, const ResidualChoice *picks, size_t count) {
    ProductFacts facts = {NO_VARIABLE, ALL_VALUES};
    for (size_t i = 0; i < count; i++) {
        facts.level = LESSER(facts.level, residual_level(products->residuals, picks[i].guard));
        facts.level = LESSER(facts.level, residual_level(products->residuals, picks[i].rate));
        facts.level = LESSER(facts.level, first_update(products, picks[i].updates).level);
    }
    ValueRange factor = ALL_VALUES;
    for (size_t i = 0; i < count; i++) {
        ValueRange choice = residual_support(products->residuals, picks[i].guard, facts.level);
        factor = i > 0 && picks[i - 1].factor == picks[i].factor ? value_range_hull(factor, choice) : choice;
        if (i + 1 == count || picks[i + 1].factor != picks[i].factor)
            facts.support = value_range_meet(facts.support, factor);
    }
    return facts;
}

/* A rate as `multiplier` times `rest`. */
typedef struct {
    double multiplier;
    ExprId rest;
} ScaledRate;

static bool is_moderate(double multiplier) {
    return multiplier > 1 / LARGEST_MULTIPLIER && multiplier < LARGEST_MULTIPLIER;
}

/* Takes the constants out of products and quotients, so that rates in proportion share their leaves and profiles. */
static ScaledRate split_rate(ExprPool *pool, ExprId rate, unsigned depth) {
    ExprNode node = *expr_node(pool, rate);
    if (node.op == OP_CONSTANT && is_moderate(node.value))
        return (ScaledRate){node.value, EXPR_ONE};
    if ((node.op != OP_MULTIPLY && node.op != OP_DIVIDE) || depth == DEEPEST_MULTIPLIER)
        return (ScaledRate){1, rate};
    ScaledRate a = split_rate(pool, node.a, depth + 1), b = split_rate(pool, node.b, depth + 1);
    double multiplier = node.op == OP_MULTIPLY ? a.multiplier * b.multiplier : a.multiplier / b.multiplier;
    if ((a.rest == node.a && b.rest == node.b) || !is_moderate(multiplier))
        return (ScaledRate){1, rate};
    if (b.rest == EXPR_ONE || (a.rest == EXPR_ONE && node.op == OP_MULTIPLY))
        return (ScaledRate){multiplier, b.rest == EXPR_ONE ? a.rest : b.rest};
    /* Two integers that met as reals must still do so, or their product could overflow. */
    return (ScaledRate){multiplier, expr_binary(pool, node.op, expr_convert(pool, a.rest, node.type), b.rest)};
}

/* Moves what is constant in a factor to `scale`, and returns whether anything is left. */
static bool extract_scale(const Products *products, ResidualChoice *picks, size_t count, double *scale) {
    double total = 0;
    bool finished = true;
    if (count == 1) {
        ScaledRate split = split_rate(products->residuals->pool, picks[0].rate, 0);
        *scale *= split.multiplier;
        picks[0].rate = split.rest;
    }
    for (size_t i = 0; i < count; i++) {
        double rate = 0;
        if (!expr_is_constant(products->residuals->pool, picks[i].rate, &rate))
            return true;
        total += rate;
        finished = finished && picks[i].guard == EXPR_TRUE && !picks[i].updates;
    }
    if ((finished || count == 1) && products->with_rates) {
        *scale *= total;
        picks[0].rate = EXPR_ONE;
    }
    return !finished;
}

/* Takes the picks that have been gathered and, unless one of the factors has none, appends their move. */
static void finish_move(Products *products, uint32_t factor_count, ProductMove move, MoveArray *moves) {
    ResidualChoice *picks = products->picks.items;
    size_t count = products->picks.count, kept = 0;
    uint32_t factors_seen = 0, factors_kept = 0;
    products->picks.count = 0;
    for (size_t first = 0, end = 0; first < count; first = end, factors_seen++) {
        while (end < count && picks[end].factor == picks[first].factor)
            end++;
        if (!extract_scale(products, picks + first, end - first, &move.scale))
            continue;
        for (size_t i = first; i < end; i++)
            picks[kept++] = (ResidualChoice){factors_kept, picks[i].guard, picks[i].rate, picks[i].updates};
        factors_kept++;
    }
    if (factors_seen < factor_count || move.scale == 0)
        return;
    bool added = false;
    move.product = kept ? interner_add(&products->products, picks, kept * sizeof *picks, &added) : PRODUCT_IDENTITY;
    if (added) {
        ProductFacts facts = find_facts(products, picks, kept);
        ARRAY_PUSH(products->facts, facts);
    }
    ARRAY_PUSH(*moves, move);
}

static void gather(Products *products, ResidualChoice pick) {
    if (is_possible(products, &pick))
        ARRAY_PUSH(products->picks, pick);
}

/* A condition that holds where the rate is above 0, with as little of its arithmetic as will do: each step of that
 * leaves residuals of its own. */
static ExprId rate_is_positive(const Products *products, ExprId rate) {
    ExprPool *pool = products->residuals->pool;
    ScaledRate split = split_rate(pool, rate, 0);
    ExprNode rest = *expr_node(pool, split.rest);
    ExprId part = rest.op == OP_TO_REAL ? rest.a : split.rest;
    Interval values;
    if (!residual_bounds(products->residuals, rate, &values))
        return expr_binary(pool, OP_LESS, EXPR_ZERO, rate);
    if (values.low > 0)
        return EXPR_TRUE;
    return expr_binary(pool, OP_LESS, EXPR_ZERO, expr_node(pool, part)->type == TYPE_INT ? part : rate);
}

static ResidualChoice import_choice(Products *products, uint32_t factor, const Choice *choice) {
    Residuals *residuals = products->residuals;
    ResidualChoice pick = {factor, expr_convert(residuals->pool, residual_import(residuals, choice->guard), TYPE_BOOL),
                           residual_import(residuals, choice->rate), 0};
    if (!products->with_rates) {
        pick.guard = expr_binary(residuals->pool, OP_AND, pick.guard, rate_is_positive(products, pick.rate));
        pick.rate = EXPR_ONE;
    }
    for (size_t i = choice->updates.count; i-- > 0;) {
        const Update *update = &choice->updates.items[i];
        pick.updates =
            prepend_update(products, update->variable, residual_import(residuals, update->value), pick.updates);
    }
    return pick;
}

/* The large factor whose guards start highest, or the number of factors. */
static uint32_t factor_to_split(const Products *products, const Event *event) {
    uint32_t best = (uint32_t)event->factors.count, best_level = NO_VARIABLE;
    for (uint32_t f = 0; f < event->factors.count; f++) {
        const Factor *factor = &event->factors.items[f];
        for (size_t i = 0; factor->choices.count > MOST_CHOICES_UNSPLIT && i < factor->choices.count; i++) {
            uint32_t level = expr_node(products->model->pool, factor->choices.items[i].guard)->first_variable;
            if (level < best_level) {
                best = f;
                best_level = level;
            }
        }
    }
    return best;
}

void product_from_event(Products *products, const Event *event, MoveArray *moves) {
    uint32_t factor_count = (uint32_t)event->factors.count;
    uint32_t split = factor_count == 1 ? 0 : factor_to_split(products, event);
    size_t parts = split < factor_count ? event->factors.items[split].choices.count : 1;
    for (size_t part = 0; part < parts; part++) {
        for (uint32_t f = 0; f < factor_count; f++) {
            const Factor *factor = &event->factors.items[f];
            for (size_t i = f == split ? part : 0; i < (f == split ? part + 1 : factor->choices.count); i++)
                gather(products, import_choice(products, f, &factor->choices.items[i]));
        }
        finish_move(products, factor_count, (ProductMove){.scale = 1}, moves);
    }
}

/* Returns whether the new value is, or may yet be, within the variable's range. */
static bool find_target(Products *products, UpdateCell update, int32_t value, ValueRange *span, SteppedChoice *next) {
    Residuals *residuals = products->residuals;
    const Variable *variable = &products->model->variables.items[update.variable];
    double slope = 0, offset = 0, target = 0;
    if (residual_level(residuals, update.value) == update.variable &&
        residual_is_linear(residuals, update.value, &slope, &offset) && slope == 1 && offset == floor(offset)) {
        next->shift = (int64_t)offset;
        ValueRange within = {variable->low - next->shift, variable->high - next->shift};
        *span = value_range_meet(*span, value_range_has(within, value) ? within : value_range_beside(within, value));
        return value_range_has(within, value);
    }
    *span = (ValueRange){value, value};
    ExprId residual = residual_at(residuals, update.value, update.variable, value, span);
    if (residual_level(residuals, residual) != NO_VARIABLE) {
        next->deferred = residual;
        return true;
    }
    if (!expr_is_constant(residuals->pool, residual, &target) || !(target >= variable->low && target <= variable->high))
        return false;
    next->shift = (int64_t)target - value;
    return true;
}

/* The rate of a choice that is alone in its factor needs no node once it is a number. */
static void step_choice(Products *products, ResidualChoice pick, bool is_alone, uint32_t level, int32_t value,
                        ValueRange *span) {
    pick.guard = substitute(products, pick.guard, level, value, span);
    if (pick.guard == EXPR_FALSE)
        return;
    double scale = 0;
    if (is_alone && residual_number(products->residuals, pick.rate, level, value, &scale) && is_moderate(scale)) {
        *span = (ValueRange){value, value};
        pick.rate = EXPR_ONE;
    } else {
        scale = 1;
        pick.rate = substitute(products, pick.rate, level, value, span);
    }
    UpdateCell update = first_update(products, pick.updates);
    SteppedChoice next = {.pick = pick, .writes = update.variable == level, .scale = scale};
    if (!is_possible(products, &pick) || (next.writes && !find_target(products, update, value, span, &next)))
        return;
    next.pick.updates = substitute_updates(products, next.writes ? update.rest : pick.updates, level, value, span);
    ARRAY_PUSH(products->stepped, next);
}

/* The move in which `writer`'s factor writes what it writes and no other factor writes; with NULL, none does. */
static void add_move(Products *products, uint32_t factor_count, const SteppedChoice *writer, MoveArray *moves) {
    double scale = 1;
    for (size_t i = 0; i < products->stepped.count; i++) {
        SteppedChoice *other = &products->stepped.items[i];
        bool alike = writer && other->writes && other->shift == writer->shift && other->deferred == writer->deferred;
        if (writer && other->pick.factor == writer->pick.factor ? alike : !other->writes) {
            other->done = true;
            scale *= other->scale;
            ARRAY_PUSH(products->picks, other->pick);
        }
    }
    finish_move(products, factor_count,
                writer ? (ProductMove){writer->shift, writer->deferred, 0, scale} : (ProductMove){.scale = scale},
                moves);
}

/* Valid until the next product is made. */
static const ResidualChoice *picks_of(const Products *products, ProductId product, size_t *count) {
    const ResidualChoice *picks = interner_key(&products->products, product, count);
    *count /= sizeof *picks;
    return picks;
}

void product_step(Products *products, ProductId product, int32_t value, ValueRange *span, MoveArray *moves) {
    ProductFacts facts = products->facts.items[product];
    if (!value_range_has(facts.support, value)) {
        *span = value_range_meet(*span, value_range_beside(facts.support, value));
        return;
    }
    size_t count = 0;
    const ResidualChoice *picks = picks_of(products, product, &count);
    uint32_t factor_count = picks[count - 1].factor + 1;
    products->stepped.count = 0;
    for (size_t i = 0; i < count; i++) {
        bool is_alone = (i == 0 || picks[i - 1].factor != picks[i].factor) &&
                        (i + 1 == count || picks[i + 1].factor != picks[i].factor);
        step_choice(products, picks[i], is_alone, facts.level, value, span);
    }
    add_move(products, factor_count, NULL, moves);
    for (size_t i = 0; i < products->stepped.count; i++)
        if (!products->stepped.items[i].done)
            add_move(products, factor_count, &products->stepped.items[i], moves);
}

void product_bind(Products *products, ProductMove move, int32_t value, int32_t target, MoveArray *moves) {
    ExprPool *pool = products->residuals->pool;
    ExprId subject = move.deferred;
    uint32_t variable = residual_level(products->residuals, subject);
    double slope = 1, offset = 0, wanted = target;
    /* Where the equation fixes a variable, putting that in everywhere leaves far fewer distinct products. */
    bool pinned = expr_node(pool, subject)->op == OP_VARIABLE ||
                  (residual_is_linear(products->residuals, subject, &slope, &offset) && fabs(slope) == 1);
    if (pinned) {
        wanted = (target - offset) * slope;
        if (wanted < INT32_MIN || wanted > INT32_MAX)
            return;
        subject = expr_variable(pool, products->model->variables.items[variable].type, variable);
    }
    size_t count = 0;
    const ResidualChoice *picks = picks_of(products, move.product, &count);
    uint32_t factor_count = count ? picks[count - 1].factor + 1 : 0;
    for (size_t i = 0; i < count; i++) {
        ResidualChoice pick = picks[i];
        if (pinned) {
            pick.guard = substitute(products, pick.guard, variable, (int32_t)wanted, NULL);
            pick.rate = substitute(products, pick.rate, variable, (int32_t)wanted, NULL);
            pick.updates = substitute_updates(products, pick.updates, variable, (int32_t)wanted, NULL);
        }
        gather(products, pick);
    }
    ExprId equation = expr_binary(pool, OP_EQUAL, subject, expr_constant(pool, TYPE_INT, wanted));
    gather(products, (ResidualChoice){factor_count, equation, EXPR_ONE, 0});
    finish_move(products, factor_count + 1, (ProductMove){.shift = (int64_t)target - value, .scale = move.scale},
                moves);
}
