/* Whole-vector operations on an engine, for long computations. After the first failure every call does nothing, and
 * totals are 0, so a caller need only test work_ok in its loops and at its end. Each is one pass, which out of core is
 * traffic, so a method that needs several at once does better with a Pass of its own. */
#ifndef STEADY_LINALG_WORKSPACE_H
#define STEADY_LINALG_WORKSPACE_H

#include "common/base/memory.h"
#include "common/engine/engine.h"
#include "common/space/space.h"

/* Values below this get no relative accuracy, since products of them underflow. */
#define NEGLIGIBLE 1e-250
/* Bounds on rounding are pessimistic: below this they say nothing against a solve. */
#define ROUNDING_ALLOWED 1e-9

typedef struct {
    Engine *engine;
    Error *error;
    Space *space;    /* may be NULL; its variables help to group the states */
    double rounding; /* the relative error of a gathered sum of positive terms, and a few more operations */
    /* From work_aim, for the solves: */
    double asked, epsilon; /* the relative error wanted of the result, and so of each solve on the way to it */
    uint64_t max_passes;   /* for each; 0 for no limit */
    double rate_error;     /* where the errors are to be proved, that of a stored rate; else 0 */
    bool needs_levels;     /* sweeps have been too slow for one, so the next need not try them */
    bool fell_short;       /* one has ended before it reached that */
} Workspace;

Workspace work_start(Engine *engine, Error *error); /* `rounding` is that of an average row */
void work_aim(Workspace *work, double asked, uint64_t max_passes);
double work_allowed_error(const Workspace *work); /* a result with a larger relative error falls short */
/* Makes `rounding` hold for the longest row of SIDE_OUTFLOW, and for rates that have this relative error. */
void work_count_rows(Workspace *work, double rate_error);
/* A bound on what underflow takes from one gathered sum, and a few more operations. */
double work_underflow(const Workspace *work);
/* Notes a solve's relative error. One that only rounding keeps from a very small epsilon does not fall short. */
void work_note_error(Workspace *work, double relative_error);
/* The number of passes at which a solve that starts now must end. */
uint64_t work_last_pass(const Workspace *work);

static inline bool work_ok(const Workspace *work) {
    return work->error->status == STATUS_DONE;
}

static inline uint64_t work_passes(const Workspace *work) {
    return engine_facts(work->engine)->passes;
}

static inline uint64_t work_passes_until(const Workspace *work, uint64_t last_pass) {
    return last_pass - LESSER(work_passes(work), last_pass);
}

Vector *work_vector(Workspace *work);                           /* undefined contents; NULL after a failure */
Vector *work_vector_like(Workspace *work, const Vector *other); /* in precision */
void work_free_each(Workspace *work, Vector *const *vectors, size_t count);
#define WORK_FREE(work, ...) work_free_each(work, (Vector *[]){__VA_ARGS__}, COUNT_OF(((Vector *[]){__VA_ARGS__})))

void work_visit(Workspace *work, Pass pass);
void work_gather(Workspace *work, Side side, Vector *x, Pass pass);
BlockChange work_sweep(Workspace *work, Sweep sweep);

/* The vector's place among the pass's operands, where it is listed once however often it is used. */
int pass_enlist(Pass *pass, Vector *vector, Access access);
enum { NO_OPERAND = -1 }; /* for a NULL vector */

/* The sum of up to four multiples of vectors, among which `out` may be. */
typedef struct {
    struct {
        double weight;
        Vector *vector;
    } terms[4];
} Combination;
void work_combine(Workspace *work, Vector *out, Combination sum);
#define WORK_SET(work, out, ...) work_combine(work, out, (Combination){{__VA_ARGS__}})

/* The sum of a b, each entry of both divided by that of `unit` unless that is NULL. A unit of 0 leaves the
 * state out. */
double work_dot(Workspace *work, Vector *a, Vector *b, Vector *unit);

typedef struct {
    double sum, one, infinity; /* the last two are norms */
} Norms;

Norms work_norms(Workspace *work, Vector *x);

void work_fill(Workspace *work, Vector *out, double value);
/* New vectors. */
Vector *work_copy(Workspace *work, Vector *from);
Vector *work_constant(Workspace *work, double value);

#endif
