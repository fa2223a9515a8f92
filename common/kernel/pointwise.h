/* The kernels in which no state reads another, so that their chunks may be of any WIDTH that LANES divides. The
 * including file defines that, and the rest as for body.h. */

#define EACH_IN_CHUNK _Pragma("GCC unroll 16") for (size_t lane = 0; lane < WIDTH; lane++)
#define EACH_OF_CHUNKS _Pragma("GCC unroll 4") for (size_t chunk = 0; chunk < chunks; chunk++)

/* Loads or stores the chunk at `k` of an array of `size` values. */
PRIMITIVE Chunk load_within(const Real *values, size_t k, size_t size) {
    return k + WIDTH <= size ? chunk_load(values + k) : chunk_load_masked(values + k, (1U << (size - k)) - 1);
}

PRIMITIVE void store_within(Real *values, size_t k, size_t size, Chunk chunk) {
    if (k + WIDTH <= size)
        chunk_store(values + k, chunk);
    else
        chunk_store_masked(values + k, (1U << (size - k)) - 1, chunk);
}

ROUTINE void combine(void *out, uint32_t size, double constant, const Addend *addends, size_t count) {
    Real *buffer = out;
    enum { CHUNKS = 4, STRIDE = CHUNKS * WIDTH };
    size_t k = 0;
    for (; k + STRIDE <= size; k += STRIDE) {
        Chunk sums[CHUNKS] = {chunk_splat(constant), chunk_splat(constant), chunk_splat(constant),
                              chunk_splat(constant)};
        for (size_t i = 0; i < count; i++) {
            Chunk scale = chunk_splat(addends[i].scale);
#pragma GCC unroll 4
            for (size_t at = 0; at < STRIDE * sizeof(Real); at += CACHE_LINE_BYTES)
                fetch_soon((const Real *)addends[i].values + k, (ptrdiff_t)at + FETCH_DISTANCE / 2);
#pragma GCC unroll 4
            for (size_t chunk = 0; chunk < CHUNKS; chunk++)
                sums[chunk] =
                    chunk_fma(scale, chunk_load((const Real *)addends[i].values + k + chunk * WIDTH), sums[chunk]);
        }
#pragma GCC unroll 4
        for (size_t chunk = 0; chunk < CHUNKS; chunk++)
            chunk_store(buffer + k + chunk * WIDTH, sums[chunk]);
    }
    for (; k < size; k += WIDTH) {
        Chunk sum = chunk_splat(constant);
        for (size_t i = 0; i < count; i++)
            sum = chunk_fma(chunk_splat(addends[i].scale), load_within(addends[i].values, k, size), sum);
        chunk_store(buffer + k, sum);
    }
}

#ifndef lane_sum
PRIMITIVE double lane_sum(Chunk chunk) {
    Real lanes[WIDTH];
    double sum = 0;
    chunk_store(lanes, chunk);
    EACH_IN_CHUNK sum += lanes[lane];
    return sum;
}

PRIMITIVE double lane_maximum(Chunk chunk) {
    Real lanes[WIDTH], largest = 0;
    chunk_store(lanes, chunk);
    EACH_IN_CHUNK largest = GREATER(largest, lanes[lane]);
    return largest;
}
#endif

enum { STRETCH = 4 }; /* chunks that share the cost of a loop over addends */

/* For `chunks` chunks from k on. */
PRIMITIVE void sum_exit_rates(const RelaxSetup *relaxation, size_t k, size_t chunks, Chunk *sums) {
    EACH_OF_CHUNKS sums[chunk] = chunk_splat(relaxation->exit_constant);
    for (size_t i = 0; i < relaxation->exit_addend_count; i++) {
        const void *rates = relaxation->exit_addends[i].values;
        Chunk scale = chunk_splat(relaxation->exit_addends[i].scale);
        if (sizeof(Real) == sizeof(float) && relaxation->exits_are_narrow)
            EACH_OF_CHUNKS sums[chunk] =
                chunk_fma(scale, chunk_load((const Real *)rates + k + chunk * WIDTH), sums[chunk]);
        else
            EACH_OF_CHUNKS sums[chunk] =
                chunk_fma(scale, chunk_load_doubles((const double *)rates + k + chunk * WIDTH), sums[chunk]);
    }
}

