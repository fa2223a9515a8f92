/* One thread's part in a pass: its buffers, and the work on single blocks. */
#ifndef STEADY_ENGINE_WORKER_H
#define STEADY_ENGINE_WORKER_H

#include "common/engine/engine.h"
#include "common/kernel/kernel.h"

/* The pass in progress. */
typedef struct {
    const Pass *pass;   /* may be NULL */
    const Sweep *sweep; /* for an engine_sweep */
    Side side;
    Direction direction;
    Operand gathered; /* has a NULL vector in a pass over vectors alone */
    bool in_place;
} Job;

/* Blocks with one diagonal leaf, which are being visited in turn. */
typedef struct {
    const BlockIndex *blocks;
    uint32_t count, at;
    bool is_gathered;
    bool is_spent; /* the visit in hand must make its own sums */
} Group;

typedef struct Worker {
    _Alignas(128) Engine *engine; /* so that no two threads share a cache line */
    const Job *job;
    unsigned thread;
    const BlockIndex *upcoming; /* the block in hand, and those that are likely to follow it in this batch */
    size_t upcoming_count;
    Group group;
    uint32_t steps_known_done, steps_needed; /* of the wavefront, before the step in hand may be finished */
    const Kernel *kernel;                    /* in the precision of the gathered vector */
    char *values;                            /* of the gathered vector, where all of it is in memory; else NULL */
    void *const *pages;                      /* the same, where ranks share it */
    const StateIndex *starts;
    bool is_narrow;
    bool has_faded;  /* a narrow block has */
    double *widened; /* a buffer for each narrow vector of a visit */
    double *buffers;
    size_t buffer_length, block_length; /* in values */
    ARRAY(Addend) addends;
    ARRAY(double) totals; /* the sums of the pass, then its maxima */
} Worker;

size_t worker_buffer_length(uint32_t largest_block, uint32_t largest_in_lanes);
uint64_t worker_narrow_bytes(const Worker *worker); /* that worker_allow_narrow would take */
void worker_init(Worker *worker, Engine *engine, unsigned thread);
void worker_allow_narrow(Worker *worker);
void worker_forget_narrow(Worker *worker);
void worker_free(Worker *worker);

/* The buffers that the visit_ functions give out. */
typedef enum { BUFFER_GATHERED, BUFFER_EXIT_RATES, BUFFER_SELF_LOOPS, BUFFER_SWEEP } BufferName;

static inline double *worker_buffer(const Worker *worker, BufferName name) {
    return worker->buffers + name * worker->block_length;
}

void worker_await_steps(Worker *worker);
/* Calls the job's visitor. `previous` may be NULL. */
void worker_visit(Worker *worker, BlockIndex block, const double *previous);
void worker_visit_group(Worker *worker, const BlockIndex *blocks, uint32_t count);
/* Updates the blocks of one step of a sweep. */
void worker_sweep(Worker *worker, const BlockIndex *blocks, uint32_t count);

#endif
