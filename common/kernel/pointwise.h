/* The kernels in which no state reads another, so that their chunks may be of any WIDTH that LANES divides. The
 * including file defines that, and the rest as for body.h. */

#define EACH_IN_CHUNK _Pragma("GCC unroll 16") for (size_t lane = 0; lane < WIDTH; lane++)
enum { IS_PADDED = sizeof(Chunk) == LANES * sizeof(Real) }; /* a buffer, to whole chunks */

/* Loads or stores the chunk at `k` of an array of `size` values. */
PRIMITIVE Chunk load_within(const Real *values, size_t k, size_t size) {
    return k + WIDTH <= size ? chunk_load(values + k) : chunk_load_masked(values + k, (1U << (size - k)) - 1);
}

#ifndef chunk_load_some_doubles
PRIMITIVE Chunk chunk_load_some_doubles(const double *values, size_t count) {
    double padded[WIDTH];
    EACH_IN_CHUNK padded[lane] = lane < count ? values[lane] : 0;
    return chunk_load_doubles(padded);
}
#endif

PRIMITIVE void store_within(Real *values, size_t k, size_t size, Chunk chunk) {
    if (k + WIDTH <= size)
        chunk_store(values + k, chunk);
    else
        chunk_store_masked(values + k, (1U << (size - k)) - 1, chunk);
}

/* The same for a buffer, which is padded to a multiple of LANES. */
PRIMITIVE Chunk load_from_buffer(const Real *buffer, size_t k, size_t size) {
    return IS_PADDED ? chunk_load(buffer + k) : load_within(buffer, k, round_up(size, LANES));
}

PRIMITIVE void store_in_buffer(Real *buffer, size_t k, size_t size, Chunk chunk) {
    if (IS_PADDED)
        chunk_store(buffer + k, chunk);
    else
        store_within(buffer, k, round_up(size, LANES), chunk);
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
        store_in_buffer(buffer, k, size, sum);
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
#endif

PRIMITIVE Chunk exit_rates_at(const RelaxSetup *relaxation, size_t k, size_t size) {
    Chunk sum = chunk_splat(relaxation->exit_constant);
    for (size_t i = 0; i < relaxation->exit_addend_count; i++) {
        const double *rates = (const double *)relaxation->exit_addends[i].values + k;
        fetch_soon(rates, FETCH_DISTANCE / 2);
        Chunk chunk = k + WIDTH <= size ? chunk_load_doubles(rates) : chunk_load_some_doubles(rates, size - k);
        sum = chunk_fma(chunk_splat(relaxation->exit_addends[i].scale), chunk, sum);
    }
    return sum;
}

/* new x = (1 - omega) x + omega / E * (rhs + inflow + scale * own sum), or just x in a state that is held. */
PRIMITIVE void prepare_block(const Lane *lane, size_t size, RelaxSetup relaxation) {
    const Real *x = lane->x, *rhs = relaxation.rhs.values, *fixed = relaxation.fixed;
    Real *base = lane->base, *weight = lane->weight;
    Chunk zero = chunk_splat(0), one = chunk_splat(1), omega = chunk_splat(relaxation.omega);
    Chunk rest = chunk_sub(one, omega), scale = chunk_splat(relaxation.diagonal_scale);
    for (size_t k = 0; k < size; k += WIDTH) {
        fetch_soon(x + k, FETCH_DISTANCE);
        Chunk exit_rate = exit_rates_at(&relaxation, k, size), inflow = load_from_buffer(base, k, size);
        if (fixed)
            exit_rate = chunk_if_zero(load_within(fixed, k, size), exit_rate, zero);
        if (rhs)
            inflow = chunk_fma(chunk_splat(relaxation.rhs.scale), load_within(rhs, k, size), inflow);
        Chunk share = chunk_if_zero(exit_rate, zero, chunk_div(omega, exit_rate));
        Chunk kept = chunk_mul(chunk_if_zero(exit_rate, one, rest), load_within(x, k, size));
        store_in_buffer(base, k, size, chunk_fma(share, inflow, kept));
        store_in_buffer(weight, k, size, chunk_mul(share, scale));
    }
}

/* The usual block gets a loop with no tests in it. */
ROUTINE void prepare(const Lane *lane, uint32_t size, const RelaxSetup *relaxation) {
    if (relaxation->fixed || relaxation->rhs.values || relaxation->exit_addend_count != 1) {
        prepare_block(lane, size, *relaxation);
        return;
    }
    Addend exits = *relaxation->exit_addends;
    prepare_block(
        lane, size,
        (RelaxSetup){.omega = relaxation->omega, relaxation->diagonal_scale, relaxation->exit_constant, &exits, 1});
}

ROUTINE BlockChange commit(void *x, void *fresh_values, uint32_t size, bool *fading) {
    const bool is_narrow = sizeof(Real) == sizeof(float);
    Real *buffer = fresh_values, largest[WIDTH];
    Chunk zero = chunk_splat(0), least = chunk_splat(is_narrow ? LEAST_NARROW : LEAST_TRUSTED_PROBABILITY);
    Chunk masses = zero, changes = zero, ratios = zero, faint = zero;
    for (size_t k = 0; k < size; k += WIDTH) {
        Chunk old = load_within(x, k, size), fresh = load_within(buffer, k, size);
        store_within(x, k, size, fresh);
        store_in_buffer(buffer, k, size, old);
        Chunk mass = chunk_abs(fresh), change = chunk_abs(chunk_sub(fresh, old));
        masses = chunk_add(masses, mass);
        changes = chunk_add(changes, change);
        ratios = chunk_max(ratios, chunk_if_less(least, mass, chunk_div(change, mass), zero));
        if (is_narrow)
            faint = chunk_max(faint, chunk_if_less(least, mass, zero, mass));
    }
    BlockChange total = {lane_sum(masses), lane_sum(changes), 0};
    chunk_store(largest, ratios);
    EACH_IN_CHUNK total.relative_change = GREATER(total.relative_change, largest[lane]);
    *fading = is_narrow && lane_sum(faint) > 0;
    return total;
}
