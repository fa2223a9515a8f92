#include "common/kernel/kernel.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

const char *const kernel_names[] = {"auto", "avx512", "avx2", "portable", NULL};

const Kernel *kernel_choose(KernelChoice choice) {
    const Kernel *const kernels[] = {NULL, kernel_avx512(), kernel_avx2(), kernel_portable()};
    if (choice != KERNEL_AUTO)
        return kernels[choice];
    const Kernel *const *best = kernels;
    while (!*best)
        best++;
    return *best;
}

#ifdef __x86_64__
unsigned kernel_flush_subnormals(void) {
    enum { FLUSH_RESULTS = 0x8000, FLUSH_OPERANDS = 0x40 };
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | FLUSH_RESULTS | FLUSH_OPERANDS);
    return mode;
}

void kernel_restore_mode(unsigned mode) {
    _mm_setcsr(mode);
}
#else
unsigned kernel_flush_subnormals(void) {
    return 0;
}

void kernel_restore_mode(unsigned mode) {
    (void)mode;
}
#endif
