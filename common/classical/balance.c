/* The Krylov methods on the balance equations, A x = 0 with A x = x - gathered / E. The system is singular, but every
 * correction lies in the range of A or of its transpose, and so x keeps its part along the solution. */
#include <float.h>

#include "common/classical/classical.h"
#include "common/classical/krylov.h"

/* A restart takes the true residual anew, so that the recurrence cannot drift far from it. */
#define RESTART_REDUCTION 1e-8

typedef struct {
    Iteration *iteration;
    Vector *support; /* for the transpose: 1 / E within the recurrent class, and 0 elsewhere */
    Vector *scaled;
} Balance;

static void multiply_block(const Visit *visit, void *context) {
    (void)context;
    const double *gathered = visit_gathered(visit), *exit_rates = visit_exit_rates(visit);
    for (uint32_t k = 0; k < visit->size; k++)
        visit->values[0][k] = exit_rates[k] > 0 ? visit->x[k] - gathered[k] / exit_rates[k] : 0;
}

static void multiply(Krylov *krylov, Vector *in, Vector *out) {
    work_gather(krylov->work, SIDE_INFLOW, in, (Pass){multiply_block, .operands = {{out, ACCESS_WRITE}}});
}

static double per_exit_rate(const StateView *state) {
    return state->x != 0 && state->exit_rate > 0 ? 1 / state->exit_rate : 0;
}

static double scaled(const StateView *state) {
    return state->a * state->b;
}

static double transposed(const StateView *state) {
    return state->b != 0 ? state->a - state->gathered : 0;
}

static void multiply_transposed(Krylov *krylov, Vector *in, Vector *out) {
    Balance *balance = krylov->context;
    work_apply(krylov->work, balance->scaled, (Formula){scaled, .a = in, .b = balance->support});
    work_apply(krylov->work, out,
               (Formula){transposed, in, balance->support, .gather = balance->scaled, .side = SIDE_OUTFLOW});
}

/* The residual's norm stands for the change. It is no smaller than the rounding of x, whatever a recurrence says. */
static bool report(Krylov *krylov) {
    Iteration *iteration = ((Balance *)krylov->context)->iteration;
    Workspace *work = krylov->work;
    VectorTotals totals = {0};
    if (!work_ok(work) || !vector_totals(work->engine, krylov->x, &totals, work->error))
        return false;
    double change = fmax(krylov->norm, DBL_EPSILON * totals.largest) * sqrt(totals.absolute_sum / totals.largest);
    BlockChange step = {totals.absolute_sum, change, change / totals.absolute_sum};
    return iteration_step(iteration, step, work->error) && !iteration->done &&
           krylov->norm > DBL_EPSILON * totals.largest;
}

static bool solve(Iteration *iteration, KrylovMethod *method, bool needs_transpose, Error *error) {
    Workspace work = {iteration->engine, error};
    Balance balance = {.iteration = iteration};
    Vector *residual = work_vector(&work);
    if (needs_transpose) {
        balance.support = work_make(&work, (Formula){per_exit_rate, .gather = iteration->x});
        balance.scaled = work_vector(&work);
    }
    while (work_ok(&work) && !iteration->done) {
        Krylov krylov = {&work,
                         multiply,
                         multiply_transposed,
                         report,
                         &balance,
                         iteration->x,
                         residual,
                         .reduction = RESTART_REDUCTION,
                         .last_pass = UINT64_MAX};
        multiply(&krylov, iteration->x, residual);
        WORK_SET(&work, residual, {-1, residual});
        method(&krylov);
        if (!iteration->done) /* after a breakdown, the same start would break down again */
            work_sweep(&work, (Sweep){.x = iteration->x, .omega = 0.5});
    }
    WORK_FREE(&work, residual, balance.support, balance.scaled);
    return work_ok(&work);
}

#define KRYLOV_METHOD(name, vector_count, transposes)                                                                  \
    static bool run_##name(Iteration *iteration, Error *error) {                                                       \
        return solve(iteration, krylov_##name, transposes, error);                                                     \
    }                                                                                                                  \
    const Method name##_method = {#name, run_##name, vector_count, .needs_outflow = (transposes)}

KRYLOV_METHOD(bicg, 7, true);
KRYLOV_METHOD(cgnr, 5, true);
KRYLOV_METHOD(cgs, 6, false);
KRYLOV_METHOD(bicgstab, 5, false);
KRYLOV_METHOD(bicgstab2, 7, false);
KRYLOV_METHOD(tfqmr, 6, false);
