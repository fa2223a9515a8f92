/* A long-run solve on a stored matrix, as its methods see it. */
#ifndef STEADY_SOLVE_STORED_H
#define STEADY_SOLVE_STORED_H

#include "common/converge/monitor.h"
#include "common/linalg/aggregation.h"

enum { MOST_SLOW_MODES = 4 };

/* Partitions by the slow modes that the check has found. Zeroed, there are none. */
typedef struct {
    Partition partitions[MOST_SLOW_MODES];
    unsigned count;
    Vector *labels; /* of them all */
} SlowModes;

typedef struct {
    LongRunProblem common;
    Engine *engine;
    Vector *x;
    Vector *full;       /* while x is narrow, the vector of doubles that it stands in for; else NULL */
    bool needs_doubles; /* floats have proved too narrow, or the chain too slow for them */
    bool is_patient;    /* no groups have been fast */
    SlowModes slow_modes;
    Aggregation *hierarchy;  /* that the last cycles have left */
    unsigned sweeps_a_cycle; /* of those; 0 where there have been none */
} StoredProblem;

Iterate stored_iterate(StoredProblem *problem); /* borrows it */

static inline StoredProblem *stored_of(const Monitor *monitor) {
    return monitor->iterate.owner;
}

/* The weights by which x gives the flows. */
static inline FlowWeights stored_flows(const StoredProblem *problem) {
    return (FlowWeights){SIDE_INFLOW, problem->x,
                         .keeps_zeros = problem->common.space->transient_count > 0 || problem->common.only_class != 0};
}

/* Turns what the slow-mode check has found into groups for aggregation. Where two solutions have settled in all but a
 * slow mode, their ratio is that mode: it is level on each set that holds on to its probability, and passes from one
 * level to another on the way between two such sets. So states of nearly the same ratio form a group.
 * Adds a partition by the ratio of x, which `scale` normalises, to the stored solution. Sets `added` unless there are
 * too many, or there is no room for their labels. */
bool slow_modes_add(StoredProblem *problem, double scale, bool *added, Error *error);

/* Makes x a distribution that is above 0 on the problem's recurrent class, and 0 elsewhere: uniform, or what the
 * problem was started with. Sets `class_size` to the number of its states. */
bool start_vector(const StoredProblem *problem, StateIndex *class_size, Error *error);

/* The long-run distribution of a chain with several recurrent classes: each class's own, weighted by the probability
 * of reaching it from the initial distribution, which is uniform where there are several initial states.
 * Solves within the class that `problem->common.only_class` names. */
typedef bool ClassSolver(const StoredProblem *problem, LongRunResult *result, Error *error);

/* As long_run_solve. It needs no SIDE_OUTFLOW. */
bool classes_solve(const StoredProblem *problem, ClassSolver *solve_one, LongRunResult *result, Error *error);

#endif
