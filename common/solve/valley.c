#include "common/solve/valley.h"

#include "common/solve/ranges.h"

static const double DEEP = 1e-3, BOTTOM = 1e-280;
enum { BINS = 256, MOST_FOLDED = 1024, FOLD_BYTES = 4 << 20 };

/* The small nodes of the diagram come again and again. The entries under all copies of one are added up first, and
 * only those sums are taken apart by variable. */
typedef struct {
    const Space *space;
    const Range *ranges;
    double **folds; /* by node */
    uint64_t fold_room;
    double *marginals;
} Folder;

typedef struct {
    const double *x;
    StateIndex first, end;
} Stretch;

static size_t bin_of(const Folder *folder, uint32_t level, int64_t value) {
    Range range = folder->ranges[level];
    uint64_t place = (uint64_t)(value - range.low), width = range_width(range);
    return (size_t)level * BINS + (width <= BINS ? place : place * BINS / width);
}

static double *fold_of(Folder *folder, MddNode node, uint64_t count) {
    if (!folder->folds[node] && count <= MOST_FOLDED && count <= folder->fold_room) {
        folder->folds[node] = memory_alloc(count, sizeof(double));
        folder->fold_room -= count;
    }
    return folder->folds[node];
}

static double add_to_fold(double *restrict fold, const double *restrict x, uint64_t count) {
    double even = 0, odd = 0;
    uint64_t k = 0;
    for (; k + 2 <= count; k += 2) {
        fold[k] += x[k];
        fold[k + 1] += x[k + 1];
        even += x[k];
        odd += x[k + 1];
    }
    if (k < count) {
        fold[k] += x[k];
        even += x[k];
    }
    return even + odd;
}

static double spread(Folder *folder, MddNode node, StateIndex start, Stretch stretch);

static double descend(Folder *folder, MddNode node, StateIndex start, Stretch stretch) {
    if (node == MDD_TERMINAL)
        return stretch.x[start - stretch.first];
    uint64_t count = mdd_count(folder->space->mdd, node);
    double *fold = start >= stretch.first && start + count <= stretch.end ? fold_of(folder, node, count) : NULL;
    return fold ? add_to_fold(fold, stretch.x + (start - stretch.first), count) : spread(folder, node, start, stretch);
}

/* Adds the stretch's entries under the node, whose states begin at `start`, to the marginals. Returns their sum. */
static double spread(Folder *folder, MddNode node, StateIndex start, Stretch stretch) {
    const Mdd *mdd = folder->space->mdd;
    uint32_t edge_count = 0, level = mdd_level(mdd, node);
    const MddEdge *edges = mdd_edges(mdd, node, &edge_count);
    double total = 0;
    for (const MddEdge *edge = edges; edge < edges + edge_count && start + edge->offset < stretch.end; edge++) {
        uint64_t each = mdd_count(mdd, edge->child), first = start + edge->offset;
        uint64_t step = stretch.first > first ? (stretch.first - first) / each : 0;
        for (; step < mdd_edge_width(edge) && first + step * each < stretch.end; step++) {
            double mass = descend(folder, edge->child, first + step * each, stretch);
            folder->marginals[bin_of(folder, level, edge->low + (int64_t)step)] += mass;
            total += mass;
        }
    }
    return total;
}

static void fold_block(const Visit *visit, void *context) {
    Folder *folder = context;
    folder->marginals = visit->sums;
    spread(folder, folder->space->root, 0, (Stretch){visit->values[0], visit->first, visit->first + visit->size});
}

/* Children have lower ids, so each fold is complete when its turn comes. The rank's first block does all the work. */
static void unfold_block(const Visit *visit, void *context) {
    Folder *folder = context;
    if (!folder->folds)
        return;
    folder->marginals = visit->sums;
    for (MddNode node = folder->space->root; node > MDD_TERMINAL; node--)
        if (folder->folds[node]) {
            spread(folder, node, 0, (Stretch){folder->folds[node], 0, mdd_count(folder->space->mdd, node)});
            memory_free(folder->folds[node]);
            folder->folds[node] = NULL;
        }
    folder->folds = NULL;
}

/* Marks the bins in which there is a state: values that the variable skips are no valley. */
static bool *find_used_bins(const Folder *folder, size_t bin_count) {
    const Mdd *mdd = folder->space->mdd;
    bool *used = memory_alloc(bin_count, sizeof *used);
    for (MddNode node = folder->space->root; node > MDD_TERMINAL; node--) {
        uint32_t edge_count = 0, level = mdd_level(mdd, node);
        const MddEdge *edges = mdd_edges(mdd, node, &edge_count);
        for (uint32_t i = 0; i < edge_count; i++)
            for (size_t bin = bin_of(folder, level, edges[i].low); bin <= bin_of(folder, level, edges[i].high); bin++)
                used[bin] = true;
    }
    return used;
}

static Valley judge_marginal(const double *masses, const bool *used, bool has_transients) {
    double to_the_right[BINS + 1] = {0}, to_the_left = 0;
    for (size_t bin = BINS; bin-- > 0;)
        to_the_right[bin] = fmax(to_the_right[bin + 1], masses[bin]);
    Valley worst = VALLEY_NONE;
    for (size_t bin = 0; bin < BINS; bin++) {
        double rim = fmin(to_the_left, to_the_right[bin]);
        if (used[bin] && rim > 1e10 * BOTTOM && masses[bin] < DEEP * rim) {
            /* An exact 0 may be that of transient states, unless the way down to it is there too. */
            bool bottomless = masses[bin] < BOTTOM && (masses[bin] > 0 || !has_transients);
            worst = GREATER(worst, bottomless ? VALLEY_BOTTOMLESS : VALLEY_DEEP);
        }
        to_the_left = fmax(to_the_left, masses[bin]);
    }
    return worst;
}

bool valley_find(const LongRunProblem *problem, double scale, Valley *valley, Error *error) {
    Space *space = problem->space;
    Range *ranges = ranges_find(space, error);
    size_t variable_count = ranges_count(space), bin_count = variable_count * BINS;
    double **folds = memory_alloc((size_t)space->root + 1, sizeof *folds);
    double *masses = memory_alloc(2 * bin_count, sizeof *masses);
    Folder folder = {space, ranges, folds,
                     LESSER(FOLD_BYTES, engine_spare_memory(problem->engine) / 4) / sizeof(double), NULL};
    Pass folding = {.visit = fold_block,
                    .context = &folder,
                    .operands = {{problem->x, ACCESS_READ}},
                    .sums = masses,
                    .sum_count = bin_count,
                    .serial = true};
    Pass unfolding = {
        .visit = unfold_block, .context = &folder, .sums = masses + bin_count, .sum_count = bin_count, .serial = true};
    bool ok = engine_visit(problem->engine, &folding, error) && engine_visit(problem->engine, &unfolding, error);
    for (size_t bin = 0; bin < bin_count; bin++)
        masses[bin] = scale * fabs(masses[bin] + masses[bin_count + bin]);
    bool *used = find_used_bins(&folder, bin_count);
    bool has_transients = space->transient_count > 0 || problem->only_class != 0;
    *valley = VALLEY_NONE;
    for (size_t v = 0; ok && v < variable_count; v++) {
        Valley found = judge_marginal(masses + v * BINS, used + v * BINS, has_transients);
        *valley = GREATER(*valley, found);
    }
    for (MddNode node = 0; node <= space->root; node++)
        memory_free(folds[node]);
    memory_free(used);
    memory_free(masses);
    memory_free(folds);
    memory_free(ranges);
    return ok;
}
