/* The kernels of kernel.h, written once, here and in the files below. The including file defines the qualifiers ROUTINE
 * and PRIMITIVE, the type Real, the type Chunk of LANES reals, its chunk_ operations, and real_fma. KERNEL then makes
 * its table. */

#define WIDTH LANES
#include "common/kernel/pointwise.h"

#include "common/kernel/lanes.h"
#include "common/kernel/own_rows.h"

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

PRIMITIVE void gather_interleaved(LaneRows rows, const Lane *lanes, const double *scales, size_t count,
                                  const Real *work) {
    for (size_t first = 0; first < rows.leaf.target_count; first += LANES) {
        Chunk sums[LANES];
        EACH_IN_CHUNK sums[lane] = row_sum(&rows, first + lane, work);
        chunk_transpose(sums);
        EACH_IN_CHUNK if (lane < count) {
            Real *base = (Real *)lanes[lane].base + first;
            chunk_store(base, chunk_fma(chunk_splat(scales[lane]), sums[lane], chunk_load(base)));
        }
    }
}

ROUTINE void gather_lanes(const LeafProgram *leaf, const Lane *lanes, const double *scales, size_t count, void *work) {
    Chunk kinds[MOST_KINDS];
    interleave(lanes, leaf->target_count, work);
    if (lanes->kin)
        gather_interleaved(rows_of_family(leaf, lanes, kinds), lanes, scales, count, work);
    else
        gather_interleaved((LaneRows){*leaf, NULL}, lanes, scales, count, work);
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
        name, sizeof(Real), LANES, narrow, combine, scatter, prepare, relax_lanes, gather_lanes, relax, relax_flat,    \
            gather_flat, commit                                                                                        \
    }
