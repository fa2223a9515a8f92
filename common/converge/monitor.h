/* The stopping rule. A method only improves x; the monitor turns each step into errors for the result, logs, shows
 * progress, checkpoints, and says when to stop. Every decision rests on numbers that all ranks share.
 *
 *     while (ok && !monitor->done)
 *         ok = one_step(monitor, &change, error) && monitor_step(monitor, change, error);
 *
 * At first x is a distribution on one recurrent class of several states, and 0 elsewhere. The method must keep those
 * zeros (a state with E(k) = 0 is among them). Its scale is free, sign included, and need not be kept. */
#ifndef STEADY_CONVERGE_MONITOR_H
#define STEADY_CONVERGE_MONITOR_H

#include "common/converge/log.h"
#include "common/converge/measure_errors.h"
#include "common/converge/residual.h"
#include "common/converge/sketch.h"
#include "common/converge/trend.h"

/* The slow-mode check must see the perturbation shrink far, so a looser epsilon counts as this. */
#define LOOSEST_TOLERANCE 1e-3

typedef enum {
    STILL_RUNNING,
    STOPPED_CONVERGED,
    STOPPED_SOLVED, /* by a direct method */
    STOPPED_OUT_OF_SWEEPS,
    STOPPED_ROUNDING, /* the steps are down to rounding, and the error is not down to epsilon */
    STOPPED_STALLED,
    STOPPED_DIVERGED,
    STOPPED_AMBIGUOUS /* two starts led to different solutions */
} StopReason;

/* What a method has learnt, and a resumed run or a perturbed restart need not learn again. It is saved with each
 * checkpoint. */
typedef struct {
    bool direction_chosen;
    bool has_probed;      /* a probe cannot be resumed, so a run that follows it makes the full check */
    uint8_t stage;        /* of the auto method */
    double omega;         /* 0 until it has been changed */
    double amplification; /* error over change, for a sweep; 0 where unknown */
} Tuning;

/* What is known after a step. */
typedef struct StepStatistics StepStatistics;

typedef struct Monitor {
    const LongRunProblem *problem;
    LongRunResult *result;
    Iterate iterate;
    const SolveSettings *settings;
    Direction direction; /* of the next sweep, for a method that sweeps */
    bool done;
    bool is_rough; /* x has too few digits for its steps to show that it has converged */
    Tuning tuning;
    const char *method_description; /* the description of the method in use, where auto chose it */
    StopReason reason;
    bool checked; /* `check` is of x as it stands */
    Residual check;
    double flow;          /* the total, for the normalised x, as last checked; 0 before that */
    double depth;         /* the share of that flow which the slow-mode check spreads over the states, and looks for */
    double tolerance;     /* epsilon, or less where the estimate has proved too hopeful */
    double distance;      /* from stopping: the worst error, or change, over the tolerance */
    double goal;          /* for the L1 error, so that the measures meet the tolerance too */
    double entry_ratio;   /* the error of the least settled entry over the L1 error, as last checked */
    double measure_ratio; /* the largest relative error of a measure over the error of the vector, as last seen */
    bool disagreed;       /* two starts have ended far apart */
    double change;        /* of the last step, in the L1 norm */
    uint64_t last_pass;
    /* Where not NULL, it takes the place of monitor_judge: the iterate is only a probe. */
    bool (*judge)(struct Monitor *monitor, StepStatistics statistics, Error *error);
    void *judge_context;
    ConvergenceLog log;
    MeasureErrors measures;
    bool weights_final;
    BlockChange *jacobi_changes;
    /* Of the run in hand: */
    Milestones milestones;
    Sketch milestone; /* of x at the last */
    Trend trend, measure_trend;
    uint64_t steps, best_step, rounding_steps;
    double best_change;
} Monitor;

typedef struct {
    const char *name;
    bool (*run)(Monitor *monitor, Error *error);
    unsigned vectors;   /* that it creates; the monitor checks that there is room */
    bool needs_outflow; /* it uses SIDE_OUTFLOW */
    bool takes_omega, takes_inner;
    /* May be NULL. Called where x and the stored solution disagree, to make the next run stronger, if it can. */
    bool (*strengthen)(Monitor *monitor, bool *stronger, Error *error);
    /* May be NULL. A quicker way to rule out a slow mode. It leaves x alone, and may raise the errors. */
    bool (*probe)(Monitor *monitor, bool *passed, Error *error);
} Method;

struct StepStatistics {
    BlockChange total;
    const BlockChange *blocks; /* how the change is spread, which is taken for how the error is; may be NULL */
    double error;              /* in the L1 norm, for the normalised x; infinite where unknown */
    double amplification;      /* error over change is at least this in every block; may be 0 */
    double chi_square_error;   /* as sketch_distance would measure it; 0 where unknown */
    bool checked;              /* the step filled Monitor.check */
};

/* Close the monitor whether or not this succeeds. */
bool monitor_open(Monitor *monitor, const LongRunProblem *problem, Iterate iterate, LongRunResult *result,
                  Error *error);
void monitor_close(Monitor *monitor);

/* Begins a run from x as it stands, with nothing known of its error. */
void monitor_begin(Monitor *monitor);
/* Reports a step of a method that estimates its own error. */
bool monitor_judge(Monitor *monitor, StepStatistics statistics, Error *error);
/* Reports a step, after which x holds the method's iterate. `mass` is the sum of |x|, and `change` the L1 norm of what
 * the step did to x. A method whose steps say little of its error, such as a Krylov method, gives its residual there
 * instead, in any norm that it keeps to: the monitor finds out how the error relates to it. `relative_change` serves
 * --stop change; where the method has none, it gives change / mass. The monitor may read x, and never changes it. */
bool monitor_step(Monitor *monitor, BlockChange change, Error *error);
/* Ends the iteration with an x that is known to this relative error in each entry. */
void monitor_solved(Monitor *monitor, double relative_error);
void monitor_end(Monitor *monitor, StopReason reason);
/* Call before a pass that fills Monitor.check. */
Residual *monitor_prepare_check(Monitor *monitor);
/* Says why the solve has ended short of epsilon, and what to do. Withdraws errors that nothing supports. */
void monitor_explain(Monitor *monitor, const char *method, const char *advice);
/* Checks x, makes it non-negative, and completes the result. */
bool monitor_finish(Monitor *monitor, Error *error);
/* Raises the error of every entry to at least this share of it. With no masses, each block may hold them all. */
void monitor_raise_errors(Monitor *monitor, double relative_error, const BlockChange *blocks);

uint64_t monitor_passes_left(const Monitor *monitor);
/* Names the method now in use, and tells the user if it replaces another. Both texts are static. */
void monitor_set_method(Monitor *monitor, const char *name, const char *description);
/* Tells the user, from the first rank. */
void monitor_say(const Monitor *monitor, void (*say)(const char *, ...), const char *format, ...) PRINTF_LIKE(3, 4);

/* The slow-mode check. Steps that shrink fast say nothing of a mode too slow to show in them, and no cheap sign
 * foretells one. So an iterative solution counts only if a solve from a perturbed start comes back to it: in the L1
 * norm, in each measure, and in each entry that carries flow.
 * Runs the method as often as that takes. The monitor's `reason` tells the outcome. */
bool solve_with_slow_mode_check(Monitor *monitor, const Method *method, Error *error);

/* For the monitor's own files. */
bool monitor_checkpoint(const Monitor *monitor, Error *error);
void monitor_set_errors(Monitor *monitor, BlockError each);
/* Sets the result's errors, the distance from stopping, and the goal. */
bool monitor_judge_errors(Monitor *monitor, StepStatistics statistics, Error *error);

#endif
