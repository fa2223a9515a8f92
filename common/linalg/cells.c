/* Groups that are boxes in the space of the variables. Where a share c of the jumps changes a variable, sweeps level h
 * of its values in about h^2 / c steps. So a box is long in the variables that change often, and all its sides take
 * about the same time. The shares differ from place to place, so each region of a coarse grid has boxes of its own. */
#include "common/linalg/grouping.h"

#include <string.h>

#include "common/base/hash.h"
#include "common/linalg/axes.h"

enum { CHUNK = 256, MOST_LOOKUPS = 128 }; /* for one sample: a reset gives a state a million sources */
/* More samples are surer, and each of their entries must be looked up. */
enum { CELLS_A_SAMPLE = 10, SAMPLES_A_REGION = 8, LEAST_SAMPLES = 1000 };
/* A region whose states are m times as likely as the mean may take m^-IMPORTANCE_POWER times as long to level a box. A
 * higher power, or a lower floor on m, serves the likely states at the cost of the rest. */
static const double IMPORTANCE_POWER = 0.25;
static const double LEAST_IMPORTANCE = 1e-4;
/* A side that sweeps level at less than this speed would slow every cycle. Up to so many times the cells avoid that. */
static const double LEAST_SPEED = 0.04, MOST_EXTRA_CELLS = 2;

/* A sample, or a region, is a row of numbers: these, and then the share of the jumps along each axis. */
enum { ROW_WEIGHT, ROW_STATES, ROW_MASS, ROW_SHARES };

typedef struct {
    Workspace *work;
    Space *space;
    Axes axes;
    size_t row_length;
    int32_t *values; /* CHUNK states */
    /* A state is sampled with the probability chance + chance_a_mass * its value. */
    double chance, chance_a_mass;
    ARRAY(double) samples;
    ARRAY(int32_t) sampled_states;
    size_t most_samples, region_count;
    double *regions;
    uint8_t *shifts; /* of each region's boxes, by axis */
    /* Each cell's key and number, hashed. */
    uint64_t *keys;
    uint32_t *numbers, cell_count;
    size_t slot_count;
    uint64_t most_cells;
    StateIndex numbered; /* the states before this have been seen */
} CellGrid;

static bool fetch_states(const CellGrid *grid, StateIndex first, size_t count, int32_t *values) {
    if (!work_ok(grid->work) || !space_states(grid->space, first, count, values, grid->work->error))
        return false;
    axes_transform(&grid->axes, values, count);
    return true;
}

/* `rows` has the number of each state's sample, or -1. Its fraction counts the entries that have been looked up. */
typedef struct {
    CellGrid *grid;
    double *rows;
    const double *totals; /* of each state's flows */
} Sampler;

static void sample_entries(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    (void)visit;
    const Sampler *sampler = context;
    const CellGrid *grid = sampler->grid;
    double *rows = sampler->rows;
    for (const MatrixEntry *entry = entries; entry < entries + count; entry++) {
        if (rows[entry->row] < 0 || !fetch_states(grid, entry->other, 1, grid->values))
            continue;
        size_t number = (size_t)rows[entry->row];
        rows[entry->row] += 1.0 / MOST_LOOKUPS;
        rows[entry->row] = rows[entry->row] < (double)number + 1 ? rows[entry->row] : -1;
        const int32_t *own = grid->sampled_states.items + number * grid->axes.width;
        double *row = grid->samples.items + number * grid->row_length, flow = fabs(entry->x) * entry->rate;
        row[ROW_WEIGHT] += flow;
        for (size_t a = 0; a < grid->axes.count; a++)
            row[ROW_SHARES + a] +=
                own[grid->axes.items[a].variable] != grid->values[grid->axes.items[a].variable] ? flow : 0;
        if (grid->axes.moments && flow > 0)
            axes_note_jump(&grid->axes, grid->values, own, flow / fmax(fabs(sampler->totals[entry->row]), flow));
    }
}

