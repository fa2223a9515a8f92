/* Iterative solution of A x = b, where A x = E x - gathered and b is not negative, with a proved error. The inverse of
 * A has no negative entry. So if the residual is at most m E x in every state, and A u >= E x, then the error is at
 * most m u. The ratio u / x is a mean number of jumps, and says how stiff the system is. */
#ifndef STEADY_LINALG_REFINEMENT_H
#define STEADY_LINALG_REFINEMENT_H

#include <float.h>
#include <math.h>

#include "common/linalg/correction.h"
#include "common/linalg/elementwise.h"

/* Levels that have served one system, for a later one with the same fixed states. Zeroed, there are none. */
typedef struct {
    Preconditioner *preconditioner;
    Vector *fixed;
    Direction direction;
    unsigned builds;
} SpareLevels;

typedef struct {
    System system;  /* it fixes the states where the solution is 0, too */
    Vector *source; /* b, as it was given */
    int shift;      /* the next three are multiplied by 2^shift, which keeps them far from underflow */
    Vector *rhs, *x, *jumps;
    Vector *remainder;   /* NULL, or what is being added to x below its rounding */
    double epsilon;      /* of the last run */
    double absolute;     /* what underflow adds to the error of an entry, as last found; not scaled */
    uint64_t delay_end;  /* the pass until which a steep x is left to the sweeps */
    unsigned builds;     /* of a preconditioner, and its setbacks */
    Vector *saved;       /* NULL, or a steep x as it was before the levels had their trial */
    double trial_misfit; /* the last of that trial */
    double unjudged; /* the misfit before a long correction that has ended a run, for the next to judge; or infinite */
    SpareLevels *spare; /* may be NULL. On SIDE_OUTFLOW, levels are taken from there, and left there at the end */
    Vector **balanced;  /* may be NULL. Holds a balanced occupancy from one system to the next, or NULL */
    Vector *occupancy;  /* NULL, unless it has shown that the system is likely to be stiff */
    bool is_put_off;    /* the last run has ended for that, as only one does */
    bool is_waiting;    /* for a run with enough passes to build levels */
    bool is_delayed;    /* x has been too steep to take them at once */
    bool is_reshaped;   /* x has been, since its residual was found */
    bool explodes;      /* the levels do, and so end each correction at once */
    bool is_profiled;   /* the levels follow x, and suit no other right side */
    bool warm;
    bool stiff; /* rounding alone keeps the error from its goal */
} Refinement;

/* The workspace's epsilon, unless no method could prove that. */
static inline double refinement_goal(const Workspace *work) {
    return fmax(work->epsilon, 64 * work->rounding);
}

/* Copies what it needs of `fixed`, and borrows `rhs`. From each state that depends on `rhs`, a fixed one must be
 * reachable. */
Refinement refinement_start(Workspace *work, Side side, Vector *fixed, Vector *rhs);
/* Goes on until x has this error, relative to the greater of each entry and NEGLIGIBLE, or for about `passes`. Returns
 * the error, which is infinite where none is proved. */
double refinement_run(Refinement *refinement, double epsilon, uint64_t passes);
double refinement_most_jumps(const Refinement *refinement); /* for which the last run could get an allowed error */
Vector *refinement_solution(const Refinement *refinement);  /* a new vector, not scaled */
/* A new vector: roughly, the time spent in each state on the way from every state to a fixed one. Levels on
 * SIDE_OUTFLOW that it weighs are stable under any drift, since it makes their symmetric part definite. Unless
 * `is_balanced` is NULL, it is refined as PreconditionerSetup describes, where that succeeds soon. */
Vector *refinement_occupancy(Workspace *work, Vector *fixed, uint64_t last_pass, bool *is_balanced);
void refinement_free(Refinement *refinement);

#endif
