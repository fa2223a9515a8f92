/* For the few loops outside the kernels that run over whole vectors in every cycle. */
#ifndef STEADY_BASE_SIMD_H
#define STEADY_BASE_SIMD_H

#include <stddef.h>
#include <stdint.h> /* defines __GLIBC__ */

/* Compiles a function for each SIMD width, to be picked at load time. That is too early for ThreadSanitizer. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define WIDE __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define WIDE
#endif

enum { CACHE_LINE_BYTES = 64, LINE_REALS = CACHE_LINE_BYTES / sizeof(double) };
/* Such an inner loop becomes SIMD code of any width. */
#define EACH_IN_LINE for (size_t lane = 0; lane < LINE_REALS; lane++)

/* In bytes. A loop that does much for each line of several arrays outruns the processor's own fetching. */
enum { FETCH_DISTANCE = 2048 };

/* Starts to load the line so many bytes further on, which need not exist. */
static inline __attribute__((always_inline)) void fetch_soon(const void *address, ptrdiff_t bytes) {
    __builtin_prefetch((const void *)((uintptr_t)address + (uintptr_t)bytes)); // NOLINT(performance-no-int-to-ptr)
}

#endif
