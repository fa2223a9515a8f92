/* The kernels of kernel.h, written once, here and in pointwise.h. The including file defines the qualifiers ROUTINE and
 * PRIMITIVE, the type Real, the type Chunk of LANES reals, its chunk_ operations, and real_fma. KERNEL then makes its
 * table. */

#define WIDTH LANES
#include "common/kernel/pointwise.h"

#define EACH_LANE _Pragma("GCC unroll 8") for (size_t lane = 0; lane < LANES; lane++)

PRIMITIVE void add_tile(Real *buffer, uint32_t place, Chunk rates, const Real *sources) {
    Real *sums = buffer + place_target(place);
    fetch_soon(sources, FETCH_DISTANCE);
    chunk_store(sums, chunk_fma(rates, chunk_load_masked(sources, place & ALL_LANES), chunk_load(sums)));
}

PRIMITIVE double sum_of(const Real *values, size_t count) {
    Chunk sums = chunk_splat(0);
    for (size_t k = 0; k < count; k += LANES)
        sums = chunk_add(sums, load_within(values, k, count));
    return lane_sum(sums);
}

ROUTINE void scatter(void *out, const LeafProgram *leaf, const Library *library, const void *in, double scale) {
    Real *buffer = out;
    const Real *x = in;
    const double *mixed_rates = rates_in(&library->mixed_rates), *single_rates = rates_in(&library->single_rates);
    for (const LeafRun *run = leaf->runs, *end = run + leaf->run_count; run < end; run++) {
        Chunk rate = chunk_splat(scale * run->rate);
        Real *sums = buffer + run->target;
        const Real *sources = x + run->source;
        for (size_t k = 0, length = run->length; k < length; k += LANES) {
            fetch_soon(sources + k, FETCH_DISTANCE);
            chunk_store(sums + k, chunk_fma(rate, chunk_load(sources + k), chunk_load(sums + k)));
        }
    }
    for (const LeafRun *fold = leaf->folds, *end = fold + leaf->fold_count; fold < end; fold++)
        buffer[fold->target] += (Real)(scale * fold->rate * sum_of(x + fold->source, fold->length));
    Chunk scales = chunk_splat(scale);
    for (const Tile *tile = leaf->tiles, *end = tile + leaf->tile_count; tile < end; tile++) {
        fetch_soon(tile, FETCH_DISTANCE / 2);
        add_tile(buffer, tile->place, chunk_splat(scale * tile->rate), x + tile->source);
    }
    for (const MixedTile *tile = leaf->mixed, *end = tile + leaf->mixed_count; tile < end; tile++)
        add_tile(buffer, tile->place, chunk_mul(scales, chunk_load_doubles(mixed_rates + tile->rates)),
                 x + tile->source);
    for (const Single *single = leaf->singles, *end = single + leaf->single_count; single < end; single++) {
        LeafEntry entry = single_entry(*single, single_rates);
        buffer[entry.target] = real_fma((Real)(scale * entry.rate), x[entry.source], buffer[entry.target]);
    }
}

/* Chunk k of `work` gets state k of every block. */
PRIMITIVE void interleave(const Lane *lanes, size_t size, Real *work) {
    for (size_t first = 0; first < size; first += LANES) {
        Chunk rows[LANES];
        EACH_LANE rows[lane] = load_within(lanes[lane].x, first, size);
        chunk_transpose(rows);
        EACH_LANE chunk_store(work + (first + lane) * LANES, rows[lane]);
    }
}

PRIMITIVE const Real *rates_of(const LeafProgram *leaf) {
    return sizeof(Real) == sizeof(float) ? (const void *)leaf->narrow_rates : (const void *)leaf->rates;
}

PRIMITIVE Chunk row_sum(const LeafProgram *leaf, size_t row, const Real *work) {
    uint32_t bits = leaf->source_bits, mask = (1U << bits) - 1;
    Chunk sum = chunk_splat(0);
    for (size_t i = leaf->row_starts[row], end = leaf->row_starts[row + 1]; i < end; i++) {
        uint32_t cell = leaf->cells[i];
        sum =
            chunk_fma(chunk_splat(rates_of(leaf)[cell >> bits]), chunk_load(work + (size_t)(cell & mask) * LANES), sum);
    }
    return sum;
}

ROUTINE void gather_lanes(const LeafProgram *leaf, const Lane *lanes, const double *scales, size_t count, void *work) {
    const LeafProgram own = *leaf; /* a copy that no store can alias */
    interleave(lanes, own.target_count, work);
    for (size_t first = 0; first < own.target_count; first += LANES) {
        Chunk sums[LANES];
        EACH_LANE sums[lane] = row_sum(&own, first + lane, work);
        chunk_transpose(sums);
        EACH_LANE if (lane < count) {
            Real *base = (Real *)lanes[lane].base + first;
            chunk_store(base, chunk_fma(chunk_splat(scales[lane]), sums[lane], chunk_load(base)));
        }
    }
}

PRIMITIVE void relax_chunk(const LeafProgram *leaf, const Lane *lanes, size_t first, bool backward, bool is_last_pass,
                           Real *work) {
    Chunk bases[LANES], weights[LANES];
    EACH_LANE bases[lane] = chunk_load((Real *)lanes[lane].base + first);
    chunk_transpose(bases);
    EACH_LANE weights[lane] = chunk_load((Real *)lanes[lane].weight + first);
    chunk_transpose(weights);
#pragma GCC unroll 8
    for (size_t step = 0; step < LANES; step++) {
        size_t row = backward ? LANES - 1 - step : step;
        bases[row] = chunk_fma(weights[row], row_sum(leaf, first + row, work), bases[row]);
        chunk_store(work + (first + row) * LANES, bases[row]);
    }
    if (is_last_pass) {
        chunk_transpose(bases);
        EACH_LANE chunk_store((Real *)lanes[lane].base + first, bases[lane]);
    }
}

