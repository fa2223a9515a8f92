/* The kernels in plain C, in floats. */
typedef float Real;
#include "common/kernel/portable_chunk.h"

#include "common/kernel/body.h"

const Kernel portable_narrow_kernel = KERNEL("portable", NULL);