static void sample_block(const Visit *visit, void *context) {
    CellGrid *grid = context;
    double *rows = visit_self_loops(visit); /* the engine's buffer, which -m has room for */
    size_t first = grid->samples.count;
    for (uint32_t k = 0; k < visit->size; k++) {
        double chance = grid->chance + grid->chance_a_mass * fabs(visit->x[k]);
        double draw = hash_uniform(visit->first + k, 1);
        size_t number = grid->samples.count;
        rows[k] = -1;
        if (draw >= chance || visit->x[k] == 0 || number == grid->most_samples)
            continue;
        double *row = grid->samples.items + number * grid->row_length;
        row[ROW_STATES] = 1 / LESSER(chance, 1);
        row[ROW_MASS] = row[ROW_STATES] * fabs(visit->x[k]);
        fetch_states(grid, visit->first + k, 1, grid->sampled_states.items + number * grid->axes.width);
        rows[k] = (double)grid->samples.count++;
    }
    if (grid->samples.count > first)
        visit_entries(visit, sample_entries, &(Sampler){grid, rows, visit_gathered(visit)});
}

/* Half of the samples are drawn evenly, and half by mass where that counts. Each then has a weight of 1. */
static void take_samples(CellGrid *grid, const GroupRequest *request, size_t count) {
    Workspace *work = grid->work;
    grid->chance = (double)count / (double)engine_facts(work->engine)->state_count / (request->by_mass ? 2 : 1);
    grid->chance_a_mass = request->by_mass ? (double)count / 2 / work_norms(work, request->weights.right).one : 0;
    grid->most_samples = count + count / 4;
    grid->samples.count = 0;
    memory_free(grid->samples.items);
    memory_free(grid->sampled_states.items);
    grid->samples.items = memory_alloc(grid->most_samples * grid->row_length, sizeof(double));
    grid->sampled_states.items = memory_alloc(grid->most_samples * grid->axes.width, sizeof(int32_t));
    work_gather(work, request->weights.side, request->weights.right, (Pass){sample_block, grid, .serial = true});
    for (size_t i = 0; i < grid->samples.count; i++) {
        double *row = grid->samples.items + i * grid->row_length;
        for (size_t a = 0; row[ROW_WEIGHT] > 0 && a < grid->axes.count; a++)
            row[ROW_SHARES + a] /= row[ROW_WEIGHT];
        row[ROW_WEIGHT] = 1;
    }
}

static size_t region_of(const CellGrid *grid, const int32_t *state) {
    size_t region = 0;
    for (const Axis *axis = grid->axes.items; axis < grid->axes.items + grid->axes.count; axis++)
        region += ((uint64_t)place_on(axis, state) >> axis->shift) * axis->stride;
    return region;
}

/* Sums the samples of all ranks by region. */
static void sum_regions(CellGrid *grid) {
    memory_free(grid->regions);
    grid->regions = memory_alloc(grid->region_count * grid->row_length, sizeof(double));
    for (size_t i = 0; i < grid->samples.count; i++) {
        size_t region = region_of(grid, grid->sampled_states.items + i * grid->axes.width);
        dense_add_multiple(grid->regions + region * grid->row_length, 1, grid->samples.items + i * grid->row_length,
                           grid->row_length);
    }
    if (work_ok(grid->work))
        engine_share_sums(grid->work->engine, grid->regions, grid->region_count * grid->row_length);
}

static double places_along(const Axis *axis, unsigned shift) {
    return (double)((uint64_t)axis->last >> shift) + 1;
}

/* Regions are boxes too, shaped by the shares of the whole chain. */
static void choose_regions(CellGrid *grid, const double *whole, double most_regions) {
    for (;;) {
        double count = 1, fastest_speed = -1;
        Axis *fastest = NULL;
        for (size_t a = 0; a < grid->axes.count; a++) {
            Axis *axis = &grid->axes.items[a];
            double speed = ldexp(whole[ROW_SHARES + a], -2 * (int)axis->shift);
            count *= places_along(axis, axis->shift);
            if (places_along(axis, axis->shift) > 1 && speed > fastest_speed) {
                fastest_speed = speed;
                fastest = axis;
            }
        }
        if (count <= most_regions || !fastest)
            break;
        fastest->shift++;
    }
    for (Axis *axis = grid->axes.items; axis < grid->axes.items + grid->axes.count; axis++) {
        axis->stride = grid->region_count;
        grid->region_count *= (size_t)places_along(axis, axis->shift);
    }
}

