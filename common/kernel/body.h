/* The kernels of kernel.h, written once. The including file defines KERNEL_NAME, the qualifiers ROUTINE and PRIMITIVE,
 * the type Wide of LANES doubles, its wide_ operations, and real_fma. */

#define EACH_LANE _Pragma("GCC unroll 8") for (size_t lane = 0; lane < LANES; lane++)

/* Loads or stores the chunk at `k` of an array of `size` values. */
PRIMITIVE Chunk load_within(const double *values, size_t k, size_t size) {
    return k + LANES <= size ? wide_load(values + k) : wide_load_masked(values + k, (1U << (size - k)) - 1);
}

PRIMITIVE void store_within(double *values, size_t k, size_t size, Chunk chunk) {
    if (k + LANES <= size)
        wide_store(values + k, chunk);
    else
        wide_store_masked(values + k, (1U << (size - k)) - 1, chunk);
}

ROUTINE void combine(double *buffer, uint32_t size, double constant, const Addend *addends, size_t count) {
    enum { CHUNKS = 4, STRIDE = CHUNKS * LANES };
    size_t k = 0;
    for (; k + STRIDE <= size; k += STRIDE) {
        Chunk sums[CHUNKS] = {wide_splat(constant), wide_splat(constant), wide_splat(constant), wide_splat(constant)};
        for (size_t i = 0; i < count; i++) {
            Chunk scale = wide_splat(addends[i].scale);
#pragma GCC unroll 4
            for (size_t chunk = 0; chunk < CHUNKS; chunk++)
                sums[chunk] = wide_fma(scale, wide_load(addends[i].values + k + chunk * LANES), sums[chunk]);
        }
#pragma GCC unroll 4
        for (size_t chunk = 0; chunk < CHUNKS; chunk++)
            wide_store(buffer + k + chunk * LANES, sums[chunk]);
    }
    for (; k < size; k += LANES) {
        Chunk sum = wide_splat(constant);
        for (size_t i = 0; i < count; i++)
            sum = wide_fma(wide_splat(addends[i].scale), load_within(addends[i].values, k, size), sum);
        wide_store(buffer + k, sum);
    }
}

PRIMITIVE void add_tile(double *buffer, uint32_t place, Chunk rates, const double *sources) {
    double *sums = buffer + place_target(place);
    wide_store(sums, wide_fma(rates, wide_load_masked(sources, place & ALL_LANES), wide_load(sums)));
}

PRIMITIVE double sum_of(const double *values, size_t count) {
    Chunk sums = wide_splat(0);
    for (size_t k = 0; k < count; k += LANES)
        sums = wide_add(sums, load_within(values, k, count));
    double lanes[LANES], sum = 0;
    wide_store(lanes, sums);
    EACH_LANE sum += lanes[lane];
    return sum;
}

ROUTINE void scatter(double *buffer, const LeafProgram *leaf, const Library *library, const double *x, double scale) {
    const double *mixed_rates = rates_in(&library->mixed_rates), *single_rates = rates_in(&library->single_rates);
    for (const LeafRun *run = leaf->runs, *end = run + leaf->run_count; run < end; run++) {
        Chunk rate = wide_splat(scale * run->rate);
        double *sums = buffer + run->target;
        const double *sources = x + run->source;
        for (size_t k = 0, length = run->length; k < length; k += LANES)
            wide_store(sums + k, wide_fma(rate, wide_load(sources + k), wide_load(sums + k)));
    }
    for (const LeafRun *fold = leaf->folds, *end = fold + leaf->fold_count; fold < end; fold++)
        buffer[fold->target] += scale * fold->rate * sum_of(x + fold->source, fold->length);
    Chunk scales = wide_splat(scale);
    for (const Tile *tile = leaf->tiles, *end = tile + leaf->tile_count; tile < end; tile++)
        add_tile(buffer, tile->place, wide_mul(scales, wide_splat(tile->rate)), x + tile->source);
    for (const MixedTile *tile = leaf->mixed, *end = tile + leaf->mixed_count; tile < end; tile++)
        add_tile(buffer, tile->place, wide_mul(scales, wide_load(mixed_rates + tile->rates)), x + tile->source);
    for (const Single *single = leaf->singles, *end = single + leaf->single_count; single < end; single++) {
        LeafEntry entry = single_entry(*single, single_rates);
        buffer[entry.target] = real_fma(scale * entry.rate, x[entry.source], buffer[entry.target]);
    }
}

