/* Gauss-Seidel on the own entries of one block, row by row or by a scan. Part of body.h. */

/* Rows from `first` up to `end`, in place. */
PRIMITIVE void relax_rows(const LeafProgram *leaf, bool by_entry, const Lane *lane, Direction direction, size_t first,
                          size_t end, Real *values) {
    const uint32_t *starts = leaf->row_starts, *cells = leaf->cells, bits = leaf->source_bits, mask = (1U << bits) - 1;
    const Real *rates = reals_of(leaf->rates, leaf->narrow_rates), *base = lane->base, *weight = lane->weight;
    size_t stride = direction == DIRECTION_FORWARD ? 1 : SIZE_MAX, k = direction == DIRECTION_FORWARD ? first : end - 1;
    Real newest = k - stride < leaf->target_count ? values[k - stride] : 0; /* a row waits less for it in a register */
    for (; k - first < end - first; k += stride) {
        Real sum = 0;
        fetch_soon(cells + starts[k], (ptrdiff_t)stride * FETCH_DISTANCE / 2);
        for (size_t i = starts[k], last = starts[k + 1]; i < last; i++) {
            Real rate = rates[by_entry ? i : cells[i] >> bits];
            if (__builtin_expect((cells[i] & mask) == k - stride, 0))
                sum = real_fma(rate, newest, sum);
            else
                sum = real_fma(rate, values[cells[i] & mask], sum);
        }
        values[k] = newest = real_fma(weight[k], sum, base[k]);
    }
}

ROUTINE void relax_some(const LeafProgram *leaf, const Lane *lane, Direction direction, size_t first, size_t end,
                        Real *values) {
    if (leaf->has_entry_rates)
        relax_rows(leaf, true, lane, direction, first, end, values);
    else
        relax_rows(leaf, false, lane, direction, first, end, values);
}

PRIMITIVE Chunk add_band(Chunk sum, ScanBand band, const Real *rates, const Real *values) {
    return chunk_fma(chunk_load(rates + band.rates), chunk_load_masked(values + band.source, band.mask), sum);
}

/* x[k] = sums[k] + factors[k] * x[k - 1], where x[-1] is the last of `before`; or its mirror image. Only the last
 * step waits for the chunk before. */
PRIMITIVE Chunk recur(Chunk sums, Chunk factors, Chunk before, bool backward) {
#pragma GCC unroll 3
    for (int reach = 1; reach < LANES; reach *= 2) {
        sums = chunk_fma(factors, chunk_slide(sums, backward ? -reach : reach, 0), sums);
        factors = chunk_mul(factors, chunk_slide(factors, backward ? -reach : reach, 1));
    }
    return chunk_fma(factors, chunk_spread(before, backward ? 0 : LANES - 1), sums);
}

PRIMITIVE void scan_chunks(const LeafProgram *leaf, Scan own, const Lane *lane, Direction direction, Real *values) {
    const Real *rates = reals_of(own.rates, own.narrow_rates), *base = lane->base, *weight = lane->weight;
    size_t size = leaf->target_count, count = round_up(size, LANES) / LANES;
    bool backward = direction == DIRECTION_BACKWARD;
    Chunk newest = chunk_splat(0);
    for (size_t number = backward ? count - 1 : 0; number < count; number += backward ? SIZE_MAX : 1) {
        const ScanChunk *chunk = &own.chunks[number];
        size_t first = number * LANES;
        if (chunk->is_knotted) {
            relax_some(leaf, lane, direction, first, LESSER(first + LANES, size), values);
            newest = load_within(values, first, size);
            continue;
        }
        Chunk sum = add_band(chunk_splat(0), chunk->nearest[!backward], rates, values);
        for (const ScanBand *band = own.bands + chunk->first, *end = own.bands + chunk->end; band < end; band++)
            sum = add_band(sum, *band, rates, values);
        Chunk weights = chunk_load(weight + first);
        newest = recur(chunk_fma(weights, sum, chunk_load(base + first)),
                       chunk_mul(weights, chunk_load(rates + chunk->nearest[backward].rates)), newest, backward);
        chunk_store(values + first, newest);
    }
}

ROUTINE void relax(const LeafProgram *leaf, const Scan *scan, const Lane *lane, Direction direction, void *values) {
    if (!scan)
        relax_some(leaf, lane, direction, 0, leaf->target_count, values);
    else if (direction == DIRECTION_FORWARD)
        scan_chunks(leaf, *scan, lane, DIRECTION_FORWARD, values);
    else
        scan_chunks(leaf, *scan, lane, DIRECTION_BACKWARD, values);
}
