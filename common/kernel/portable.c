/* The kernels in plain C, in doubles. */
typedef double Real;
#include "common/kernel/portable_chunk.h"

#include "common/kernel/body.h"

const Kernel *kernel_portable(void) {
    static const Kernel kernel = KERNEL("portable", &portable_narrow_kernel);
    return &kernel;
}
