#include "common/linalg/band.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "common/space/paged_array.h"

enum { WIDEST = 48, LEAST_FILE_BYTES = 256 << 10 };
/* A multiplier may have lost this much to underflow. A value is rescaled beyond 2^RESCALED. */
static const long double LOST = 1e-300L;
enum { RESCALED = 256 };

/* A state's record has a multiplier for each of the `width` states that follow it. The first two places later hold its
 * value and the binary exponent of that. */
typedef struct {
    size_t width, span;  /* the window has `span` states, one more than the width */
    long double *window; /* the rate from i to j is at (i % span, j % span) */
    double *rows;        /* of a block: the rates into each state, from the 2 width + 1 states around it */
    double *waiting;     /* those of the last `span` states */
    bool *is_member;     /* by place in the window */
    PagedArray records;
    StateIndex root, count; /* the class's last state, and all the states */
    bool has_failed;
} Band;

static void widen(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    (void)context;
    for (const MatrixEntry *entry = entries; entry < entries + count; entry++)
        visit->maxima[0] = fmax(visit->maxima[0], fabs((double)entry->other - (double)(visit->first + entry->row)));
}

static void measure_block(const Visit *visit, void *context) {
    if (visit->maxima[0] <= WIDEST)
        visit_entries(visit, widen, context);
    for (uint32_t k = 0; k < visit->size; k++)
        if (visit->x[k] != 0)
            visit->maxima[1] = fmax(visit->maxima[1], (double)(visit->first + k));
}

static long double *rate_at(const Band *band, StateIndex from, StateIndex to) {
    return &band->window[from % band->span * band->span + to % band->span];
}

static void eliminate_state(Band *band, StateIndex k) {
    StateIndex last = LESSER(k + band->width, band->count - 1);
    double *multipliers = paged_array_write(&band->records, k);
    long double exit_rate = 0;
    for (StateIndex j = k + 1; j <= last; j++)
        exit_rate += *rate_at(band, k, j);
    band->has_failed |= band->is_member[k % band->span] && k != band->root && !(exit_rate > 1e-250L);
    for (StateIndex i = k + 1; i <= last && exit_rate > 0; i++) {
        long double multiplier = *rate_at(band, i, k) / exit_rate;
        multipliers[i - k - 1] = multiplier > 0 ? (double)fmaxl(multiplier, LOST) : 0;
        for (StateIndex j = k + 1; j <= last && multiplier > 0; j++)
            *rate_at(band, i, j) += multiplier * *rate_at(band, k, j);
    }
}

/* The state takes the place of the one that has just been eliminated. */
static void enter_state(Band *band, StateIndex k, const double *row, bool is_member) {
    size_t length = 2 * band->width + 1;
    memcpy(band->waiting + k % band->span * length, row, length * sizeof *row);
    band->is_member[k % band->span] = is_member;
    for (StateIndex j = k - LESSER(k, band->width); j < k; j++) {
        *rate_at(band, j, k) = row[band->width - (k - j)];
        *rate_at(band, k, j) = band->waiting[j % band->span * length + band->width + (k - j)];
    }
    if (k >= band->width)
        eliminate_state(band, k - band->width);
}

static void list_rates(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    const Band *band = context;
    for (const MatrixEntry *entry = entries; entry < entries + count; entry++)
        if (entry->x != 0)
            band->rows[entry->row * (2 * band->width + 1) + (entry->other + band->width - visit->first - entry->row)] +=
                entry->rate;
}

static void eliminate_block(const Visit *visit, void *context) {
    Band *band = context;
    size_t length = 2 * band->width + 1;
    memset(band->rows, 0, visit->size * length * sizeof *band->rows);
    visit_entries(visit, list_rates, band);
    for (uint32_t k = 0; k < visit->size; k++)
        enter_state(band, visit->first + k, band->rows + k * length, visit->x[k] != 0);
}