/* new x = (1 - omega) x + omega / E * (rhs + inflow + scale * own sum), or just x in a state that is held. */
ROUTINE void prepare(const Lane *lane, uint32_t size, const RelaxSetup *relaxation) {
    const double *x = lane->x, *rhs = relaxation->rhs, *fixed = relaxation->fixed;
    double *base = lane->base, *weight = lane->weight;
    Chunk zero = wide_splat(0), one = wide_splat(1), omega = wide_splat(relaxation->omega);
    Chunk rest = wide_splat(1 - relaxation->omega), scale = wide_splat(relaxation->diagonal_scale);
    for (size_t k = 0; k < size; k += LANES) {
        Chunk exit_rate = wide_load(weight + k), inflow = wide_load(base + k);
        if (fixed)
            exit_rate = wide_if_zero(load_within(fixed, k, size), exit_rate, zero);
        if (rhs)
            inflow = wide_add(inflow, load_within(rhs, k, size));
        Chunk share = wide_if_zero(exit_rate, zero, wide_div(omega, exit_rate));
        Chunk kept = wide_mul(wide_if_zero(exit_rate, one, rest), load_within(x, k, size));
        wide_store(base + k, wide_fma(share, inflow, kept));
        wide_store(weight + k, wide_mul(share, scale));
    }
}

/* Chunk k of `work` gets state k of every block. */
PRIMITIVE void interleave(const Lane *lanes, size_t size, double *work) {
    for (size_t first = 0; first < size; first += LANES) {
        Chunk rows[LANES];
        EACH_LANE rows[lane] = load_within(lanes[lane].x, first, size);
        wide_transpose(rows);
        EACH_LANE wide_store(work + (first + lane) * LANES, rows[lane]);
    }
}

PRIMITIVE Chunk row_sum(const LeafProgram *leaf, size_t row, const double *work) {
    uint32_t bits = leaf->source_bits, mask = (1U << bits) - 1;
    Chunk sum = wide_splat(0);
    for (size_t i = leaf->row_starts[row], end = leaf->row_starts[row + 1]; i < end; i++) {
        uint32_t cell = leaf->cells[i];
        sum = wide_fma(wide_splat(leaf->rates[cell >> bits]), wide_load(work + (size_t)(cell & mask) * LANES), sum);
    }
    return sum;
}

ROUTINE void gather_lanes(const LeafProgram *leaf, const Lane *lanes, const double *scales, size_t count,
                          double *work) {
    const LeafProgram own = *leaf; /* a copy that no store can alias */
    interleave(lanes, own.target_count, work);
    for (size_t first = 0; first < own.target_count; first += LANES) {
        Chunk sums[LANES];
        EACH_LANE sums[lane] = row_sum(&own, first + lane, work);
        wide_transpose(sums);
        EACH_LANE if (lane < count) {
            double *base = lanes[lane].base + first;
            wide_store(base, wide_fma(wide_splat(scales[lane]), sums[lane], wide_load(base)));
        }
    }
}

PRIMITIVE void relax_chunk(const LeafProgram *leaf, const Lane *lanes, size_t first, bool backward, bool is_last_pass,
                           double *work) {
    Chunk bases[LANES], weights[LANES];
    EACH_LANE bases[lane] = wide_load(lanes[lane].base + first);
    wide_transpose(bases);
    EACH_LANE weights[lane] = wide_load(lanes[lane].weight + first);
    wide_transpose(weights);
#pragma GCC unroll 8
    for (size_t step = 0; step < LANES; step++) {
        size_t row = backward ? LANES - 1 - step : step;
        bases[row] = wide_fma(weights[row], row_sum(leaf, first + row, work), bases[row]);
        wide_store(work + (first + row) * LANES, bases[row]);
    }
    if (is_last_pass) {
        wide_transpose(bases);
        EACH_LANE wide_store(lanes[lane].base + first, bases[lane]);
    }
}

ROUTINE void relax_lanes(const LeafProgram *leaf, const Lane *lanes, Direction direction, unsigned passes,
                         double *work) {
    const LeafProgram own = *leaf;
    size_t padded = round_up(own.target_count, LANES);
    interleave(lanes, own.target_count, work);
    for (unsigned pass = 1; pass <= passes; pass++) {
        for (size_t first = 0; direction == DIRECTION_FORWARD && first < padded; first += LANES)
            relax_chunk(&own, lanes, first, false, pass == passes, work);
        for (size_t end = padded; direction == DIRECTION_BACKWARD && end > 0; end -= LANES)
            relax_chunk(&own, lanes, end - LANES, true, pass == passes, work);
    }
}

