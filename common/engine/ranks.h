#ifndef STEADY_ENGINE_RANKS_H
#define STEADY_ENGINE_RANKS_H
#include "common/engine/state.h"
typedef struct Ranks Ranks;
typedef enum { REDUCE_SUM, REDUCE_MAXIMUM } Reduction;
static inline void ranks_reduce(Ranks *r, Reduction k, double *v, size_t n) {
    (void)r;
    (void)k;
    (void)v;
    (void)n;
}
#define ranks_errands(a, b, c, d, e) ((void)c, NULL)
#define ranks_reach_errand(a, b, c) (void)0
#define ranks_finish_pass(a) (void)0
#define ranks_owners(a, b) NULL
#define ranks_adjust_footprint(a, b) (void)0
#endif
