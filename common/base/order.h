/* Comparisons for qsort. */
#ifndef STEADY_BASE_ORDER_H
#define STEADY_BASE_ORDER_H

#include <stdint.h>

/* -1, 0 or 1 as `a` is below, equal to or above `b`. It evaluates both twice. */
#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

static inline int order_int32(const void *a, const void *b) {
    return ORDER(*(const int32_t *)a, *(const int32_t *)b);
}

static inline int order_uint32(const void *a, const void *b) {
    return ORDER(*(const uint32_t *)a, *(const uint32_t *)b);
}

static inline int order_uint64(const void *a, const void *b) {
    return ORDER(*(const uint64_t *)a, *(const uint64_t *)b);
}

static inline int order_double(const void *a, const void *b) {
    return ORDER(*(const double *)a, *(const double *)b);
}

#endif
