/* The arithmetic of a sweep, once for each instruction set and each precision. What a void pointer leads to are the
 * kernel's own reals: doubles, or floats in a narrow one. A *buffer* is aligned and padded to MOST_LANES of them;
 * any other array is touched only within its length. */
#ifndef STEADY_KERNEL_KERNEL_H
#define STEADY_KERNEL_KERNEL_H

#include "common/base/simd.h"
#include "common/kernel/family.h"
#include "common/kernel/scan.h"
#include "common/matrix/record.h"
#include "common/matrix/sweep.h"

typedef struct {
    const void *values;
    double scale;
} Addend;

/* One block's update, as x[k] = base[k] + weight[k] * (the sum over its own entries). Both are buffers. */
typedef struct {
    void *x, *base, *weight;
    const Kin *kin; /* in all the lanes of a step, where their leaves differ within a family; else NULL */
} Lane;

typedef struct {
    Addend rhs;        /* its values may be NULL */
    const void *fixed; /* may be NULL */
    double omega, diagonal_scale;
    /* The exit rates are a constant plus these addends, which are padded as buffers are. */
    double exit_constant;
    const Addend *exit_addends;
    size_t exit_addend_count;
    bool exits_are_narrow; /* else they are doubles, even for a narrow kernel; it rounds alike */
} RelaxSetup;

/* Starts to bring a line of values into the outer caches. Any address will do. */
static inline void fetch_line(const char *address) {
    enum { OUTER_CACHES = 2 };
    __builtin_prefetch(address, 0, OUTER_CACHES);
}

/* The blocks of the next step, and a source of each. */
typedef struct {
    const char *own[MOST_LANES], *furthest[MOST_LANES];
} Upcoming;

/* chunk_slide moves each value so many lanes up. These lanes get one, and the rest are filled. */
static inline unsigned lanes_after_slide(int by) {
    return (by > 0 ? (unsigned)ALL_LANES << by : (unsigned)ALL_LANES >> -by) & ALL_LANES;
}

/* A narrow value below this is about to lose its digits. */
#define LEAST_NARROW 0x1p-80

typedef struct Kernel {
    const char *name;
    size_t real_bytes;
    uint32_t lane_count;         /* of relax_lanes */
    const struct Kernel *narrow; /* the same in floats */
    /* buffer = constant + the sum of the addends, among which the buffer may be */
    void (*combine)(void *buffer, uint32_t size, double constant, const Addend *addends, size_t count);
    /* buffer += scale * (x times the leaf), for a leaf that is no shift */
    void (*scatter)(void *buffer, const LeafProgram *leaf, const Library *library, const void *x, double scale);
    /* Turns the inflow from other blocks, in `base`, into the terms of the update. */
    void (*prepare)(const Lane *lane, uint32_t size, const RelaxSetup *relaxation);
    /* Updates `count` blocks with one diagonal leaf or family, `passes` times over, and leaves their new values in
     * their bases. The leaf has no entry rates. `work` is a buffer of `lane_count` times the padded size. It reads
     * nothing from far off, so meanwhile it fetches what is `upcoming`, unless that is NULL. */
    void (*relax_lanes)(const LeafProgram *leaf, const Lane *lanes, size_t count, Direction direction, unsigned passes,
                        void *work, const Upcoming *upcoming);
    /* Adds scales[i] times (x times the leaf) to the base of the first `count` of LANES lanes. */
    void (*gather_lanes)(const LeafProgram *leaf, const Lane *lanes, const double *scales, size_t count, void *work);
    /* One pass over one block, in place in the buffer `values`. With a NULL scan, it rounds as relax_lanes does. */
    void (*relax)(const LeafProgram *leaf, const Scan *scan, const Lane *lane, Direction direction, void *values);
    /* The same for a flat block. Each link has the values of its source, and a scale that includes its rate. */
    void (*relax_flat)(const FlatBlock *block, uint32_t size, const Addend *links, const Lane *lane,
                       Direction direction, void *values);
    /* buffer += x times the block */
    void (*gather_flat)(const FlatBlock *block, uint32_t size, const Addend *links, void *buffer);
    /* Swaps x with the buffer of its new values. A narrow kernel only copies them, and sets `fading` where one is below
     * LEAST_NARROW, and not 0. */
    BlockChange (*commit)(void *x, void *buffer, uint32_t size, bool *fading);
} Kernel;

typedef enum { KERNEL_AUTO, KERNEL_AVX512, KERNEL_AVX2, KERNEL_PORTABLE } KernelChoice;
extern const char *const kernel_names[]; /* ends with NULL */

/* NULL where this processor lacks the instructions. */
const Kernel *kernel_choose(KernelChoice choice);
const Kernel *kernel_avx512(void);
const Kernel *kernel_avx2(void);
const Kernel *kernel_portable(void);
extern const Kernel avx2_narrow_kernel, portable_narrow_kernel;
Kernel avx512_narrow_kernel(void); /* takes from AVX2 what works on chunks of LANES floats */

/* Makes this thread treat subnormal numbers, which are a hundred times slower, as 0. Returns the mode to restore. */
unsigned kernel_flush_subnormals(void);
void kernel_restore_mode(unsigned mode);

#endif
