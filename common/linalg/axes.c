#include "common/linalg/axes.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_SHEARED_AXES = 32 };
static const double LEAST_SAVING = 0.4; /* of the jumps along an axis, for a shear to be worth its ragged edges */

Axes axes_find(Workspace *work) {
    Axes axes = {.width = work->space ? ranges_count(work->space) : 0};
    VariableRange *ranges = axes.width > 0 && work_ok(work) ? ranges_find(work->space, work->error) : NULL;
    axes.items = memory_alloc(axes.width + 1, sizeof *axes.items);
    for (size_t v = 0; ranges && v < axes.width; v++)
        if (ranges[v].is_free)
            axes.items[axes.count++] = (Axis){v, ranges[v].low, .last = (uint32_t)(range_width(ranges[v]) - 1)};
    if (axes.count > 1 && axes.count <= MOST_SHEARED_AXES)
        axes.savings = memory_alloc(2 * axes.count * axes.count, sizeof *axes.savings);
    memory_free(ranges);
    return axes;
}

void axes_free(Axes *axes) {
    memory_free(axes->items);
    memory_free(axes->savings);
    ARRAY_FREE(axes->shears);
}

void axes_transform(const Axes *axes, int32_t *states, size_t count) {
    for (size_t i = 0; i < axes->shears.count; i++) {
        Shear shear = axes->shears.items[i];
        for (int32_t *state = states; state < states + count * axes->width; state += axes->width)
            state[shear.variable] += shear.sign * state[shear.other];
    }
}

/* For the signs -1 and 1. */
static double *savings_of(const Axes *axes, size_t a, size_t b) {
    return axes->savings + 2 * (a * axes->count + b);
}

void axes_note_jump(const Axes *axes, const int32_t *from, const int32_t *to, double weight) {
    for (size_t b = 0; b < axes->count; b++) {
        int64_t other = (int64_t)to[axes->items[b].variable] - from[axes->items[b].variable];
        for (size_t a = 0; other != 0 && a < axes->count; a++) {
            int64_t own = (int64_t)to[axes->items[a].variable] - from[axes->items[a].variable];
            savings_of(axes, a, b)[0] += weight * ((own == other) - (own == 0));
            savings_of(axes, a, b)[1] += weight * ((own == -other) - (own == 0));
        }
    }
}

/* The shorter axis stays, so that few boxes are empty. */
static bool may_shear(const Axis *axis, const Axis *by) {
    return by != axis && by->last <= axis->last &&
           llabs(axis->low) + llabs(by->low) + axis->last + by->last < INT32_MAX;
}

static void add_shear(Axes *axes, Axis *axis, const Axis *by, int32_t sign) {
    ARRAY_PUSH(axes->shears, (Shear){axis->variable, by->variable, sign});
    axis->low += sign > 0 ? by->low : -(by->low + (int32_t)by->last);
    axis->last += by->last;
}

bool axes_shear(Axes *axes, Workspace *work) {
    size_t count = axes->count, before = axes->shears.count;
    if (!axes->savings || !work_ok(work))
        return false;
    engine_share_sums(work->engine, axes->savings, 2 * count * count);
    bool is_sheared[MOST_SHEARED_AXES] = {0}, is_used[MOST_SHEARED_AXES] = {0};
    for (size_t a = 0; a < count; a++) {
        const double *savings = savings_of(axes, a, 0);
        double best = LEAST_SAVING * savings[2 * a];
        size_t choice = SIZE_MAX;
        for (size_t i = 0; !is_used[a] && i < 2 * count; i++)
            if (savings[i] > best && !is_sheared[i / 2] && may_shear(&axes->items[a], &axes->items[i / 2]))
                best = savings[choice = i];
        if (choice == SIZE_MAX)
            continue;
        add_shear(axes, &axes->items[a], &axes->items[choice / 2], choice % 2 ? 1 : -1);
        is_sheared[a] = is_used[choice / 2] = true;
    }
    memset(axes->savings, 0, 2 * count * count * sizeof *axes->savings);
    return axes->shears.count > before;
}
