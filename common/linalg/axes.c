#include "common/linalg/axes.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_SHEARED_AXES = 32 };
static const double LEAST_SAVING = 0.4; /* of the jumps along an axis, for a shear to be worth its ragged edges */
/* What a unit of a factor costs, as a share of the jumps along the other axis. It keeps a slow combination of the
 * others from being added for next to nothing. */
static const double RIDGE = 1e-3;

Axes axes_find(Workspace *work) {
    Axes axes = {.width = work->space ? ranges_count(work->space) : 0};
    VariableRange *ranges = axes.width > 0 && work_ok(work) ? ranges_find(work->space, work->error) : NULL;
    axes.items = memory_alloc(axes.width + 1, sizeof *axes.items);
    for (size_t v = 0; ranges && v < axes.width; v++)
        if (ranges[v].is_free)
            axes.items[axes.count++] = (Axis){v, ranges[v].low, .last = (uint32_t)(range_width(ranges[v]) - 1)};
    if (axes.count > 1 && axes.count <= MOST_SHEARED_AXES)
        axes.moments = memory_alloc(axes.count * axes.count, sizeof *axes.moments);
    memory_free(ranges);
    return axes;
}

void axes_free(Axes *axes) {
    memory_free(axes->items);
    memory_free(axes->moments);
    ARRAY_FREE(axes->shears);
}

void axes_transform(const Axes *axes, int32_t *states, size_t count) {
    for (size_t i = 0; i < axes->shears.count; i++) {
        Shear shear = axes->shears.items[i];
        for (int32_t *state = states; state < states + count * axes->width; state += axes->width)
            state[shear.variable] += shear.factor * state[shear.other];
    }
}

static double *moment_of(const Axes *axes, size_t a, size_t b) {
    return axes->moments + a * axes->count + b;
}

/* A long jump, such as a reset, counts no more than a short one. */
void axes_note_jump(const Axes *axes, const int32_t *from, const int32_t *to, double weight) {
    double steps[MOST_SHEARED_AXES], longest = 1;
    for (size_t a = 0; a < axes->count; a++) {
        steps[a] = (double)to[axes->items[a].variable] - from[axes->items[a].variable];
        longest = GREATER(longest, fabs(steps[a]));
    }
    for (size_t a = 0; a < axes->count; a++)
        for (size_t b = 0; steps[a] != 0 && b < axes->count; b++)
            *moment_of(axes, a, b) += weight * steps[a] * steps[b] / (longest * longest);
}

/* Some axes, with a whole factor for each. The last is the one to be replaced, and has the factor 1. */
typedef struct {
    size_t axes[MOST_SHEARED_AXES], count;
    double factors[MOST_SHEARED_AXES];
} AxisSum;

/* Nearly that with the least second moment, by Babai's nearest plane: eliminates the axes in turn, and rounds each
 * factor on the way back. The shorter axes stay, so that few boxes are empty. */
static AxisSum slowest_with(const Axes *axes, size_t a) {
    AxisSum sum = {0};
    double rest[MOST_SHEARED_AXES][MOST_SHEARED_AXES];
    for (size_t b = 0; b < axes->count; b++)
        if (b != a && axes->items[b].last <= axes->items[a].last && *moment_of(axes, b, b) > 0)
            sum.axes[sum.count++] = b;
    sum.factors[sum.count] = 1;
    sum.axes[sum.count++] = a;
    for (size_t i = 0; i < sum.count; i++)
        for (size_t j = i; j < sum.count; j++) {
            rest[i][j] = *moment_of(axes, sum.axes[i], sum.axes[j]) * (i == j ? 1 + RIDGE : 1);
            for (size_t k = 0; k < i; k++)
                rest[i][j] -= rest[k][i] / rest[k][k] * rest[k][j];
        }
    for (size_t i = sum.count - 1; i-- > 0;) {
        double along = 0;
        for (size_t j = i + 1; j < sum.count; j++)
            along += rest[i][j] * sum.factors[j];
        sum.factors[i] = round(-along / rest[i][i]);
    }
    return sum;
}

static bool is_worthwhile(const Axes *axes, const AxisSum *sum) {
    size_t own = sum->axes[sum->count - 1];
    double moment = 0, reach = 0;
    for (size_t i = 0; i < sum->count; i++) {
        const Axis *axis = &axes->items[sum->axes[i]];
        reach += fabs(sum->factors[i]) * (fabs((double)axis->low) + axis->last);
        for (size_t j = 0; j < sum->count; j++)
            moment += sum->factors[i] * sum->factors[j] * *moment_of(axes, sum->axes[i], sum->axes[j]);
    }
    return reach < INT32_MAX && fabs(moment) < (1 - LEAST_SAVING) * *moment_of(axes, own, own);
}

static void add_shear(Axes *axes, size_t a, size_t b, int32_t factor) {
    Axis *axis = &axes->items[a];
    const Axis *by = &axes->items[b];
    ARRAY_PUSH(axes->shears, (Shear){axis->variable, by->variable, factor});
    axis->low += factor * (factor > 0 ? by->low : by->low + (int32_t)by->last);
    axis->last += (uint32_t)abs(factor) * by->last;
    for (size_t c = 0; c < axes->count; c++)
        *moment_of(axes, a, c) += factor * *moment_of(axes, b, c);
    for (size_t c = 0; c < axes->count; c++)
        *moment_of(axes, c, a) += factor * *moment_of(axes, c, b);
}

bool axes_shear(Axes *axes, Workspace *work) {
    enum { ROUNDS = 2 }; /* one shear may open the way to another */
    if (!axes->moments || !work_ok(work))
        return false;
    engine_share_sums(work->engine, axes->moments, axes->count * axes->count);
    for (size_t turn = 0; turn < ROUNDS * axes->count; turn++) {
        size_t a = turn % axes->count;
        AxisSum sum = slowest_with(axes, a);
        bool takes_place = is_worthwhile(axes, &sum);
        for (size_t i = 0; takes_place && i + 1 < sum.count; i++)
            if (sum.factors[i] != 0)
                add_shear(axes, a, sum.axes[i], (int32_t)sum.factors[i]);
    }
    memory_free(axes->moments);
    axes->moments = NULL;
    return axes->shears.count > 0;
}
