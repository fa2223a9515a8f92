#include "common/linalg/regeneration.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "common/linalg/adaptation.h"
#include "common/linalg/direct.h"

enum { SETTLING_SWEEPS = 48 };
enum { VECTORS_BESIDE_SPARE = 14 }; /* that a solve may yet need, with levels or without */
/* A solve between regeneration states aims at its share of epsilon, but one that rounding stops below this is still of
 * use. */
#define USABLE_ERROR 1e-11

Vector *regeneration_occupancy(Workspace *work, Vector *fixed) {
    Vector *occupancy = work_make(work, (Elementwise){rule_unit_flow, .gather = fixed});
    for (int i = 0; i < SETTLING_SWEEPS; i++)
        work_sweep(work, (Sweep){.x = occupancy, .fixed = fixed, .direction = i % 2, .omega = 0.9});
    return occupancy;
}

/* The first pass finds the greatest flow of each group, and the second a state that has it. */
static void busiest_block(const Visit *visit, void *context) {
    const double *greatest = context, *groups = visit->values[0], *exit_rates = visit_exit_rates(visit);
    for (uint32_t k = 0; k < visit->size; k++) {
        size_t group = (size_t)groups[k];
        double value = fabs(visit->x[k]) * exit_rates[k];
        if (greatest)
            value = value == greatest[group] ? (double)(visit->first + k + 1) : 0;
        visit->maxima[group] = GREATER(visit->maxima[group], value);
    }
}

/* For each group, one more than the index of its busiest state; 0 where it is empty. For memory_free. */
static double *busiest(Workspace *work, Vector *occupancy, Vector *groups, size_t count) {
    double *flows = memory_alloc(count, sizeof *flows), *ranks = memory_alloc(count, sizeof *ranks);
    Pass pass = {.visit = busiest_block,
                 .operands = {{groups, ACCESS_READ}},
                 .maxima = flows,
                 .maximum_count = count,
                 .serial = true};
    work_gather(work, SIDE_INFLOW, occupancy, pass);
    pass.context = flows;
    pass.maxima = ranks;
    work_gather(work, SIDE_INFLOW, occupancy, pass);
    memory_free(flows);
    return ranks;
}

static void mark_block(const Visit *visit, void *context) {
    const double *ranks = context, *classes = visit->values[1];
    for (uint32_t k = 0; k < visit->size; k++)
        visit->values[0][k] = classes[k] >= 2 && ranks[(size_t)classes[k]] == (double)(visit->first + k + 1);
}

Vector *regeneration_of_classes(Workspace *work, const Space *space, Vector *occupancy, Vector *classes) {
    double *ranks = busiest(work, occupancy, classes, space->larger_class_count + 2);
    Vector *chosen = work_vector(work);
    work_visit(work, (Pass){mark_block, ranks, .operands = {{chosen, ACCESS_WRITE}, {classes, ACCESS_READ}}});
    memory_free(ranks);
    return chosen;
}

/* The chain as it is seen on the regeneration states alone. */
typedef struct {
    const Refinement *problem;
    Workspace *work;
    Side side;
    Vector *fixed; /* 1 in the problem's fixed states, and 2 + i in kept state i */
    unsigned count;
    double epsilon, usable; /* the goal of each solve, and the error at which to give up */
    double error, absolute; /* the largest so far: relative, and from underflow */
    double sensitivity;     /* the relative error at the regeneration states that comes of the latter */
    uint64_t passes;
    SpareLevels levels;
    Vector *balanced; /* as for Refinement */
} CensoredChain;

enum { FIXED = 1, FIRST_KEPT = 2 };

static double with_state(const StateView *state) {
    return (double)(state->index + 1) == state->parameter ? -1 : state->a;
}

static double numbered(const StateView *state) {
    return state->a < 0 ? state->parameter : state->a;
}

static void keep_busiest(CensoredChain *censored) {
    Workspace *work = censored->work;
    Vector *fixed = censored->fixed, *known = censored->count == 0 ? censored->problem->occupancy : NULL;
    Vector *occupancy = known ? NULL : regeneration_occupancy(work, fixed);
    double *ranks = busiest(work, known ? known : occupancy, fixed, FIRST_KEPT + MOST_REGENERATION_STATES);
    if (ranks[0] > 0) {
        work_apply(work, fixed, (Elementwise){with_state, .a = fixed, .parameter = ranks[0]});
        work_apply(work, fixed, (Elementwise){numbered, .a = fixed, .parameter = FIRST_KEPT + censored->count++});
    }
    memory_free(ranks);
    WORK_FREE(work, occupancy);
}

static void forget_spares(CensoredChain *censored) {
    spare_levels_free(&censored->levels, censored->work);
    WORK_FREE(censored->work, censored->balanced);
    censored->balanced = NULL;
}

static Vector *solve_between(CensoredChain *censored, Vector *rhs) {
    Refinement part = refinement_start(censored->problem->system.work, censored->side, censored->fixed, rhs);
    if (engine_room(censored->work->engine) < VECTORS_BESIDE_SPARE)
        forget_spares(censored);
    part.spare = &censored->levels;
    part.balanced = &censored->balanced;
    if (censored->error <= censored->usable)
        censored->error = fmax(censored->error, refinement_run(&part, censored->epsilon, censored->passes));
    censored->absolute = fmax(censored->absolute, part.absolute);
    Vector *x = refinement_solution(&part);
    refinement_free(&part);
    return x;
}

