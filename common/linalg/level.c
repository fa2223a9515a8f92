#include "common/linalg/level.h"

#include <string.h>

#include "common/linalg/slices.h"

enum { NODE_ARRAYS = 9 };

Level *level_allocate(Side side, uint32_t size, size_t entry_count) {
    Level *level = memory_alloc(1, sizeof *level);
    *level = (Level){.side = side,
                     .size = size,
                     .starts = memory_alloc((size_t)size + 2, sizeof(uint32_t)),
                     .sources = memory_resize(NULL, entry_count + 1, sizeof(uint32_t)),
                     .flows = memory_resize(NULL, entry_count + 1, sizeof(double)),
                     .masses = memory_alloc((size_t)size * NODE_ARRAYS, sizeof(double))};
    double **arrays[NODE_ARRAYS - 1] = {&level->leaks,    &level->traffic, &level->feeds, &level->totals,
                                        &level->inverses, &level->u,       &level->b,     &level->spare};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        *arrays[i] = level->masses + (i + 1) * size;
    return level;
}

/* The places of the flows in order of their sources, by a counting sort. */
static uint32_t *sort_by_source(uint32_t size, const Rate *flows, size_t count) {
    uint32_t *starts = memory_alloc((size_t)size + 1, sizeof *starts);
    uint32_t *order = memory_resize(NULL, count + 1, sizeof *order);
    for (size_t i = 0; i < count; i++)
        starts[flows[i].from + 1]++;
    for (uint32_t k = 0; k < size; k++)
        starts[k + 1] += starts[k];
    for (size_t i = 0; i < count; i++)
        order[starts[flows[i].from]++] = (uint32_t)i;
    memory_free(starts);
    return order;
}

static void add_repeats(const Level *level) {
    uint32_t kept = 0;
    for (uint32_t k = 0, entry = 0; k < level->size; k++) {
        for (uint32_t first = kept; entry < level->starts[k + 1]; entry++)
            if (kept > first && level->sources[kept - 1] == level->sources[entry]) {
                level->flows[kept - 1] += level->flows[entry];
            } else {
                level->sources[kept] = level->sources[entry];
                level->flows[kept++] = level->flows[entry];
            }
        level->starts[k + 1] = kept;
    }
}

Level *level_create(Side side, uint32_t size, const Rate *flows, size_t count) {
    Level *level = level_allocate(side, size, count);
    uint32_t *order = sort_by_source(size, flows, count);
    for (size_t i = 0; i < count; i++)
        level->starts[flows[i].to + 2]++;
    for (uint32_t k = 0; k < size; k++)
        level->starts[k + 2] += level->starts[k + 1];
    for (size_t i = 0; i < count; i++) {
        const Rate *flow = &flows[order[i]];
        uint32_t place = level->starts[flow->to + 1]++;
        level->sources[place] = flow->from;
        level->flows[place] = flow->rate;
    }
    memory_free(order);
    add_repeats(level);
    return level;
}

void level_forget_coarser(Level *level) {
    level_free(level->coarser);
    memory_free(level->groups);
    memory_free(level->coarse_entry);
    level->coarser = NULL;
    level->groups = level->coarse_entry = NULL;
}

void level_free(Level *level) {
    if (!level)
        return;
    level_forget_coarser(level);
    elimination_free(level->factors);
    slices_free(level->slices);
    memory_free(level->starts);
    memory_free(level->sources);
    memory_free(level->flows);
    memory_free(level->masses);
    memory_free(level);
}

void level_sum_totals(const Level *level) {
    double *totals = memcpy(level->totals, level->leaks, level->size * sizeof(double));
    for (uint32_t entry = 0; level->side == SIDE_INFLOW && entry < level_entries(level); entry++)
        totals[level->sources[entry]] += level->flows[entry];
    for (uint32_t k = 0; level->side == SIDE_OUTFLOW && k < level->size; k++)
        for (uint32_t entry = level->starts[k]; entry < level->starts[k + 1]; entry++)
            totals[k] += level->flows[entry];
    for (uint32_t k = 0; k < level->size; k++) {
        level->inverses[k] = totals[k] > LEAST_PROBABILITY ? 1 / totals[k] : 0;
        level->u[k] = 1;
    }
}

void level_raise_leaks(const Level *level, double least_share) {
    for (uint32_t k = 0; k < level->size; k++)
        level->leaks[k] = GREATER(level->leaks[k], least_share * level->traffic[k]);
    level_sum_totals(level);
}

void level_restrict(const Level *level) {
    Level *coarser = level->coarser;
    coarser->is_fed = level->is_fed;
    uint32_t inside = level_entries(coarser); /* the spare place takes the flows inside the groups */
    memset(coarser->masses, 0, (size_t)(LEVEL_SUMS + 1) * coarser->size * sizeof(double));
    memset(coarser->flows, 0, ((size_t)inside + 1) * sizeof(double));
    for (uint32_t k = 0; k < level->size; k++) {
        coarser->masses[level->groups[k]] += level->masses[k] * level->u[k];
        coarser->leaks[level->groups[k]] += level->leaks[k] * level->u[k];
        coarser->traffic[level->groups[k]] += level->traffic[k] * level->u[k];
        coarser->feeds[level->groups[k]] += level->feeds[k];
    }
    for (uint32_t entry = 0; entry < level_entries(level); entry++)
        coarser->flows[LESSER(level->coarse_entry[entry], inside)] +=
            level->flows[entry] * level->u[level->sources[entry]];
    level_sum_totals(coarser);
}

void level_absorb(const Level *level) {
    for (uint32_t entry = 0; entry < level_entries(level); entry++)
        level->flows[entry] *= level->u[level->sources[entry]];
    for (uint32_t k = 0; k < level->size; k++) {
        level->masses[k] *= level->u[k];
        level->traffic[k] *= level->u[k];
    }
    level_sum_totals(level);
}
