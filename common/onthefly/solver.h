/* What the files of this folder share. */
#ifndef STEADY_ONTHEFLY_SOLVER_H
#define STEADY_ONTHEFLY_SOLVER_H

#include "common/onthefly/onthefly.h"
#include "common/onthefly/predecessors.h"
#include "common/solve/journal.h"
#include "common/solve/trend.h"

typedef enum { BY_ROWS, BY_COLUMNS, BY_BLOCKS, ADAPTIVE, ADAPTIVE_IN_BATCHES } Scheme;

/* Consecutive states whose rows are generated, and kept, together. */
typedef struct {
    StateIndex first;
    size_t size;
    const RowList *rows; /* valid until the next window is asked for */
} Window;

typedef struct {
    const OnTheFlyProblem *problem;
    Error *error;
    Scheme scheme;
    StateIndex state_count;
    double *x;
    double *inflow;    /* a second vector; NULL for BY_ROWS, unless classes are being weighted */
    StateIndex *queue; /* for the adaptive schemes: an index for each state, and then a byte for each */

    Runner runner;
    Predecessors *predecessors; /* BY_ROWS only: then windows hold incoming rows */
    size_t window_size, window_count;
    RowList *kept, latest; /* for each window, empty unless it is kept; and the last one generated */
    uint64_t spare_bytes;  /* which the kept windows leave free */
    double *scratch[2];    /* each as long as a window */

    Direction direction;
    double omega;
    unsigned inner;
    bool primed;          /* `inflow` is what the next sweep needs */
    BlockChange *changes; /* for each block, in the last sweep */

    double *weights, *masses; /* of each recurrent class of more than one state */
    double unplaced;          /* the probability that is in no class's weight */
    double least_weight;
    double rescaling;  /* the largest relative change that weights_apply last made */
    EngineFacts facts; /* only what the journal reads */
    Journal journal;
} Solver;

/* prepare.c */
Scheme scheme_of(const SolveSettings *settings);
const char *scheme_method_name(const SolveSettings *settings); /* static text */

static inline bool has_several_classes(const Space *space) {
    return space->absorbing_count + space->larger_class_count > 1;
}

/* windows.c */
uint64_t window_least_bytes(const Space *space);
bool windows_fit_in_memory(const Space *space, uint64_t bytes);
void windows_start(Solver *solver);
void windows_free(Solver *solver);
Window window_range(const Solver *solver, size_t number); /* with no rows */
bool solver_poll(const Solver *solver);
bool solver_may_pass(const Solver *solver); /* the limit on sweeps allows another pass */
/* The window at this position of a pass in solver->direction. */
bool window_get(Solver *solver, size_t position, Window *window);
/* Appends the outgoing row of any state. */
bool window_add_row(Solver *solver, StateIndex state, RowList *rows);

/* sweep.c */
bool sweep_prime(Solver *solver); /* a pass that the schemes with a second vector need before they sweep */
bool sweep_once(Solver *solver);
typedef struct {
    double rising, falling; /* the flow to higher states, and to lower ones */
    double residual;        /* the L1 norm of x Q */
} Balance;
/* Where there is a second vector, leaves x Q in it. */
bool sweep_balance(Solver *solver, Balance *balance);

/* adaptive.c: brings x near the solution, and leaves the judging to sweeps. */
bool adaptive_iterate(Solver *solver);

/* weights.c */
bool weights_find(Solver *solver);  /* and make x a start */
bool weights_apply(Solver *solver); /* scales each class to its weight */

/* stopping.c */
typedef struct {
    Trend trend;
    double factor; /* the error left, as a multiple of the last change, when that was last well above rounding */
} Course;

typedef struct {
    Course *courses;            /* of the vector, and then of each measure */
    double *means, *mean_sizes; /* of each measure; errors are relative to the second */
    BlockChange total;
    double error;
    double shortfall; /* the largest relative error, of the vector or a measure */
    unsigned sweeps_at_rounding;
} Judge;
void judge_init(Judge *judge, const Solver *solver);
void judge_restart(Judge *judge, const Solver *solver); /* when the iteration changes */
void judge_free(Judge *judge);
bool judge_sweep(Judge *judge, Solver *solver, BlockError *errors);

/* second_start.c */
size_t fingerprint_size(const Solver *solver);
/* Sums over x that each move by at most its L1 error. */
bool fingerprint_take(Solver *solver, double *fingerprint);
bool second_start_push(Solver *solver, double amplitude, uint64_t seed);

#endif
