/* A node that grows value by value, and remembers which values have grown since they were last taken. */
#ifndef STEADY_SYMBOLIC_GROWTH_H
#define STEADY_SYMBOLIC_GROWTH_H

#include "common/base/memo.h"
#include "common/mdd/mdd.h"

typedef struct {
    int32_t value;
    MddNode child;
    bool waiting;
} GrownValue;

/* Start with {.mdd = ..., .base = node, .states = mdd_count(mdd, node)}. */
typedef struct {
    Mdd *mdd;
    MddNode base;
    uint64_t states;
    size_t burden; /* the edges and values that were left when `grown` was last emptied into the base */
    ARRAY(GrownValue) grown;
    Memo numbers;
    ARRAY(uint32_t) heap;
} Growth;

MddNode growth_child(const Growth *growth, int32_t value);
/* Adds the states of the piece's child under each of its values. */
void growth_add(Growth *growth, MddEdge piece);
/* The same for a long piece, at a cost that its length does not affect. No value waits because of it. */
void growth_fill(Growth *growth, MddEdge piece);
/* Takes the waiting value that first grew the longest ago. Finishing old values before new ones keeps a long domain
 * from being crossed once for every step that its children take. */
bool growth_take(Growth *growth, MddEdge *edge);
/* Frees what the growth holds. */
MddNode growth_finish(Growth *growth);
void growth_free(Growth *growth);

#endif
