/* All that a numerical method sees of the matrix and the vectors. The same calls work in every storage mode, on any
 * number of threads or ranks, with the same results. A vector is reached only block by block, inside a pass.
 *
 * Write q(i,j) for the rate from i to j != i, and E(i) for their sum over j. Call from one thread. A call fails on an
 * I/O error, and with STATUS_NOT_CONVERGED when the run is told to stop (a signal, or the time limit). */
#ifndef STEADY_ENGINE_ENGINE_H
#define STEADY_ENGINE_ENGINE_H

#include "common/matrix/pass.h"

typedef struct Engine Engine;

/* Which sum a pass over the matrix forms for state k; called gathered(k) below. */
typedef enum {
    SIDE_INFLOW, /* the sum over i of x[i] q(i,k), for distributions */
    SIDE_OUTFLOW /* the sum over j of q(k,j) x[j], for values; only where the engine was started with it */
} Side;

const ChainFacts *engine_facts(const Engine *engine);

/* A vector lives in memory while the budget allows, and else on disk. Its contents start undefined. */
Vector *engine_vector(Engine *engine, Error *error);
void engine_vector_free(Engine *engine, Vector *vector); /* accepts NULL */
/* How many more vectors fit in memory, and how many in memory and on disk together. */
unsigned engine_room_in_memory(const Engine *engine);
unsigned engine_room(const Engine *engine);

/* A *narrow* vector keeps about 7 digits, in half the space, and a sweep over it runs in floats. Visitors see doubles
 * all the same. A pass may have MOST_NARROW of them, and a sweep's vectors are all narrow or none. */
enum { MOST_NARROW = 8 };
Vector *engine_narrow_vector(Engine *engine, Error *error);
bool engine_is_narrow(const Vector *vector);
/* As above; 0 where the rates are out of the range of floats. */
unsigned engine_narrow_room_in_memory(const Engine *engine);
unsigned engine_narrow_room(const Engine *engine);
/* Whether, since the last call, the values of a block have come to differ by more than floats can hold. */
bool engine_narrow_has_faded(Engine *engine);
bool engine_copy(Engine *engine, Vector *from, Vector *to, Error *error); /* even after a stop */

/* How much a method may take from memory_alloc, on every rank. */
uint64_t engine_spare_memory(const Engine *engine);
const char *engine_scratch_directory(const Engine *engine);

/* Each value becomes the sum, or the greatest, of those that the ranks give. */
void engine_share_sums(Engine *engine, double *values, size_t count);
void engine_share_maxima(Engine *engine, double *values, size_t count);
/* Of the counts that the ranks give: their sum, and in `before` that of the lower ranks. */
size_t engine_share_count(Engine *engine, size_t count, size_t *before);

/* A pass over vectors alone. */
bool engine_visit(Engine *engine, const Pass *pass, Error *error);

/* A pass over the matrix, in which visitors may call the functions below. `x` is not among the operands. */
bool engine_gather(Engine *engine, Side side, Vector *x, const Pass *pass, Error *error);
/* A custom sweep: the same, but the visitor updates visit->x, and sees the new values of the blocks before its own. */
bool engine_gather_in_place(Engine *engine, Side side, Direction direction, Vector *x, const Pass *pass, Error *error);

/* Each gives the block's numbers in a buffer of its own, which the visitor may change. */
double *visit_gathered(const Visit *visit); /* gathered(k), by the SIMD kernels, from x as it stands */
double *visit_exit_rates(const Visit *visit);
double *visit_self_loops(const Visit *visit);

/* The block's entries one by one, which costs several sweeps. They come in batches, in no fixed order, and a pair of
 * states may come twice. */
typedef struct {
    uint32_t row;     /* k, from the start of the block */
    StateIndex other; /* i or j */
    double rate;
    double x; /* at `other` */
} MatrixEntry;
typedef void EntryVisitor(const Visit *visit, const MatrixEntry *entries, size_t count, void *context);
void visit_entries(const Visit *visit, EntryVisitor *take, void *context);

/* Gauss-Seidel or SOR, in place: x[k] += omega * ((rhs[k] + gathered(k)) / E(k) - x[k]). A state with E(k) = 0, or
 * with fixed[k] != 0, keeps its value. Nothing is normalised. Values below 1e-308 become 0. */
typedef struct {
    Vector *x;
    Vector *rhs, *fixed; /* may be NULL */
    Side side;
    Direction direction;
    double omega;      /* 0 means 1 */
    unsigned inner;    /* passes over each block's own entries, for block Gauss-Seidel; 0 means 1 */
    const Pass *after; /* may be NULL: visits each block once it is updated, at no second cost in traffic */
    double shift;      /* is added to each E(k) */
} Sweep;

/* `total` sums the masses and changes, and has the largest relative change. */
bool engine_sweep(Engine *engine, const Sweep *sweep, BlockChange *total, Error *error);
/* For each block, from the last engine_sweep; the same on every rank. */
const BlockChange *engine_block_changes(Engine *engine);

/* Tells the engine that `x`, as it stands, would be a good vector to resume from, and that `tuning` should come back
 * with it. Call it after every sweep or cycle: it saves only as often as is cheap, unless `now`. A resumed vector may
 * mix pages of different ages and scales, and hold any values that `x` has had since. */
bool engine_checkpoint(Engine *engine, Vector *x, uint64_t tuning, bool now, Error *error);

#endif