/* Turns each region's sums into mean shares over its importance. One with no sample takes those of the whole. */
static void weigh_regions(const CellGrid *grid, const double *whole, bool by_mass) {
    for (size_t region = 0; region < grid->region_count; region++) {
        double *row = grid->regions + region * grid->row_length;
        double density = row[ROW_STATES] > 0 ? row[ROW_MASS] / row[ROW_STATES] : 0;
        double relative = density * whole[ROW_STATES] / whole[ROW_MASS];
        double importance = by_mass ? pow(fmax(relative, LEAST_IMPORTANCE), IMPORTANCE_POWER) : 1;
        double prior = row[ROW_WEIGHT] > 0 ? 0 : 1;
        for (size_t a = ROW_SHARES; a < grid->row_length; a++)
            row[a] = (row[a] + prior * whole[a] / whole[ROW_WEIGHT]) / (row[ROW_WEIGHT] + prior) / importance;
    }
}

/* Doubles each side while its speed is above this. Returns the number of cells, if the states fill their boxes. */
static double shape_boxes(const CellGrid *grid, double least_speed) {
    double cells = 0;
    for (size_t region = 0; region < grid->region_count; region++) {
        const double *row = grid->regions + region * grid->row_length;
        double count = row[ROW_STATES];
        for (size_t a = 0; a < grid->axes.count; a++) {
            const Axis *axis = &grid->axes.items[a];
            uint8_t shift = 0;
            for (double speed = row[ROW_SHARES + a]; shift < axis->shift && speed > least_speed; shift++)
                speed /= 4;
            grid->shifts[region * grid->axes.count + a] = shift;
            count *= places_along(axis, shift) / places_along(axis, 0);
        }
        cells += count;
    }
    return cells;
}

/* By bisection. */
static void fit_boxes(const CellGrid *grid, double wanted) {
    double low = 1e-30, high = 1e4;
    while (high > 1.01 * low) {
        double middle = sqrt(low * high);
        *(shape_boxes(grid, middle) > wanted ? &high : &low) = middle;
    }
    shape_boxes(grid, low);
}

/* For the states in hand. Axis by axis, the work on one state does not wait for that on the last. */
static void find_keys(const CellGrid *grid, size_t count, uint64_t *restrict keys) {
    size_t regions[CHUNK] = {0}, width = grid->axes.width, axis_count = grid->axes.count;
    const int32_t *values = grid->values;
    for (size_t a = 0; a < axis_count; a++) {
        const Axis axis = grid->axes.items[a];
        for (size_t k = 0; k < count; k++)
            regions[k] += ((uint64_t)place_on(&axis, values + k * width) >> axis.shift) * (axis.stride * axis_count);
    }
    memset(keys, 0, count * sizeof *keys);
    for (size_t a = 0; a < axis_count; a++) {
        const Axis axis = grid->axes.items[a];
        const uint8_t *shifts = grid->shifts + a;
        uint64_t factor = hash_mix(a, UINT32_MAX) | 1;
        for (size_t k = 0; k < count; k++)
            keys[k] += (place_on(&axis, values + k * width) & UINT64_MAX << shifts[regions[k]]) * factor;
    }
}

/* Cells are numbered as they first occur. Two with the same key would only be one group. */
static uint32_t cell_of(CellGrid *grid, uint64_t key) {
    size_t mask = grid->slot_count - 1, slot = key >> 32 & mask;
    while (grid->numbers[slot] != 0 && grid->keys[slot] != key)
        slot = (slot + 1) & mask;
    if (grid->numbers[slot] == 0) {
        grid->keys[slot] = key;
        grid->numbers[slot] = ++grid->cell_count;
    }
    return grid->numbers[slot] - 1;
}

/* Goes on to `end`, unless there are too many cells. `labels` may be NULL. */
static void number_cells(CellGrid *grid, StateIndex end, double *labels) {
    while (grid->numbered < end && grid->cell_count <= grid->most_cells) {
        size_t count = LESSER(CHUNK, end - grid->numbered);
        uint64_t keys[CHUNK];
        if (!fetch_states(grid, grid->numbered, count, grid->values))
            return;
        find_keys(grid, count, keys);
        for (size_t k = 0; k < count; k++) {
            uint32_t cell = cell_of(grid, keys[k]);
            if (labels)
                *labels++ = cell;
        }
        grid->numbered += count;
    }
}

/* Each rank goes through the states of the others too, and so finds the same numbers. */
static void label_block(const Visit *visit, void *context) {
    number_cells(context, visit->first, NULL);
    number_cells(context, visit->first + visit->size, visit->values[0]);
}

