#include "common/linalg/correction.h"

#include <float.h>

#include "common/linalg/elementwise.h"
#include "common/linalg/krylov.h"

/* Sweeps to a product. Several, since the vector operations of a Krylov step cost as much as two; and an odd number,
 * so that an oscillation does not look like a mode that stands still. */
enum { SWEEPS_A_PRODUCT = 3 };
#define UNDER_RELAXATION 0.9

static void sweep(const System *system, Vector *x, Vector *rhs, Direction direction, double omega) {
    work_sweep(system->work,
               (Sweep){x, rhs, system->fixed, system->side, direction, .omega = omega, .shift = system->shift});
}

/* One step of the iteration that the Krylov method accelerates. `rhs` may be NULL. */
static void iterate(const System *system, Vector *x, Vector *rhs) {
    if (system->preconditioner) {
        sweep(system, x, rhs, system->direction == DIRECTION_FORWARD ? DIRECTION_BACKWARD : DIRECTION_FORWARD, 1);
        preconditioner_correct(system->preconditioner, system->work, x, rhs);
    }
    for (int i = 0; i < (system->preconditioner ? 1 : SWEEPS_A_PRODUCT); i++)
        sweep(system, x, rhs, system->direction, 1);
}

/* out = in - G in, where G is the linear part of a step. */
static void multiply(Krylov *krylov, Vector *in, Vector *out) {
    WORK_SET(krylov->work, out, {1, in});
    iterate(krylov->context, out, NULL);
    WORK_SET(krylov->work, out, {1, in}, {-1, out});
}

/* An iterate may be so far below its solution that squares overflow in its units. Returns the factor that prevents it.
 */
static double scale_into_range(const Krylov *krylov) {
    const double largest = 1e100;
    Elementwise shares = {rule_share_of_unit, krylov->residual, .b = krylov->unit};
    double share = krylov->unit ? work_apply(krylov->work, NULL, shares).largest : 0;
    if (!(share > largest))
        return 1;
    double scale = largest / fmin(share, DBL_MAX);
    WORK_SET(krylov->work, krylov->residual, {scale, krylov->residual});
    return scale;
}

Vector *system_correction(const System *system, Vector *residual, Vector *unit, double reduction, uint64_t passes) {
    Workspace *work = system->work;
    uint64_t first_pass = work_passes(work);
    Krylov krylov = {.work = work,
                     .multiply = multiply,
                     .context = (void *)system,
                     .unit = unit,
                     .reduction = reduction,
                     .last_pass = first_pass + passes};
    krylov.x = work_constant(work, 0);
    krylov.residual = work_constant(work, 0);
    iterate(system, krylov.residual, residual);
    double scale = scale_into_range(&krylov);
    /* The levels leave no long cycles, and the plainer method takes two vectors fewer. */
    (system->preconditioner ? krylov_bicgstab : krylov_bicgstab2)(&krylov);
    bool helped = krylov.norm < krylov.first_norm;
    if (helped) /* the residual is what more sweeps would add */
        WORK_SET(work, krylov.x, {1 / scale, krylov.x}, {1 / scale, krylov.residual});
    WORK_FREE(work, krylov.residual);
    if (!helped)
        work_fill(work, krylov.x, 0);
    for (uint64_t i = helped ? 0 : (work_passes(work) - first_pass) / 4 + 1; i > 0 && work_ok(work); i--)
        sweep(system, krylov.x, residual, system->direction, UNDER_RELAXATION);
    return krylov.x;
}

/* Values are compared by differences, so that rounding does not grow with the number of jumps in a step. */
static void residual_block(const Visit *visit, void *context) {
    const System *system = context;
    const double *rhs = visit->values[1], *fixed = visit->values[2];
    const double *imbalances = visit_imbalances(visit, system->side == SIDE_OUTFLOW);
    for (uint32_t k = 0; k < visit->size; k++)
        visit->values[0][k] = fixed[k] == 0 ? (rhs[k] - system->shift * visit->x[k]) + imbalances[k] : 0;
}

void system_residual(const System *system, Vector *x, Vector *rhs, Vector *residual) {
    work_gather(system->work, system->side, x,
                (Pass){residual_block, (void *)system,
                       .operands = {{residual, ACCESS_WRITE}, {rhs, ACCESS_READ}, {system->fixed, ACCESS_READ}}});
}