PRIMITIVE void relax_rows(const LeafProgram *leaf, bool by_entry, const Lane *lane, Direction direction,
                          double *values) {
    const uint32_t *starts = leaf->row_starts, *cells = leaf->cells, bits = leaf->source_bits, mask = (1U << bits) - 1;
    const double *rates = leaf->rates, *base = lane->base, *weight = lane->weight;
    size_t size = leaf->target_count, stride = direction == DIRECTION_FORWARD ? 1 : SIZE_MAX;
    double newest = 0; /* a row waits less for it in a register */
    for (size_t k = direction == DIRECTION_FORWARD ? 0 : size - 1; k < size; k += stride) {
        double sum = 0;
        for (size_t i = starts[k], end = starts[k + 1]; i < end; i++) {
            double rate = rates[by_entry ? i : cells[i] >> bits];
            if (__builtin_expect((cells[i] & mask) == k - stride, 0))
                sum = real_fma(rate, newest, sum);
            else
                sum = real_fma(rate, values[cells[i] & mask], sum);
        }
        values[k] = newest = real_fma(weight[k], sum, base[k]);
    }
}

ROUTINE void relax(const LeafProgram *leaf, const Lane *lane, Direction direction, double *values) {
    if (leaf->has_entry_rates)
        relax_rows(leaf, true, lane, direction, values);
    else
        relax_rows(leaf, false, lane, direction, values);
}

/* The sum waits less for a plain addition than for a fused one. */
PRIMITIVE double flat_row_sum(const FlatBlock *block, bool by_entry, size_t first, size_t end, LinkedBlocks links) {
    double sum = 0;
    for (size_t i = first; i < end; i++) {
        size_t link = block->entries[i] >> FLAT_BLOCK_BITS;
        sum += block->rates[by_entry ? i : link] * links[link][block->entries[i] & FLAT_OFFSET_MASK];
    }
    return sum;
}

PRIMITIVE void relax_flat_rows(FlatBlock block, bool by_entry, size_t size, LinkedBlocks links, Lane lane,
                               Direction direction, double *values) {
    for (size_t k = 0, at = 0; direction == DIRECTION_FORWARD && k < size; k++) {
        size_t first = at;
        at += block.lengths[block.kinds[k]];
        values[k] = real_fma(lane.weight[k], flat_row_sum(&block, by_entry, first, at, links), lane.base[k]);
    }
    for (size_t k = size, at = block.counts->entry_count; direction == DIRECTION_BACKWARD && k-- > 0;) {
        size_t end = at;
        at -= block.lengths[block.kinds[k]];
        values[k] = real_fma(lane.weight[k], flat_row_sum(&block, by_entry, at, end, links), lane.base[k]);
    }
}

ROUTINE void relax_flat(const FlatBlock *block, uint32_t size, LinkedBlocks links, const Lane *lane,
                        Direction direction, double *values) {
    if (block->counts->has_entry_rates)
        relax_flat_rows(*block, true, size, links, *lane, direction, values);
    else
        relax_flat_rows(*block, false, size, links, *lane, direction, values);
}

PRIMITIVE void gather_flat_rows(FlatBlock block, bool by_entry, size_t size, LinkedBlocks links, double *out) {
    for (size_t k = 0, at = 0; k < size; k++) {
        size_t first = at;
        at += block.lengths[block.kinds[k]];
        out[k] = flat_row_sum(&block, by_entry, first, at, links);
    }
}

ROUTINE void gather_flat(const FlatBlock *block, uint32_t size, LinkedBlocks links, double *out) {
    if (block->counts->has_entry_rates)
        gather_flat_rows(*block, true, size, links, out);
    else
        gather_flat_rows(*block, false, size, links, out);
}

ROUTINE BlockChange commit(double *x, double *buffer, uint32_t size) {
    Chunk zero = wide_splat(0), least = wide_splat(LEAST_TRUSTED_PROBABILITY), masses = zero, changes = zero,
          ratios = zero;
    for (size_t k = 0; k < size; k += LANES) {
        Chunk old = load_within(x, k, size), fresh = load_within(buffer, k, size);
        store_within(x, k, size, fresh);
        wide_store(buffer + k, old);
        Chunk mass = wide_abs(fresh), change = wide_abs(wide_sub(fresh, old));
        masses = wide_add(masses, mass);
        changes = wide_add(changes, change);
        ratios = wide_max(ratios, wide_if_less(least, mass, wide_div(change, mass), zero));
    }
    double totals[3][LANES];
    wide_store(totals[0], masses);
    wide_store(totals[1], changes);
    wide_store(totals[2], ratios);
    BlockChange total = {0};
    EACH_LANE total = (BlockChange){total.mass + totals[0][lane], total.change + totals[1][lane],
                                    GREATER(total.relative_change, totals[2][lane])};
    return total;
}

static const Kernel kernel = {KERNEL_NAME,  combine, scatter,    prepare,     relax_lanes,
                              gather_lanes, relax,   relax_flat, gather_flat, commit};
