/* What a solver does beyond the long-run vector: properties that need a solve of their own, proved intervals, and
 * the distribution at given times. On MPI, every rank makes the same calls and gets the same answers. */
#ifndef STEADY_QUERY_QUERY_H
#define STEADY_QUERY_QUERY_H

#include "common/base/options.h"
#include "common/engine/engine.h"
#include "common/matrix/accuracy.h"
#include "common/matrix/plan.h"
#include "common/measure/answer.h"
#include "common/measure/needs.h"
#include "common/measure/times.h"
#include "common/query/checkpointer.h"

typedef struct {
    bool certify;
    Times times; /* of the distributions to store */
} QuerySettings;

extern const Option query_options[];

/* Borrows all that it points to. The functions that take it as const do not read `engine` or `long_run` until
 * query_answer, so the first three can be called before the engine starts. */
typedef struct {
    Space *space;
    const Needs *needs;
    const QuerySettings *settings;
    double epsilon;      /* the relative error wanted of each answer */
    uint64_t max_sweeps; /* passes for each iterative solve; 0 for no limit */
    double rate_error;   /* with --certify: from query_bound_rates */
    bool is_first_try;   /* a proof that stalls gives up, since a better long-run vector is to come */
    Engine *engine;
    const Plan *shared_plan;    /* that of the engine's matrix; NULL where that is flat */
    Checkpointer *checkpointer; /* may be NULL */
    /* Where query_needs_long_run; it is only read. */
    Vector *long_run;
    double long_run_scale;
    const BlockError *long_run_errors;
    double long_run_omega;    /* or 0 */
    uint64_t long_run_passes; /* or 0 */
    bool may_narrow;
    bool needed_levels; /* sweeps were too slow for it */
} QueryJob;

/* Refuses --certify on a space that may lack states. */
bool query_check(const QueryJob *job, Error *error);
/* Whether the engine must be started with SIDE_OUTFLOW. */
bool query_needs_outflow(const QueryJob *job);
/* False only where something is asked, and none of it needs the long-run vector. */
bool query_needs_long_run(const QueryJob *job);
/* The relative error to ask of that vector, where the answers are to have `epsilon`. */
double query_long_run_epsilon(const QueryJob *job, double epsilon);

/* With --certify, before any answer: finds how far, in relative terms, a stored rate may lie from that of the model as
 * written. Refuses a model for which there is no such bound. */
bool query_bound_rates(QueryJob *job, Error *error);

/* Answers each of the needs' questions that `answers` lacks, or holds with an error above epsilon. A solve that ends
 * short of epsilon is no error: its answer has the error that was reached, and `*converged` becomes false. After a
 * failure or a stop, the answers found so far are in the set. */
bool query_answer(const QueryJob *job, AnswerSet *answers, bool *converged, Error *error);
/* With --certify, adds a proved interval for each of the needs' means; else does nothing. Adds to `wide` the questions
 * of those that stay wider than epsilon allows. */
bool query_certify(const QueryJob *job, AnswerSet *answers, ExprList *wide, Error *error);

/* Takes one distribution, named as in "t=0.5". All three last until it returns. */
typedef bool DistributionTaker(void *context, const char *name, Vector *distribution, const BlockError *errors,
                               Error *error);
/* Hands over the distribution at each time of --time, in rising order; with none, does nothing. It ends, and clears
 * `converged`, at a time of which the passes allowed have shown nothing. */
bool query_distributions(const QueryJob *job, DistributionTaker *take, void *context, bool *converged, Error *error);

#endif
