#include "common/linalg/slices.h"

#include <string.h>

#include "common/base/simd.h"

enum { SLICE = 4, LENGTH_BITS = 4 };

typedef double SliceReals __attribute__((vector_size(SLICE * sizeof(double)), aligned(sizeof(double)), may_alias));

/* One entry of each row of a slice. */
struct SliceColumn {
    uint32_t sources[SLICE];
    double flows[SLICE];
};

typedef struct {
    uint32_t wave, lower, upper; /* the last two count entries */
} RowShape;

/* Returns the number of waves. */
static uint32_t find_shapes(const Level *level, RowShape *shapes) {
    uint32_t waves = 0;
    for (uint32_t k = 0; k < level->size; k++) {
        const uint32_t *first = level->sources + level->starts[k], *end = level->sources + level->starts[k + 1];
        uint32_t wave = shapes[k].wave, lower = 0;
        for (const uint32_t *source = first; source < end; source++) {
            wave = GREATER(wave, (shapes[*source].wave + 1) * (*source < k));
            lower += *source < k;
        }
        for (const uint32_t *source = first; source < end; source++)
            shapes[*source].wave = GREATER(shapes[*source].wave, (wave + 1) * (*source > k));
        shapes[k] = (RowShape){wave, lower, (uint32_t)(end - first) - lower};
        waves = GREATER(waves, wave + 1);
    }
    return waves;
}

static uint32_t length_key(RowShape shape) {
    enum { LONGEST = (1 << LENGTH_BITS) - 1 };
    return LESSER(shape.lower, LONGEST) << LENGTH_BITS | LESSER(shape.upper, LONGEST);
}

/* Two counting sorts: by length, and then by wave. */
static void find_places(Slices *slices, const RowShape *shapes, uint32_t count, uint32_t waves) {
    uint32_t length_starts[(1 << 2 * LENGTH_BITS) + 1] = {0};
    uint32_t *wave_starts = memory_alloc((size_t)waves + 1, sizeof *wave_starts);
    uint32_t *by_length = memory_resize(NULL, count, sizeof *by_length);
    for (uint32_t k = 0; k < count; k++) {
        length_starts[length_key(shapes[k]) + 1]++;
        wave_starts[shapes[k].wave + 1]++;
    }
    for (size_t key = 1; key < COUNT_OF(length_starts); key++)
        length_starts[key] += length_starts[key - 1];
    for (uint32_t wave = 0; wave < waves; wave++)
        wave_starts[wave + 1] = wave_starts[wave] + (uint32_t)round_up(wave_starts[wave + 1], SLICE);
    slices->size = wave_starts[waves];
    for (uint32_t k = 0; k < count; k++)
        by_length[length_starts[length_key(shapes[k])]++] = k;
    for (uint32_t i = 0; i < count; i++)
        slices->places[by_length[i]] = wave_starts[shapes[by_length[i]].wave]++;
    memory_free(wave_starts);
    memory_free(by_length);
}

/* A row that is shorter than its slice goes on with flows of 0 from the place after the last. */
static Triangle make_triangle(const Slices *slices, const RowShape *shapes, uint32_t count, bool is_lower) {
    uint32_t slice_count = slices->size / SLICE, *starts = memory_alloc((size_t)slice_count + 1, sizeof *starts);
    for (uint32_t k = 0; k < count; k++) {
        uint32_t *length = &starts[slices->places[k] / SLICE + 1];
        *length = GREATER(*length, is_lower ? shapes[k].lower : shapes[k].upper);
    }
    for (uint32_t slice = 0; slice < slice_count; slice++)
        starts[slice + 1] += starts[slice];
    SliceColumn *columns = memory_resize(NULL, (size_t)starts[slice_count] + 1, sizeof *columns), nothing = {0};
    for (size_t lane = 0; lane < SLICE; lane++)
        nothing.sources[lane] = slices->size;
    for (uint32_t i = 0; i < starts[slice_count]; i++)
        columns[i] = nothing;
    return (Triangle){starts, columns};
}

static void copy_rows(const Slices *slices, const Level *level) {
    for (uint32_t k = 0; k < level->size; k++) {
        uint32_t place = slices->places[k], lane = place % SLICE;
        SliceColumn *next[] = {slices->upper.columns + slices->upper.starts[place / SLICE],
                               slices->lower.columns + slices->lower.starts[place / SLICE]};
        for (uint32_t entry = level->starts[k]; entry < level->starts[k + 1]; entry++) {
            SliceColumn *column = next[level->sources[entry] < k]++;
            column->sources[lane] = slices->places[level->sources[entry]];
            column->flows[lane] = level->flows[entry];
        }
        slices->inverses[place] = level->inverses[k];
    }
}

