#include "common/linalg/narrow_correction.h"

#include "common/linalg/krylov.h"

#define LEAST_REDUCTION 1e-4
enum { SWEEPS_A_PRODUCT = 3, LEAST_STATES = 1 << 15 };
enum { VECTORS = 7 + 2 * 2 }; /* narrow ones, with the right side and the result in doubles */

/* A sweep's vectors are all narrow or none. */
static Vector *narrow_copy(Workspace *work, double factor, Vector *from) {
    Vector *copy = from && work_ok(work) ? engine_narrow_vector(work->engine, work->error) : NULL;
    if (copy)
        WORK_SET(work, copy, {factor, from});
    return copy;
}

/* out = sign (G in - in), where G is what some sweeps do. */
static void find_step(Workspace *work, Sweep sweep, Vector *in, double sign, Vector *out) {
    WORK_SET(work, sweep.x = out, {1, in});
    for (int i = 0; i < SWEEPS_A_PRODUCT; i++)
        work_sweep(work, sweep);
    WORK_SET(work, out, {sign, out}, {-sign, in});
}

static void multiply_narrow(Krylov *krylov, Vector *in, Vector *out) {
    find_step(krylov->work, *(const Sweep *)krylov->context, in, -1, out);
}

Vector *narrow_correction(const System *system, Vector *rhs, double omega, double reduction, uint64_t passes) {
    Workspace *work = system->work;
    Sweep sweep = {NULL,         narrow_copy(work, 1, rhs), narrow_copy(work, 1, system->fixed),
                   system->side, system->direction,         .omega = omega};
    /* A narrow block keeps to the scale that it has, so it must not start at 0. */
    Krylov krylov = {work,
                     multiply_narrow,
                     .context = &sweep,
                     .x = narrow_copy(work, 1 / engine_facts(work->engine)->largest_exit_rate, rhs),
                     .reduction = fmax(reduction, LEAST_REDUCTION),
                     .last_pass = work_passes(work) + passes};
    krylov.residual = work_vector_like(work, krylov.x);
    find_step(work, sweep, krylov.x, 1, krylov.residual);
    WORK_FREE(work, sweep.rhs);
    sweep.rhs = NULL;
    krylov_bicgstab(&krylov);
    Vector *correction = krylov.norm < krylov.first_norm ? work_vector(work) : NULL;
    if (correction)
        WORK_SET(work, correction, {1, krylov.x}, {1, krylov.residual});
    WORK_FREE(work, krylov.x, krylov.residual, sweep.fixed);
    engine_narrow_has_faded(work->engine); /* forgets it, since the caller judges the result */
    return correction;
}

bool narrow_correction_suits(const Workspace *work) {
    return engine_facts(work->engine)->state_count >= LEAST_STATES &&
           engine_narrow_room_in_memory(work->engine) >= VECTORS;
}
