/* The options of this folder, and the distributions that --time asks for. */
#include "common/base/progress.h"
#include "common/matrix/sweep.h"
#include "common/query/uniformisation.h"

/* Probabilities above this get a relative accuracy. */
#define LEAST_PROBABILITY 1e-15

const Option query_options[] = {
    {.name = "certify",
     .kind = OPTION_FLAG,
     .offset = offsetof(QuerySettings, certify),
     .help = "prove a lower and an upper bound for each measure"},
    {0},
};

bool query_check(const QueryJob *job, Error *error) {
    if (job->settings->certify && job->space->omission_probability > 0)
        return error_set(error, STATUS_BAD_USAGE,
                         "--certify needs every state, and hash compaction may have missed some; "
                         "run reach again without --hash-compaction");
    return true;
}

/* The errors of the times so far. */
typedef struct {
    BlockError error;
    double underflow; /* the sum of the errors of the entries that have no part in the relative one */
    /* The same errors, told otherwise: each entry is off by this share of itself, and all by so much more together. */
    double share, rest;
    double most_share; /* in one step; an entry that is off by more adds to the rest */
} Carried;

enum { ERROR, UNDERFLOW, MASS, REST, BLOCK_SUMS };
enum { RELATIVE, SHARE, BLOCK_MAXIMA };

/* Leaves the middle of the bounds in the first vector. As in a long-run vector, the relative error passes over the
 * entries below LEAST_TRUSTED_PROBABILITY. Such an entry is 0 only where that is exact. */
static void middle_block(const Visit *visit, void *context) {
    const Carried *carried = context;
    double *low = visit->values[0], *sums = visit->sums + BLOCK_SUMS * (size_t)visit->block;
    double *maxima = visit->maxima + BLOCK_MAXIMA * (size_t)visit->block, relative = 0, share = 0;
    for (uint32_t k = 0; k < visit->size; k++) {
        double high = visit->values[1][k], error = (high - low[k]) / 2;
        low[k] = high > 0 ? fmax(low[k] + error, DBL_MIN) : 0;
        sums[ERROR] += error;
        sums[MASS] += low[k];
        if (error > carried->most_share * low[k])
            sums[REST] += error;
        else if (error > share * low[k])
            share = error / low[k];
        if (high + carried->underflow < LEAST_TRUSTED_PROBABILITY)
            sums[UNDERFLOW] += high;
        else if (high > 0 && error + carried->underflow > relative * low[k])
            relative = (error + carried->underflow) / low[k];
    }
    maxima[RELATIVE] = relative;
    maxima[SHARE] = share;
}

/* Each time starts from the one before. A step moves mass but makes none, and keeps a relative error that holds in
 * every state; so the errors so far add to those of each block. So does the error of the mass, by which a reader
 * divides. */
static Vector *advance(Checker *checker, Vector *from, double time, Carried *carried, BlockError *errors) {
    Workspace *work = checker->work;
    BlockIndex count = engine_facts(work->engine)->blocks->count;
    double *sums = memory_alloc(count, BLOCK_SUMS * sizeof *sums),
           *maxima = memory_alloc(count, BLOCK_MAXIMA * sizeof *maxima);
    BoundedVector bounded =
        series_bounds(checker, &(Series){.side = SIDE_INFLOW, .first = from, .total_error = carried->most_share}, time,
                      NULL, LEAST_PROBABILITY * checker->work->epsilon / (double)checker->space->state_count);
    work_visit(work,
               (Pass){middle_block, carried, .operands = {{bounded.low, ACCESS_UPDATE}, {bounded.high, ACCESS_READ}},
                      .sums = sums, .sum_count = BLOCK_SUMS * (size_t)count, .maxima = maxima,
                      .maximum_count = BLOCK_MAXIMA * (size_t)count});
    Carried before = *carried;
    for (BlockIndex block = 0; block < count; block++) {
        const double *own = sums + BLOCK_SUMS * (size_t)block, *most = maxima + BLOCK_MAXIMA * (size_t)block;
        carried->error.absolute += own[ERROR];
        carried->error.relative = fmax(carried->error.relative, before.error.relative + most[RELATIVE]);
        carried->underflow += own[UNDERFLOW];
        carried->share = fmax(carried->share, before.share + (1 + before.share) * most[SHARE]);
        carried->rest += (1 + before.share) * own[REST];
    }
    for (BlockIndex block = 0; block < count; block++) {
        const double *own = sums + BLOCK_SUMS * (size_t)block, *most = maxima + BLOCK_MAXIMA * (size_t)block;
        double earlier = fmin(before.error.absolute, before.share * (own[MASS] + own[ERROR]) + before.rest);
        errors[block] = (BlockError){earlier + own[ERROR] + carried->error.absolute * own[MASS],
                                     before.error.relative + most[RELATIVE] + carried->error.absolute};
    }
    WORK_FREE(work, from, bounded.high);
    memory_free(sums);
    memory_free(maxima);
    return bounded.low;
}

bool query_distributions(const QueryJob *job, DistributionTaker *take, void *context, bool *converged, Error *error) {
    Times times = job->settings->times;
    if (times.count == 0)
        return true;
    Workspace work = work_start(job->engine, error);
    Checker checker = checker_start(&work, job);
    BlockIndex blocks = engine_facts(job->engine)->blocks->count;
    Carried carried = {0};
    work.epsilon /= (double)times.count * blocks; /* a few more terms give the small measures of a block their digits */
    BlockError *errors = memory_alloc(blocks, sizeof *errors);
    Vector *distribution = work_start_distribution(&work, checker.space);
    for (size_t i = 0; i < times.count && work_ok(&work); i++) {
        double time = times.items[i], last_time = i > 0 ? times.items[i - 1] : 0;
        /* Half of what is left, as the first time is mostly the hardest. The error of the mass counts again. */
        carried.most_share = fmax((job->epsilon / 2 - fmax(carried.error.absolute, carried.share)) / 2, work.epsilon);
        distribution = advance(&checker, distribution, time - last_time, &carried, errors);
        if (carried.error.absolute >= 1) {
            *converged = false;
            break;
        }
        ShortText name = times_vector_name(time);
        if (work_ok(&work) && carried.error.absolute > job->epsilon && engine_facts(job->engine)->is_first_rank)
            progress_warn("the distribution at %s is known only to %.1e", name.text, carried.error.absolute);
        if (work_ok(&work))
            take(context, name.text, distribution, errors, error);
    }
    WORK_FREE(&work, distribution);
    memory_free(errors);
    return work_ok(&work);
}