Slices *slices_create(const Level *level) {
    RowShape *shapes = memory_alloc(level->size, sizeof *shapes);
    Slices slices = {.places = memory_resize(NULL, level->size, sizeof(uint32_t))};
    find_places(&slices, shapes, level->size, find_shapes(level, shapes));
    slices.lower = make_triangle(&slices, shapes, level->size, true);
    slices.upper = make_triangle(&slices, shapes, level->size, false);
    memory_free(shapes);
    size_t length = (size_t)slices.size + SLICE;
    slices.inverses = memory_alloc(4 * length, sizeof(double));
    slices.u = slices.inverses + length;
    slices.b = slices.u + length;
    slices.residual = slices.b + length;
    copy_rows(&slices, level);
    return memory_copy(&slices, 1, sizeof slices);
}

void slices_free(Slices *slices) {
    if (!slices)
        return;
    void *parts[] = {slices->places,       slices->groups,        slices->lower.starts, slices->lower.columns,
                     slices->upper.starts, slices->upper.columns, slices->inverses,     slices};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        memory_free(parts[i]);
}

void slices_link(const Level *level) {
    Slices *slices = level->slices;
    const Slices *coarser = level->coarser->slices;
    slices->groups = memory_resize(NULL, slices->size, sizeof *slices->groups);
    for (uint32_t place = 0; place < slices->size; place++)
        slices->groups[place] = coarser->size;
    for (uint32_t k = 0; k < level->size; k++)
        slices->groups[slices->places[k]] = coarser->places[level->groups[k]];
}

void slices_restrict(const Slices *slices, const Slices *coarser) {
    double *sums = memset(coarser->b, 0, coarser->size * sizeof *sums);
    for (uint32_t place = 0; place < slices->size; place++)
        sums[slices->groups[place]] += slices->residual[place];
}

void slices_prolong(const Slices *slices, const Slices *coarser, double factor) {
    for (uint32_t place = 0; place < slices->size; place++)
        slices->u[place] += factor * coarser->u[slices->groups[place]];
}

#define AT(array, slice) (((SliceReals *)(array))[slice])

static inline __attribute__((always_inline)) void add_rows(SliceReals *sums, Triangle triangle, size_t slice,
                                                           const double *u, ptrdiff_t ahead) {
    const SliceColumn *column = triangle.columns + triangle.starts[slice];
    for (const SliceColumn *end = triangle.columns + triangle.starts[slice + 1]; column < end; column++) {
        const uint32_t *from = column->sources;
        fetch_soon(column, ahead);
        *sums += AT(column->flows, 0) * (SliceReals){u[from[0]], u[from[1]], u[from[2]], u[from[3]]};
    }
}

/* After a sweep, the residual is the change in the flows from the rows that came later. */
WIDE static void add_to_residual(const Slices *slices, Triangle later) {
    const Slices own = *slices;
    for (size_t slice = 0; slice < own.size / SLICE; slice++) {
        SliceReals sums = AT(own.residual, slice);
        add_rows(&sums, later, slice, own.u, FETCH_DISTANCE);
        AT(own.residual, slice) = sums;
    }
}

WIDE void slices_start(const Slices *slices) {
    const Slices own = *slices;
    for (size_t slice = 0; slice < own.size / SLICE; slice++) {
        SliceReals sums = AT(own.b, slice);
        add_rows(&sums, own.lower, slice, own.u, FETCH_DISTANCE);
        AT(own.u, slice) = sums * AT(own.inverses, slice);
        AT(own.residual, slice) = (SliceReals){0};
    }
    add_to_residual(slices, own.upper);
}

WIDE void slices_sweep(const Slices *slices, Direction direction, bool with_residual) {
    const Slices own = *slices;
    bool forward = direction == DIRECTION_FORWARD;
    Triangle earlier = forward ? own.lower : own.upper, later = forward ? own.upper : own.lower;
    size_t count = own.size / SLICE, step = forward ? 1 : SIZE_MAX;
    ptrdiff_t ahead = forward ? FETCH_DISTANCE : -FETCH_DISTANCE;
    for (size_t slice = forward ? 0 : count - 1; slice < count; slice += step) {
        SliceReals sums = {0};
        add_rows(&sums, later, slice, own.u, ahead);
        AT(own.residual, slice) = -sums;
        sums += AT(own.b, slice);
        add_rows(&sums, earlier, slice, own.u, ahead);
        AT(own.u, slice) = sums * AT(own.inverses, slice);
    }
    if (with_residual)
        add_to_residual(slices, later);
}
