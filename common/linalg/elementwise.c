#include "common/linalg/elementwise.h"

#include <math.h>

typedef struct {
    const Elementwise *rule;
    int operands[5]; /* a to d, and the output */
} Application;

static void apply_block(const Visit *visit, void *context) {
    const Application *application = context;
    const Elementwise *rule = application->rule;
    double *in[5];
    for (int i = 0; i < 5; i++)
        in[i] = application->operands[i] == NO_OPERAND ? NULL : visit->values[application->operands[i]];
    const double *gathered = rule->gather ? visit_gathered(visit) : NULL;
    const double *exit_rates = gathered ? visit_exit_rates(visit) : NULL;
    const double *self_loops = gathered ? visit_self_loops(visit) : NULL;
    StateView state = {.parameter = rule->parameter};
    double sum = 0, largest = visit->maxima[0];
    for (uint32_t k = 0; k < visit->size; k++) {
        state.index = visit->first + k;
        state.a = in[0] ? in[0][k] : 0;
        state.b = in[1] ? in[1][k] : 0;
        state.c = in[2] ? in[2][k] : 0;
        state.d = in[3] ? in[3][k] : 0;
        if (gathered) {
            state.x = visit->x[k];
            state.gathered = gathered[k];
            state.exit_rate = exit_rates[k];
            state.self_loop = self_loops[k];
        }
        double value = rule->rule(&state);
        if (in[4])
            in[4][k] = value;
        sum += value;
        if (!(value <= largest))
            largest = isnan(value) ? INFINITY : value;
    }
    visit->sums[0] += sum;
    visit->maxima[0] = largest;
}

Totals work_apply(Workspace *work, Vector *out, Elementwise rule) {
    Totals totals = {0};
    Application application = {.rule = &rule};
    Pass pass = {.visit = apply_block,
                 .context = &application,
                 .sums = &totals.sum,
                 .sum_count = 1,
                 .maxima = &totals.largest,
                 .maximum_count = 1};
    Vector *vectors[] = {rule.a, rule.b, rule.c, rule.d, out};
    for (int i = 0; i < 5; i++)
        application.operands[i] = pass_enlist(&pass, vectors[i], i < 4 ? ACCESS_READ : ACCESS_WRITE);
    if (rule.gather)
        work_gather(work, rule.side, rule.gather, pass);
    else
        work_visit(work, pass);
    return totals;
}

Vector *work_make(Workspace *work, Elementwise rule) {
    Vector *out = work_vector(work);
    work_apply(work, out, rule);
    return out;
}

double rule_itself(const StateView *state) {
    return state->a;
}

double rule_is_zero(const StateView *state) {
    return state->a == 0;
}

double rule_is_positive(const StateView *state) {
    return state->a > 0;
}

double rule_either(const StateView *state) {
    return state->a != 0 || state->b != 0;
}

double rule_product(const StateView *state) {
    return state->b == 0 ? 0 : state->a * state->b;
}

double rule_outside(const StateView *state) {
    return state->b == 0 ? state->a : 0;
}

double rule_lies_outside_classes(const StateView *state) {
    return state->a < 2 || state->b != 0;
}

double rule_gathered_outside(const StateView *state) {
    return state->b == 0 ? state->a + state->gathered : 0;
}

double rule_outflow(const StateView *state) {
    return state->x * state->exit_rate;
}

double rule_unit_flow(const StateView *state) {
    return state->x == 0 && state->exit_rate > 0 ? 1 / state->exit_rate : 0;
}

double rule_gathered_inside(const StateView *state) {
    return state->b != 0 ? state->a + state->gathered : 0;
}

double rule_signed_part(const StateView *state) {
    return fmax(state->parameter * state->a, 0);
}

double rule_distance(const StateView *state) {
    return fabs(state->a * state->parameter - state->b);
}

double rule_share_of_unit(const StateView *state) {
    return state->b > 0 ? fabs(state->a) / state->b : 0;
}

double rule_raised_outside(const StateView *state) {
    return state->b == 0 ? fmax(state->a, state->parameter) : 0;
}

double rule_corrected(const StateView *state) {
    double sum = state->a + state->b;
    return sum > 0 && sum < INFINITY ? sum : state->a / 16;
}