/* new x = (1 - omega) x + omega / E * (rhs + inflow + scale * own sum), or just x in a state that is held. */
PRIMITIVE void prepare_chunks(Lane lane, size_t first, size_t size, size_t chunks, const RelaxSetup *relaxation) {
    const Real *x = lane.x, *rhs = relaxation->rhs.values, *fixed = relaxation->fixed;
    Chunk zero = chunk_splat(0), one = chunk_splat(1), omega = chunk_splat(relaxation->omega), exit_rates[STRETCH];
    sum_exit_rates(relaxation, first, chunks, exit_rates);
    EACH_OF_CHUNKS {
        size_t k = first + chunk * WIDTH, end = chunks > 1 ? k + WIDTH : size;
        fetch_soon(x + k, FETCH_DISTANCE);
        Chunk exit_rate = exit_rates[chunk], inflow = chunk_load((Real *)lane.base + k);
        if (fixed)
            exit_rate = chunk_if_zero(load_within(fixed, k, end), exit_rate, zero);
        if (rhs)
            inflow = chunk_fma(chunk_splat(relaxation->rhs.scale), load_within(rhs, k, end), inflow);
        Chunk share = chunk_if_zero(exit_rate, zero, chunk_div(omega, exit_rate));
        Chunk kept = chunk_mul(chunk_if_zero(exit_rate, one, chunk_sub(one, omega)), load_within(x, k, end));
        chunk_store((Real *)lane.base + k, chunk_fma(share, inflow, kept));
        chunk_store((Real *)lane.weight + k, chunk_mul(share, chunk_splat(relaxation->diagonal_scale)));
    }
}

PRIMITIVE void prepare_block(Lane lane, size_t size, RelaxSetup relaxation) {
    size_t k = 0;
    for (size_t stride = (size_t)STRETCH * WIDTH; k + stride <= size; k += stride)
        prepare_chunks(lane, k, size, STRETCH, &relaxation);
    for (; k < size; k += WIDTH)
        prepare_chunks(lane, k, size, 1, &relaxation);
}

/* The usual block gets a loop with no tests in it. */
ROUTINE void prepare(const Lane *lane, uint32_t size, const RelaxSetup *relaxation) {
    RelaxSetup usual = *relaxation;
    usual.fixed = usual.rhs.values = NULL;
    if (relaxation->fixed || relaxation->rhs.values)
        prepare_block(*lane, size, *relaxation);
    else
        prepare_block(*lane, size, usual);
}

typedef struct {
    Chunk masses, changes, ratios, faint;
} CommitSums;

PRIMITIVE void commit_chunk(Real *x, Real *buffer, size_t k, size_t size, CommitSums *sums) {
    const bool is_narrow = sizeof(Real) == sizeof(float);
    Chunk zero = chunk_splat(0), least = chunk_splat(is_narrow ? LEAST_NARROW : LEAST_TRUSTED_PROBABILITY);
    Chunk old = load_within(x, k, size), fresh = load_within(buffer, k, size);
    store_within(x, k, size, fresh);
    if (!is_narrow)
        chunk_store(buffer + k, old);
    Chunk mass = chunk_abs(fresh), change = chunk_abs(chunk_sub(fresh, old));
    sums->masses = chunk_add(sums->masses, mass);
    sums->changes = chunk_add(sums->changes, change);
    sums->ratios = chunk_max(sums->ratios, chunk_if_less(least, mass, chunk_div(change, mass), zero));
    if (is_narrow)
        sums->faint = chunk_max(sums->faint, chunk_if_less(least, mass, zero, mass));
}

ROUTINE BlockChange commit(void *x, void *buffer, uint32_t size, bool *fading) {
    CommitSums sums = {chunk_splat(0), chunk_splat(0), chunk_splat(0), chunk_splat(0)};
    size_t k = 0;
    for (; k + WIDTH <= size; k += WIDTH)
        commit_chunk(x, buffer, k, k + WIDTH, &sums);
    if (k < size)
        commit_chunk(x, buffer, k, size, &sums);
    *fading = sizeof(Real) == sizeof(float) && lane_sum(sums.faint) > 0;
    return (BlockChange){lane_sum(sums.masses), lane_sum(sums.changes), lane_maximum(sums.ratios)};
}
