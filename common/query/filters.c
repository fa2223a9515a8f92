#include "common/query/filters.h"

#include "common/base/progress.h"
#include "common/query/formula.h"

enum { MOST_PRINTED = 1000 };

/* The values, and the states that the filter picks. */
typedef struct {
    Field values, states;
    double count;
} Selection;

static Selection select_states(Inquiry *inquiry, const Query *filter) {
    Workspace *work = inquiry->work;
    Selection selection = {.states =
                               formula_field(inquiry, filter->goal == EXPR_NONE ? EXPR_TRUE : filter->goal, NULL)};
    selection.count = work_apply(work, NULL, (Formula){rule_is_positive, .a = selection.states.high}).sum;
    if (work_apply(work, NULL, (Formula){rule_is_positive, .a = selection.states.low}).sum != selection.count)
        inquiry->skipped = "in some state its filter's condition lies too near a threshold to be decided";
    bool passes_on = filter->filter == FILTER_PRINT || filter->filter == FILTER_PRINT_ALL;
    selection.values = formula_field(inquiry, filter->value, passes_on ? NULL : selection.states.high);
    return selection;
}

static void selection_free(Inquiry *inquiry, Selection selection) {
    field_free(inquiry, selection.values);
    field_free(inquiry, selection.states);
}

static void find_extremes(Inquiry *inquiry, const Selection *selection, Interval *least, Interval *greatest) {
    *least = *greatest = (Interval){0};
    if (selection->count == 0)
        inquiry->skipped = "no state meets its filter";
    else
        field_extremes(inquiry, selection->values, selection->states.high, least, greatest);
}

static double earliness(const StateView *state) {
    return state->a != 0 ? state->parameter - (double)state->index : 0;
}

static double is_at(const StateView *state) {
    return (double)state->index == state->parameter;
}

static void keep_first(Inquiry *inquiry, Vector *states) {
    double count = (double)inquiry->space->state_count;
    double first =
        count - work_apply(inquiry->work, NULL, (Formula){earliness, .a = states, .parameter = count}).largest;
    work_apply(inquiry->work, states, (Formula){is_at, .parameter = first});
}

static Interval reduce(Inquiry *inquiry, FilterKind filter, const Selection *selection) {
    Interval count = {selection->count, selection->count}, least, greatest;
    if (filter == FILTER_SUM || filter == FILTER_COUNT)
        return field_weigh(inquiry, selection->values, selection->states.high);
    if (selection->count == 0 && (filter == FILTER_FORALL || filter == FILTER_EXISTS))
        return (Interval){filter == FILTER_FORALL, filter == FILTER_FORALL};
    if (filter == FILTER_STATE && selection->count > 1)
        inquiry->skipped = "its filter wants one state, and several meet it";
    if (filter == FILTER_FIRST)
        keep_first(inquiry, selection->states.high);
    find_extremes(inquiry, selection, &least, &greatest);
    if (filter == FILTER_AVERAGE && least.low != greatest.high)
        return interval_apply(OP_DIVIDE, field_weigh(inquiry, selection->values, selection->states.high), count, count);
    if (filter == FILTER_RANGE)
        return (Interval){least.low, greatest.high};
    return filter == FILTER_MAX || filter == FILTER_EXISTS ? greatest : least;
}

/* The parameter is the far end of the bounds on the extreme, and `a` the near end of the state's. */
static double reaches_maximum(const StateView *state) {
    return state->b != 0 && state->a >= state->parameter;
}

static double reaches_minimum(const StateView *state) {
    return state->b != 0 && state->a <= state->parameter;
}

/* States whose values cannot be told from the extreme count as having it. */
static Field extreme_states(Inquiry *inquiry, FilterKind filter, const Selection *selection) {
    Interval least, greatest;
    find_extremes(inquiry, selection, &least, &greatest);
    Formula formula = {reaches_maximum, selection->values.high, selection->states.high, .parameter = greatest.low};
    if (filter == FILTER_ARGMIN)
        formula = (Formula){reaches_minimum, selection->values.low, selection->states.high, .parameter = least.high};
    return field_exact(work_make(inquiry->work, formula));
}

typedef struct {
    Inquiry *inquiry;
    bool all, exact;
    int32_t *variables;
    uint64_t printed;
    Error error;
} Printer;

static void print_block(const Visit *visit, void *context) {
    Printer *printer = context;
    Space *space = printer->inquiry->space;
    for (uint32_t k = 0; k < visit->size && printer->printed <= MOST_PRINTED; k++) {
        double value = visit->values[1][k] / 2 + visit->values[printer->exact ? 1 : 2][k] / 2;
        if (visit->values[0][k] == 0 || (value == 0 && !printer->all))
            continue;
        if (printer->printed++ == MOST_PRINTED) {
            progress_note("and more; a filter prints at most %d states", MOST_PRINTED);
        } else if (space->model->variables.count > 0 &&
                   space_states(space, visit->first + k, 1, printer->variables, &printer->error)) {
            char *text = model_state_text(space->model, printer->variables);
            progress_note("%llu:%s=%.9g", (unsigned long long)visit->first + k, text, value);
            memory_free(text);
        } else {
            progress_note("%llu=%.9g", (unsigned long long)visit->first + k, value);
        }
    }
}

static void print(Inquiry *inquiry, FilterKind filter, const Selection *selection) {
    Field values = selection->values;
    Printer printer = {inquiry, filter == FILTER_PRINT_ALL, values.low == values.high,
                       .variables = memory_alloc(inquiry->space->model->variables.count + 1, sizeof(int32_t))};
    work_visit(inquiry->work, (Pass){print_block, &printer,
                                     .operands = {{selection->states.high, ACCESS_READ},
                                                  {values.low, ACCESS_READ},
                                                  {printer.exact ? NULL : values.high, ACCESS_READ}},
                                     .serial = true});
    memory_free(printer.variables);
}

Field filter_field(Inquiry *inquiry, const Query *filter) {
    Selection selection = select_states(inquiry, filter);
    Field field = selection.values;
    if (filter->filter == FILTER_PRINT || filter->filter == FILTER_PRINT_ALL) {
        print(inquiry, filter->filter, &selection);
        selection.values = (Field){0};
    } else if (filter->filter == FILTER_ARGMIN || filter->filter == FILTER_ARGMAX) {
        field = extreme_states(inquiry, filter->filter, &selection);
    } else {
        field = field_constant(inquiry, reduce(inquiry, filter->filter, &selection));
    }
    selection_free(inquiry, selection);
    return field;
}

void filter_range(Inquiry *inquiry, const Query *filter, Interval *least, Interval *greatest) {
    Selection selection = select_states(inquiry, filter);
    find_extremes(inquiry, &selection, least, greatest);
    selection_free(inquiry, selection);
}
