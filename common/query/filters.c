/* Filters over values that hold queries. */
#include "common/query/operators.h"

#include <stdlib.h>

#include "common/base/order.h"
#include "common/base/progress.h"
#include "common/space/numbering.h"

enum { MOST_PRINTED = 1000 };

/* The values, and the states that the filter picks. */
typedef struct {
    BoundedVector values, states;
    double count;
} FilteredStates;

static FilteredStates select_states(Checker *checker, const Query *filter) {
    Workspace *work = checker->work;
    FilteredStates selection = {
        .states = formula_bounds(checker, filter->goal == EXPR_NONE ? EXPR_TRUE : filter->goal, NULL)};
    selection.count = work_apply(work, NULL, (Elementwise){rule_is_positive, .a = selection.states.high}).sum;
    if (work_apply(work, NULL, (Elementwise){rule_is_positive, .a = selection.states.low}).sum != selection.count)
        checker->skipped = "in some state its filter's condition lies too near a threshold to be decided";
    bool passes_on = filter->filter == FILTER_PRINT || filter->filter == FILTER_PRINT_ALL;
    selection.values = formula_bounds(checker, filter->value, passes_on ? NULL : selection.states.high);
    return selection;
}

static void selection_free(Checker *checker, FilteredStates selection) {
    bounded_free(checker, selection.values);
    bounded_free(checker, selection.states);
}

static void find_extremes(Checker *checker, const FilteredStates *selection, Interval *least, Interval *greatest) {
    *least = *greatest = (Interval){0};
    if (selection->count == 0)
        checker->skipped = "no state meets its filter";
    else
        bounded_extremes(checker, selection->values, selection->states.high, least, greatest);
}

static void number_block(const Visit *visit, void *context) {
    const Checker *checker = context;
    for (uint32_t k = 0; k < visit->size && work_ok(checker->work); k++) {
        StateIndex state = visit->first + k;
        numbering_to_declared(checker->space, &state, checker->work->error);
        visit->values[0][k] = (double)state;
    }
}

/* A new vector, of the user's numbers for the states. */
static Vector *declared_numbers(Checker *checker) {
    Vector *numbers = work_vector(checker->work);
    work_visit(checker->work, (Pass){number_block, checker, .operands = {{numbers, ACCESS_WRITE}}, .serial = true});
    return numbers;
}

static double earliness(const StateView *state) {
    return state->a != 0 ? state->parameter - state->b : 0;
}

static double is_at(const StateView *state) {
    return state->a == state->parameter;
}

static void keep_first(Checker *checker, Vector *states) {
    Vector *numbers = declared_numbers(checker);
    double count = (double)checker->space->state_count;
    double first =
        count - work_apply(checker->work, NULL, (Elementwise){earliness, states, numbers, .parameter = count}).largest;
    work_apply(checker->work, states, (Elementwise){is_at, numbers, .parameter = first});
    WORK_FREE(checker->work, numbers);
}

