/* BiCGSTAB: a BiCG step, then the one step along the residual that makes it least. */
#include "common/linalg/krylov.h"

void krylov_bicgstab(Krylov *krylov) {
    Workspace *work = krylov->work;
    Vector *r = krylov->residual, *shadow = work_copy(work, r), *p = work_copy(work, r);
    Vector *v = work_vector_like(work, r), *t = work_vector_like(work, r);
    double rho = krylov_dot(krylov, shadow, r), alpha = 0, beta = 0;
    while (krylov_goes_on(krylov, krylov_norm(krylov, r))) {
        krylov->multiply(krylov, p, v);
        if (!krylov_divide(rho, krylov_dot(krylov, shadow, v), &alpha))
            break;
        WORK_SET(work, r, {1, r}, {-alpha, v});
        krylov->multiply(krylov, r, t);
        double omega = 0, last_rho = rho;
        krylov_divide(krylov_dot(krylov, t, r), krylov_dot(krylov, t, t), &omega);
        WORK_SET(work, krylov->x, {1, krylov->x}, {alpha, p}, {omega, r});
        WORK_SET(work, r, {1, r}, {-omega, t});
        rho = krylov_dot(krylov, shadow, r);
        if (!krylov_divide(rho * alpha, last_rho * omega, &beta))
            break;
        WORK_SET(work, p, {1, r}, {beta, p}, {-beta * omega, v});
    }
    WORK_FREE(work, shadow, p, v, t);
}
