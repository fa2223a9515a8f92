/* Gauss-Seidel on WIDTH like blocks at once, each in a SIMD lane. Follows pointwise.h, and needs chunk_transpose. */

PRIMITIVE const Real *reals_of(const double *rates, const float *narrow_rates) {
    return sizeof(Real) == sizeof(float) ? (const void *)narrow_rates : (const void *)rates;
}

/* Chunk k of `work` gets state k of every block. */
PRIMITIVE void interleave(const Lane *lanes, size_t size, Real *work) {
    for (size_t first = 0; first < size; first += WIDTH) {
        Chunk rows[WIDTH];
        if (first + WIDTH <= size)
            EACH_IN_CHUNK rows[lane] = chunk_load((const Real *)lanes[lane].x + first);
        else
            EACH_IN_CHUNK rows[lane] = load_within(lanes[lane].x, first, size);
        chunk_transpose(rows);
        EACH_IN_CHUNK chunk_store(work + (first + lane) * WIDTH, rows[lane]);
    }
}

/* The rows that the lanes share. It is a copy, which no store can alias. */
typedef struct {
    LeafProgram leaf;
    const Chunk *kinds; /* for a family: the rates of each, by lane */
} LaneRows;

PRIMITIVE LaneRows rows_of_family(const LeafProgram *leaf, const Lane *lanes, Chunk *kinds) {
    LaneRows rows = {*leaf, kinds};
    rows.leaf.cells = lanes->kin->cells;
    for (size_t first = 0; first < lanes->kin->kind_count; first += WIDTH) {
        EACH_IN_CHUNK kinds[first + lane] = chunk_load_doubles(lanes[lane].kin->rates + first);
        chunk_transpose(kinds + first);
    }
    return rows;
}

PRIMITIVE Chunk row_sum(const LaneRows *rows, size_t row, const Real *work) {
    const LeafProgram *leaf = &rows->leaf;
    const Real *rates = reals_of(leaf->rates, leaf->narrow_rates);
    uint32_t bits = leaf->source_bits, mask = (1U << bits) - 1;
    Chunk sum = chunk_splat(0);
    for (size_t i = leaf->row_starts[row], end = leaf->row_starts[row + 1]; i < end; i++) {
        uint32_t cell = leaf->cells[i];
        sum = chunk_fma(rows->kinds ? rows->kinds[cell >> bits] : chunk_splat(rates[cell >> bits]),
                        chunk_load(work + (size_t)(cell & mask) * WIDTH), sum);
    }
    return sum;
}

PRIMITIVE void relax_chunk(const LaneRows *rows, const Lane *lanes, size_t first, bool backward, bool is_last_pass,
                           Real *work) {
    Chunk bases[WIDTH], weights[WIDTH];
    EACH_IN_CHUNK bases[lane] = chunk_load((Real *)lanes[lane].base + first);
    chunk_transpose(bases);
    EACH_IN_CHUNK weights[lane] = chunk_load((Real *)lanes[lane].weight + first);
    chunk_transpose(weights);
    EACH_IN_CHUNK {
        size_t row = backward ? WIDTH - 1 - lane : lane;
        bases[row] = chunk_fma(weights[row], row_sum(rows, first + row, work), bases[row]);
        chunk_store(work + (first + row) * WIDTH, bases[row]);
    }
    if (is_last_pass) {
        chunk_transpose(bases);
        EACH_IN_CHUNK chunk_store((Real *)lanes[lane].base + first, bases[lane]);
    }
}

PRIMITIVE void fetch_lines(const Upcoming *upcoming, size_t k) {
    if (!upcoming || k * sizeof(Real) % CACHE_LINE_BYTES != 0)
        return;
    EACH_IN_CHUNK {
        fetch_line(upcoming->own[lane] + k * sizeof(Real));
        fetch_line(upcoming->furthest[lane] + k * sizeof(Real));
    }
}

PRIMITIVE void relax_interleaved(LaneRows rows, const Lane *lanes, Direction direction, unsigned passes, Real *work,
                                 const Upcoming *upcoming) {
    size_t padded = round_up(rows.leaf.target_count, WIDTH);
    for (unsigned pass = 1; pass <= passes; pass++) {
        for (size_t done = 0; direction == DIRECTION_FORWARD && done < padded; done += WIDTH) {
            fetch_lines(upcoming, done);
            relax_chunk(&rows, lanes, done, false, pass == passes, work);
        }
        for (size_t done = 0; direction == DIRECTION_BACKWARD && done < padded; done += WIDTH) {
            fetch_lines(upcoming, done);
            relax_chunk(&rows, lanes, padded - WIDTH - done, true, pass == passes, work);
        }
    }
}

ROUTINE void relax_lanes(const LeafProgram *leaf, const Lane *lanes, size_t count, Direction direction, unsigned passes,
                         void *work, const Upcoming *upcoming) {
    Lane full[WIDTH];
    Chunk kinds[MOST_KINDS];
    EACH_IN_CHUNK full[lane] = lanes[lane < count ? lane : 0];
    interleave(full, leaf->target_count, work);
    if (lanes->kin)
        relax_interleaved(rows_of_family(leaf, full, kinds), full, direction, passes, work, upcoming);
    else
        relax_interleaved((LaneRows){*leaf, NULL}, full, direction, passes, work, upcoming);
}
