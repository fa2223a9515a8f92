/* A pass: work that is done for each block of one or more vectors, by whoever holds them. */
#ifndef STEADY_MATRIX_PASS_H
#define STEADY_MATRIX_PASS_H

#include <math.h>

#include "common/matrix/blocks.h"
#include "common/matrix/sweep.h"

typedef struct Vector Vector;

typedef struct {
    const Blocks *blocks;
    StateIndex state_count;
    uint64_t entry_count;
    double largest_exit_rate, largest_rate, smallest_rate;
    unsigned threads;
    bool vector_on_disk; /* the first vector, and so all of them */
    bool is_first_rank;  /* which alone prints and writes logs */
    uint64_t passes;     /* over the matrix so far, those before a resume included */
} ChainFacts;

enum { MOST_OPERANDS = 16 };
typedef enum { ACCESS_READ = 1, ACCESS_WRITE = 2, ACCESS_UPDATE = 3 } Access; /* a writer sets the whole block */

typedef struct {
    Vector *vector;
    Access access;
} Operand;

/* One block of a pass. Everything in it lasts until the visitor returns. */
typedef struct Visit {
    BlockIndex block;
    StateIndex first;
    uint32_t size;
    unsigned thread;               /* below ChainFacts.threads */
    double *values[MOST_OPERANDS]; /* the operands' entries for this block */
    double *sums, *maxima;         /* add to these, and raise these */
    /* In a pass over the matrix: */
    double *x;              /* the block of the gathered vector; a visitor may write it only in a custom sweep */
    const double *previous; /* after a sweep's update: x as it was before; NULL where it is narrow */
    struct Worker *worker;
} Visit;

typedef void Visitor(const Visit *visit, void *context);

/* A block of a narrow vector as it is stored: its entries are the values times a power of two. */
typedef struct {
    float *values;
    double scale;
} NarrowBlock;

/* `blocks` are that of the gathered vector, if there is one, and then those of the operands. The visitor sets the scale
 * of each that it writes, which has none unless it is read too. The visit has no doubles. */
typedef void NarrowVisitor(const Visit *visit, NarrowBlock *blocks, void *context);

/* Work done for each block. Unless it is `serial`, visits run on several threads at once, in no fixed order. */
typedef struct {
    Visitor *visit;
    void *context;
    Operand operands[MOST_OPERANDS]; /* up to the first NULL vector; no vector twice */
    /* Totals over all blocks, threads and ranks. The pass starts them at 0. Each thread has a copy of its own. */
    double *sums, *maxima;
    size_t sum_count, maximum_count;
    bool serial;                 /* on the calling thread, in the order of blocks (a rank sees only its own) */
    NarrowVisitor *visit_narrow; /* may be NULL; takes the place of `visit` where all the vectors are narrow */
} Pass;

/* Adds one entry's update to a pass that has two sums (mass, change) and one maximum (relative change). */
static inline void visit_note_change(const Visit *visit, double before, double after) {
    double change = fabs(after - before), size = fabs(after);
    visit->sums[0] += size;
    visit->sums[1] += change;
    if (size > LEAST_TRUSTED_PROBABILITY && change > visit->maxima[0] * size)
        visit->maxima[0] = change / size;
}

#endif