static void arrival_block(const Visit *visit, void *context) {
    (void)context;
    const double *gathered = visit_gathered(visit);
    for (uint32_t k = 0; k < visit->size; k++)
        visit->sums[(size_t)visit->values[1][k]] += visit->values[0][k] + gathered[k];
}

/* What `source` brings to the fixed states and to each regeneration state, directly or through the states between. */
static void carry(CensoredChain *censored, Vector *source, double *arrivals) {
    Vector *x = solve_between(censored, source);
    work_gather(censored->work, censored->side, x,
                (Pass){.visit = arrival_block,
                       .operands = {{source, ACCESS_READ}, {censored->fixed, ACCESS_READ}},
                       .sums = arrivals,
                       .sum_count = FIRST_KEPT + MOST_REGENERATION_STATES});
    WORK_FREE(censored->work, x);
}

static double has_number(const StateView *state) {
    return state->a == state->parameter;
}

/* The same for the rates into, or out of, the states with this number. */
static void carry_rates(CensoredChain *censored, unsigned number, double *arrivals) {
    Workspace *work = censored->work;
    Vector *states = work_make(work, (Elementwise){has_number, .a = censored->fixed, .parameter = number});
    Vector *rates = work_make(work, (Elementwise){rule_gathered_outside, .gather = states, .side = censored->side});
    WORK_FREE(work, states);
    carry(censored, rates, arrivals);
    WORK_FREE(work, rates);
}

/* A rate of the censored chain sums products of rates and entries, each entry with its absolute error. */
static long double row_error(const CensoredChain *censored) {
    const ChainFacts *facts = engine_facts(censored->work->engine);
    long double each = (long double)censored->absolute * facts->largest_exit_rate;
    return (each + work_underflow(censored->problem->system.work)) * (double)facts->state_count * (censored->count + 2);
}

/* Sets values[FIRST_KEPT + i] to the solution at kept state i. */
static bool solve_censored(CensoredChain *censored, double *values) {
    double arrivals[FIRST_KEPT + MOST_REGENERATION_STATES], leaks[MOST_REGENERATION_STATES] = {0};
    bool outflow = censored->side == SIDE_OUTFLOW;
    ARRAY(Rate) rates = {0};
    carry(censored, censored->problem->source, values);
    bool has_rates = censored->count > 1 || !outflow; /* that from a state to itself is of no use */
    for (uint32_t j = 0; has_rates && j < censored->count && censored->error <= censored->usable; j++) {
        carry_rates(censored, FIRST_KEPT + j, arrivals);
        leaks[j] = arrivals[FIXED];
        for (uint32_t i = 0; i < censored->count; i++)
            ARRAY_PUSH(rates, (Rate){outflow ? i : j, outflow ? j : i, arrivals[FIRST_KEPT + i]});
    }
    if (outflow && censored->error <= censored->usable) {
        carry_rates(censored, FIXED, arrivals);
        memcpy(leaks, arrivals + FIRST_KEPT, sizeof leaks);
    }
    bool solved = censored->error <= censored->usable;
    Elimination *factors = elimination_create(&(SparseChain){censored->count, rates.items, rates.count, .leaks = leaks},
                                              (EliminationLimit){UINT64_MAX, UINT64_MAX});
    solved = solved && elimination_closed_classes(factors) == 0;
    double *x = values + FIRST_KEPT;
    if (solved)
        elimination_solve(factors, censored->side, x);
    for (uint32_t i = 0; solved && i < censored->count; i++) {
        solved = isfinite(x[i]);
        x[i] = fmax(x[i], DBL_MIN);
    }
    if (solved)
        censored->sensitivity =
            direct_system_sensitivity(factors, censored->side, x, censored->count, row_error(censored));
    elimination_free(factors);
    ARRAY_FREE(rates);
    return solved;
}

static void spread_block(const Visit *visit, void *values) {
    for (uint32_t k = 0; k < visit->size; k++) {
        size_t number = (size_t)visit->values[1][k];
        visit->values[0][k] = number >= FIRST_KEPT ? ((const double *)values)[number] : 0;
    }
}

/* An error of e in each rate of a chain of n states moves its solution by at most 2 n e. */
Vector *regeneration_solve(const Refinement *problem, unsigned count, uint64_t passes, double *relative_error) {
    Workspace *work = problem->system.work;
    double spread = 2.0 * count + 3, values[FIRST_KEPT + MOST_REGENERATION_STATES];
    CensoredChain censored = {problem,
                              work,
                              problem->system.side,
                              work_copy(work, problem->system.fixed),
                              .epsilon = fmax(work->epsilon / spread - work->rounding, 64 * work->rounding),
                              .usable = fmax(work->epsilon / spread, USABLE_ERROR),
                              .passes = passes};
    for (unsigned i = 0; i < count; i++)
        keep_busiest(&censored);
    Vector *x = NULL;
    if (solve_censored(&censored, values)) {
        Vector *known = work_vector(work);
        work_visit(work,
                   (Pass){spread_block, values, .operands = {{known, ACCESS_WRITE}, {censored.fixed, ACCESS_READ}}});
        Vector *rhs = work_make(
            work, (Elementwise){rule_gathered_outside, .a = problem->source, .gather = known, .side = censored.side});
        x = solve_between(&censored, rhs);
        WORK_SET(work, x, {1, x}, {1, known});
        WORK_FREE(work, known, rhs);
    }
    bool solved = x && censored.error <= censored.usable;
    *relative_error = spread * (censored.error + work->rounding) + censored.sensitivity;
    forget_spares(&censored);
    WORK_FREE(work, censored.fixed, solved ? NULL : x);
    return solved ? x : NULL;
}