PRIMITIVE void fetch_lines(const Upcoming *upcoming, size_t k) {
    if (!upcoming || k * sizeof(Real) % CACHE_LINE_BYTES != 0)
        return;
#pragma GCC unroll 16
    for (size_t i = 0; i < FETCHED_BLOCKS; i++)
        fetch_line(upcoming->values[i] + k * sizeof(Real));
}

ROUTINE void relax_lanes(const LeafProgram *leaf, const Lane *lanes, Direction direction, unsigned passes, void *work,
                         const Upcoming *upcoming) {
    const LeafProgram own = *leaf;
    size_t padded = round_up(own.target_count, LANES);
    interleave(lanes, own.target_count, work);
    for (unsigned pass = 1; pass <= passes; pass++) {
        for (size_t done = 0; direction == DIRECTION_FORWARD && done < padded; done += LANES) {
            fetch_lines(upcoming, done);
            relax_chunk(&own, lanes, done, false, pass == passes, work);
        }
        for (size_t done = 0; direction == DIRECTION_BACKWARD && done < padded; done += LANES) {
            fetch_lines(upcoming, done);
            relax_chunk(&own, lanes, padded - LANES - done, true, pass == passes, work);
        }
    }
}

PRIMITIVE void relax_rows(const LeafProgram *leaf, bool by_entry, const Lane *lane, Direction direction, Real *values) {
    const uint32_t *starts = leaf->row_starts, *cells = leaf->cells, bits = leaf->source_bits, mask = (1U << bits) - 1;
    const Real *rates = rates_of(leaf), *base = lane->base, *weight = lane->weight;
    size_t size = leaf->target_count, stride = direction == DIRECTION_FORWARD ? 1 : SIZE_MAX;
    Real newest = 0; /* a row waits less for it in a register */
    for (size_t k = direction == DIRECTION_FORWARD ? 0 : size - 1; k < size; k += stride) {
        Real sum = 0;
        fetch_soon(cells + starts[k], (ptrdiff_t)stride * FETCH_DISTANCE / 2);
        for (size_t i = starts[k], end = starts[k + 1]; i < end; i++) {
            Real rate = rates[by_entry ? i : cells[i] >> bits];
            if (__builtin_expect((cells[i] & mask) == k - stride, 0))
                sum = real_fma(rate, newest, sum);
            else
                sum = real_fma(rate, values[cells[i] & mask], sum);
        }
        values[k] = newest = real_fma(weight[k], sum, base[k]);
    }
}

ROUTINE void relax(const LeafProgram *leaf, const Lane *lane, Direction direction, void *values) {
    if (leaf->has_entry_rates)
        relax_rows(leaf, true, lane, direction, values);
    else
        relax_rows(leaf, false, lane, direction, values);
}

PRIMITIVE double flat_product(const FlatBlock *block, bool by_entry, size_t i, const Addend *links) {
    Addend link = links[block->entries[i] >> FLAT_BLOCK_BITS];
    double product = link.scale * ((const Real *)link.values)[block->entries[i] & FLAT_OFFSET_MASK];
    return by_entry ? product * block->rates[i] : product;
}

/* The sum waits less for a plain addition than for a fused one. */
PRIMITIVE Real flat_row_sum(const FlatBlock *block, bool by_entry, size_t first, size_t end, const Addend *links) {
    double sum = 0;
    for (size_t i = first; i < end; i++)
        sum += flat_product(block, by_entry, i, links);
    return (Real)sum;
}

PRIMITIVE void relax_flat_rows(FlatBlock block, bool by_entry, size_t size, const Addend *links, const Lane *lane,
                               Direction direction, Real *values) {
    const Real *base = lane->base, *weight = lane->weight;
    for (size_t k = 0, at = 0; direction == DIRECTION_FORWARD && k < size; k++) {
        size_t first = at;
        at += block.lengths[block.kinds[k]];
        values[k] = real_fma(weight[k], flat_row_sum(&block, by_entry, first, at, links), base[k]);
    }
    for (size_t k = size, at = block.counts->entry_count; direction == DIRECTION_BACKWARD && k-- > 0;) {
        size_t end = at;
        at -= block.lengths[block.kinds[k]];
        values[k] = real_fma(weight[k], flat_row_sum(&block, by_entry, at, end, links), base[k]);
    }
}

ROUTINE void relax_flat(const FlatBlock *block, uint32_t size, const Addend *links, const Lane *lane,
                        Direction direction, void *values) {
    if (block->counts->has_entry_rates)
        relax_flat_rows(*block, true, size, links, lane, direction, values);
    else
        relax_flat_rows(*block, false, size, links, lane, direction, values);
}

PRIMITIVE void gather_flat_rows(FlatBlock block, bool by_entry, size_t size, const Addend *links, Real *out) {
    for (size_t k = 0, at = 0; k < size; k++) {
        size_t first = at;
        at += block.lengths[block.kinds[k]];
        out[k] += flat_row_sum(&block, by_entry, first, at, links);
    }
}

ROUTINE void gather_flat(const FlatBlock *block, uint32_t size, const Addend *links, void *out) {
    if (block->counts->has_entry_rates)
        gather_flat_rows(*block, true, size, links, out);
    else
        gather_flat_rows(*block, false, size, links, out);
}

#define KERNEL(name, narrow)                                                                                           \
    {                                                                                                                  \
        name, sizeof(Real), narrow, combine, scatter, prepare, relax_lanes, gather_lanes, relax, relax_flat,           \
            gather_flat, commit                                                                                        \
    }