static Interval reduce(Checker *checker, FilterKind filter, const FilteredStates *selection) {
    Interval count = {selection->count, selection->count}, least, greatest;
    if (filter == FILTER_SUM || filter == FILTER_COUNT)
        return bounded_weigh(checker, selection->values, selection->states.high);
    if (selection->count == 0 && (filter == FILTER_FORALL || filter == FILTER_EXISTS))
        return (Interval){filter == FILTER_FORALL, filter == FILTER_FORALL};
    if (filter == FILTER_STATE && selection->count > 1)
        checker->skipped = "its filter wants one state, and several meet it";
    if (filter == FILTER_FIRST)
        keep_first(checker, selection->states.high);
    find_extremes(checker, selection, &least, &greatest);
    if (filter == FILTER_AVERAGE && least.low != greatest.high)
        return interval_apply(OP_DIVIDE, bounded_weigh(checker, selection->values, selection->states.high), count,
                              count);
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
static BoundedVector extreme_states(Checker *checker, FilterKind filter, const FilteredStates *selection) {
    Interval least, greatest;
    find_extremes(checker, selection, &least, &greatest);
    Elementwise formula = {reaches_maximum, selection->values.high, selection->states.high, .parameter = greatest.low};
    if (filter == FILTER_ARGMIN)
        formula =
            (Elementwise){reaches_minimum, selection->values.low, selection->states.high, .parameter = least.high};
    return bounded_exact(work_make(checker->work, formula));
}

typedef struct {
    StateIndex declared, state;
    double value;
} PrintedState;

typedef struct {
    bool all, exact;
    StateIndex bar; /* no state after this one is among the first */
    ARRAY(PrintedState) states;
} Printer;

static int by_declared(const void *a, const void *b) {
    return ORDER(((const PrintedState *)a)->declared, ((const PrintedState *)b)->declared);
}

static void keep_earliest(Printer *printer) {
    if (printer->states.count > 1)
        qsort(printer->states.items, printer->states.count, sizeof(PrintedState), by_declared);
    printer->states.count = LESSER(printer->states.count, MOST_PRINTED + 1);
}

static void collect_block(const Visit *visit, void *context) {
    Printer *printer = context;
    for (uint32_t k = 0; k < visit->size; k++) {
        double value = visit->values[2][k] / 2 + visit->values[printer->exact ? 2 : 3][k] / 2;
        StateIndex declared = (StateIndex)visit->values[1][k];
        if (visit->values[0][k] == 0 || (value == 0 && !printer->all) || declared > printer->bar)
            continue;
        ARRAY_PUSH(printer->states, (PrintedState){declared, visit->first + k, value});
        if (printer->states.count == 2 * (size_t)MOST_PRINTED) {
            keep_earliest(printer);
            printer->bar = printer->states.items[MOST_PRINTED].declared;
        }
    }
}

static void print(Checker *checker, FilterKind filter, const FilteredStates *selection) {
    BoundedVector values = selection->values;
    const Model *model = checker->space->model;
    Printer printer = {filter == FILTER_PRINT_ALL, values.low == values.high, .bar = STATE_ABSENT};
    Vector *numbers = declared_numbers(checker);
    work_visit(checker->work, (Pass){collect_block, &printer,
                                     .operands = {{selection->states.high, ACCESS_READ},
                                                  {numbers, ACCESS_READ},
                                                  {values.low, ACCESS_READ},
                                                  {printer.exact ? NULL : values.high, ACCESS_READ}},
                                     .serial = true});
    WORK_FREE(checker->work, numbers);
    keep_earliest(&printer);
    int32_t *variables = memory_alloc(model->variables.count, sizeof *variables);
    for (size_t i = 0; i < LESSER(printer.states.count, MOST_PRINTED); i++) {
        PrintedState state = printer.states.items[i];
        bool is_named =
            model->variables.count > 0 && space_states(checker->space, state.state, 1, variables, &(Error){0});
        char *text = is_named ? model_state_text(model, variables) : NULL;
        progress_note("%llu%s%s=%.9g", (unsigned long long)state.declared, text ? ":" : "", text ? text : "",
                      state.value);
        memory_free(text);
    }
    if (printer.states.count > MOST_PRINTED)
        progress_note("and more; a filter prints at most %d states", MOST_PRINTED);
    memory_free(variables);
    ARRAY_FREE(printer.states);
}

BoundedVector filter_bounds(Checker *checker, const Query *filter) {
    FilteredStates selection = select_states(checker, filter);
    BoundedVector bounded = selection.values;
    if (filter->filter == FILTER_PRINT || filter->filter == FILTER_PRINT_ALL) {
        print(checker, filter->filter, &selection);
        selection.values = (BoundedVector){0};
    } else if (filter->filter == FILTER_ARGMIN || filter->filter == FILTER_ARGMAX) {
        bounded = extreme_states(checker, filter->filter, &selection);
    } else {
        bounded = bounded_constant(checker, reduce(checker, filter->filter, &selection));
    }
    selection_free(checker, selection);
    return bounded;
}

void filter_range(Checker *checker, const Query *filter, Interval *least, Interval *greatest) {
    FilteredStates selection = select_states(checker, filter);
    find_extremes(checker, &selection, least, greatest);
    selection_free(checker, selection);
}