/* From the root down. Returns the greatest exponent. */
static double substitute(Band *band) {
    long double *values = memset(band->window, 0, band->span * sizeof *values);
    double exponent = 0, greatest = 0;
    for (StateIndex k = band->root + 1; k-- > 0 && !band->has_failed;) {
        double *record = paged_array_write(&band->records, k);
        long double value = k == band->root, doubt = 0, largest = 0;
        for (size_t i = 0; i < band->width; i++) {
            long double later = values[(k + 1 + i) % band->span];
            value += record[i] * later;
            doubt += record[i] > 0 && record[i] <= (double)LOST ? record[i] * later : 0;
            largest = i + 1 < band->width ? fmaxl(largest, later) : largest;
        }
        band->has_failed |= doubt > DBL_EPSILON * value || !isfinite(value) || (value > 0 && value < LOST * largest);
        values[k % band->span] = value;
        largest = fmaxl(largest, value);
        int shift = largest > 0 ? ilogbl(largest) : 0;
        for (size_t i = 0; abs(shift) > RESCALED && i < band->span; i++)
            values[i] = ldexpl(values[i], -shift);
        exponent += abs(shift) > RESCALED ? shift : 0;
        record[0] = (double)frexpl(values[k % band->span], &shift);
        record[1] = exponent + shift;
        greatest = value > 0 ? fmax(greatest, record[1]) : greatest;
    }
    return greatest;
}

typedef struct {
    Band *band;
    double exponent;
} Storer;

static void store_block(const Visit *visit, void *context) {
    const Storer *storer = context;
    for (uint32_t k = 0; k < visit->size; k++) {
        const double *record = paged_array_read(&storer->band->records, visit->first + k);
        bool counts = visit->first + k <= storer->band->root && record[1] - storer->exponent > DBL_MIN_EXP;
        visit->sums[0] += visit->values[0][k] =
            counts ? ldexp(record[0], (int)fmin(record[1] - storer->exponent, 0)) : 0;
    }
}

static bool solve(Workspace *work, Vector *x, Band *band) {
    work_gather(work, SIDE_INFLOW, x, (Pass){eliminate_block, band, .serial = true});
    for (StateIndex k = band->count - band->width; k < band->count; k++)
        eliminate_state(band, k);
    Storer storer = {band, work_ok(work) ? substitute(band) : 0};
    if (!work_ok(work) || !paged_array_check(&band->records, work->error) || band->has_failed)
        return false;
    double sum = 0;
    work_visit(work, (Pass){store_block, &storer, {{x, ACCESS_WRITE}}, &sum, .sum_count = 1, .serial = true});
    WORK_SET(work, x, {1 / sum, x});
    return paged_array_check(&band->records, work->error) && work_ok(work);
}

double band_long_run(Workspace *work, Vector *x) {
    const ChainFacts *facts = engine_facts(work->engine);
    double found[2] = {0};
    if (engine_share_count(work->engine, 1, &(size_t){0}) > 1)
        return INFINITY;
    work_gather(work, SIDE_INFLOW, x, (Pass){measure_block, .maxima = found, .maximum_count = 2});
    size_t width = (size_t)found[0], length = 2 * width + 1, largest = blocks_largest(facts->blocks);
    if (!work_ok(work) || width == 0 || width > WIDEST ||
        largest * length * sizeof(double) + LEAST_FILE_BYTES > engine_spare_memory(work->engine))
        return INFINITY;
    Band band = {width,
                 width + 1,
                 memory_alloc((width + 1) * (width + 1), sizeof(long double)),
                 memory_alloc(largest * length, sizeof(double)),
                 memory_alloc((width + 1) * length, sizeof(double)),
                 memory_alloc(width + 1, sizeof(bool)),
                 .root = (StateIndex)found[1],
                 .count = facts->state_count};
    paged_array_init(&band.records, GREATER(width, 2) * sizeof(double), PAGE_FOR_SCANS,
                     engine_spare_memory(work->engine) / 2, engine_scratch_directory(work->engine));
    band.records.count = band.count;
    bool is_solved = solve(work, x, &band);
    paged_array_free(&band.records);
    memory_free(band.window);
    memory_free(band.rows);
    memory_free(band.waiting);
    memory_free(band.is_member);
    /* Each state's step perturbs the rates of `width` rows, each by as many roundings of a long double; and each stored
     * multiplier, and each sum of the values, rounds as a double. */
    double each = 2 * DBL_EPSILON + 4 * (double)(width * length) * (double)LDBL_EPSILON;
    return is_solved ? each * (double)band.count : INFINITY;
}