/* Where the states are sparse in their boxes, there are more cells than was reckoned, and larger boxes are tried. */
static void label_states(CellGrid *grid, double wanted, Vector *labels) {
    StateIndex state_count = engine_facts(grid->work->engine)->state_count;
    for (grid->slot_count = 1; grid->slot_count < (grid->most_cells + CHUNK) / 4 * 5 + 8;)
        grid->slot_count *= 2;
    grid->keys = memory_alloc(grid->slot_count, sizeof *grid->keys);
    grid->numbers = memory_alloc(grid->slot_count, sizeof *grid->numbers);
    for (double reckoned = wanted; work_ok(grid->work);) {
        fit_boxes(grid, reckoned);
        if (reckoned < 1)
            shape_boxes(grid, -1);
        work_visit(grid->work, (Pass){label_block, grid, .operands = {{labels, ACCESS_WRITE}}, .serial = true});
        number_cells(grid, state_count, NULL);
        if (grid->cell_count <= grid->most_cells)
            return;
        reckoned *= wanted / grid->cell_count * fmax((double)grid->numbered / (double)state_count, 0.25);
        memset(grid->numbers, 0, grid->slot_count * sizeof *grid->numbers);
        grid->numbered = grid->cell_count = 0;
    }
}

uint32_t cells_label(Workspace *work, const GroupRequest *request, uint64_t wanted, uint64_t most, Vector *labels) {
    CellGrid grid = {work, work->space, axes_find(work), .region_count = 1};
    grid.row_length = ROW_SHARES + grid.axes.count;
    if (grid.axes.count > 0) {
        size_t room = engine_spare_memory(work->engine) / 4 / (grid.row_length + grid.axes.width) / sizeof(double);
        size_t samples = LESSER(GREATER(wanted / CELLS_A_SAMPLE, LEAST_SAMPLES), room + 1);
        grid.values = memory_alloc(CHUNK * grid.axes.width, sizeof *grid.values);
        take_samples(&grid, request, samples);
        if (axes_shear(&grid.axes, work))
            take_samples(&grid, request, samples);
        sum_regions(&grid);
        double *whole = memory_copy(grid.regions, grid.row_length, sizeof(double));
        choose_regions(&grid, whole, fmin((double)samples / SAMPLES_A_REGION + 1, (double)wanted));
        sum_regions(&grid);
        if (whole[ROW_WEIGHT] > 0) {
            weigh_regions(&grid, whole, request->by_mass);
            grid.shifts = memory_alloc(grid.region_count, grid.axes.count);
            double needed =
                request->is_rough ? 0 : fmin(shape_boxes(&grid, LEAST_SPEED), MOST_EXTRA_CELLS * (double)wanted);
            wanted = GREATER(wanted, LESSER((uint64_t)ceil(needed), most - most / 4));
            grid.most_cells = LESSER(most, wanted + wanted / 2);
            label_states(&grid, (double)wanted, labels);
        }
        memory_free(whole);
    }
    void *parts[] = {grid.values, grid.samples.items, grid.sampled_states.items, grid.regions, grid.shifts,
                     grid.keys,   grid.numbers};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        memory_free(parts[i]);
    axes_free(&grid.axes);
    return work_ok(work) ? grid.cell_count : 0;
}

static void label_by_axis(const Visit *visit, void *context) {
    const CellGrid *grid = context;
    for (uint32_t k = 0; k < visit->size; k++) {
        if (k % CHUNK == 0)
            fetch_states(grid, visit->first + k, LESSER(CHUNK, visit->size - k), grid->values);
        visit->values[0][k] = (double)region_of(grid, grid->values + k % CHUNK * grid->axes.width);
    }
}

uint32_t cells_label_by_variable(Workspace *work, Space *space, const VariableRange *ranges, size_t variable,
                                 uint64_t most, Vector *labels) {
    Axis axis = {variable, ranges[variable].low, (uint32_t)(range_width(ranges[variable]) - 1), .stride = 1};
    while (places_along(&axis, axis.shift) > (double)most)
        axis.shift++;
    CellGrid grid = {work, space, .axes = {&axis, 1, .width = ranges_count(space)}};
    grid.values = memory_alloc(CHUNK * grid.axes.width, sizeof *grid.values);
    work_visit(work, (Pass){label_by_axis, &grid, .operands = {{labels, ACCESS_WRITE}}, .serial = true});
    memory_free(grid.values);
    return (uint32_t)places_along(&axis, axis.shift);
}
