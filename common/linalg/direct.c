#include "common/linalg/direct.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "common/base/hash.h"
#include "common/base/progress.h"
#include "common/linalg/workspace.h"

enum { ENTRY_NUMBERS = 3 }; /* as a rate travels between the ranks */

bool direct_share_rates(Engine *engine, RateArray *rates, size_t limit) {
    size_t before = 0, total = engine_share_count(engine, rates->count, &before);
    if (total > limit || total == 0 || engine_share_count(engine, 1, &(size_t){0}) == 1)
        return total <= limit;
    double *numbers = memory_alloc(total, ENTRY_NUMBERS * sizeof *numbers), *next = numbers + ENTRY_NUMBERS * before;
    for (const Rate *rate = rates->items; rate < rates->items + rates->count; rate++, next += ENTRY_NUMBERS)
        memcpy(next, (double[]){rate->from, rate->to, rate->rate}, ENTRY_NUMBERS * sizeof *next);
    engine_share_maxima(engine, numbers, ENTRY_NUMBERS * total);
    *rates = (RateArray){memory_resize(rates->items, total, sizeof(Rate)), total, total};
    next = numbers;
    for (size_t i = 0; i < total; i++, next += ENTRY_NUMBERS)
        rates->items[i] = (Rate){(uint32_t)next[0], (uint32_t)next[1], next[2]};
    memory_free(numbers);
    return true;
}

typedef struct {
    RateArray rates;
    size_t limit; /* one more shows that it has been passed */
} Collector;

static void collect_entries(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    Collector *own = context;
    for (const MatrixEntry *entry = entries; entry < entries + count && own->rates.count <= own->limit; entry++)
        ARRAY_PUSH(own->rates, (Rate){(uint32_t)entry->other, (uint32_t)(visit->first + entry->row), entry->rate});
}

static void collect_block(const Visit *visit, void *context) {
    visit_entries(visit, collect_entries, context);
}

/* How many rates fit, with the copies made on their way and the lists made from them. */
static uint64_t most_rates(const Engine *engine) {
    enum { BYTES_A_RATE = 72, BYTES_A_STATE = 32 };
    uint64_t spare = engine_spare_memory(engine);
    return (spare - LESSER(spare, engine_facts(engine)->state_count * BYTES_A_STATE)) / BYTES_A_RATE;
}

bool direct_may_fit(const Engine *engine, uint64_t most_work) {
    const ChainFacts *facts = engine_facts(engine);
    return facts->state_count < INT32_MAX && facts->entry_count <= most_work / 32 &&
           facts->entry_count <= most_rates(engine);
}

bool direct_rates(Engine *engine, Vector *any, Rate **rates, size_t *count, Error *error) {
    Collector own = {.limit = most_rates(engine)};
    ARRAY_RESERVE(own.rates, LESSER(engine_facts(engine)->entry_count, own.limit) + 1);
    bool ok = engine_gather(engine, SIDE_INFLOW, any, &(Pass){collect_block, &own, .serial = true}, error);
    if (ok && direct_share_rates(engine, &own.rates, own.limit))
        *rates = own.rates.items;
    else
        ARRAY_FREE(own.rates);
    *count = own.rates.count;
    return ok;
}

typedef struct {
    RateArray rates;
    StateIndex first;
    uint32_t size;
} ChainPart;

static void link_within_part(const Visit *visit, const MatrixEntry *entries, size_t count, void *context) {
    ChainPart *part = context;
    for (const MatrixEntry *entry = entries; entry < entries + count; entry++) {
        StateIndex a = entry->other - part->first, b = visit->first + entry->row - part->first;
        if (a >= part->size || b >= part->size)
            continue;
        ARRAY_PUSH(part->rates, (Rate){(uint32_t)a, (uint32_t)b, 1});
        ARRAY_PUSH(part->rates, (Rate){(uint32_t)b, (uint32_t)a, 1});
    }
}

static void link_block(const Visit *visit, void *context) {
    const ChainPart *part = context;
    if (visit->first < part->first + part->size && visit->first + visit->size > part->first)
        visit_entries(visit, link_within_part, context);
}

/* In an irreducible chain the fill depends only on which states are linked, either way. */
bool direct_screen(Engine *engine, Vector *any, uint64_t most_work, bool *is_hopeless, Error *error) {
    enum { LEAST_STATES = 1 << 21, FIRST_SHARE = 64, GROWTH = 8 };
    StateIndex states = engine_facts(engine)->state_count;
    bool ok = true, applies = states >= LEAST_STATES && direct_may_fit(engine, most_work);
    *is_hopeless = false;
    for (unsigned share = FIRST_SHARE; applies && ok && !*is_hopeless && share > 1; share /= GROWTH) {
        ChainPart part = {.first = states / 2, .size = (uint32_t)(states / share)};
        EliminationLimit limit = {most_work, engine_spare_memory(engine) / 2};
        ok = engine_gather(engine, SIDE_INFLOW, any, &(Pass){link_block, &part, .serial = true}, error);
        *is_hopeless =
            ok && direct_share_rates(engine, &part.rates, most_rates(engine)) &&
            elimination_forecast(&(SparseChain){part.size, part.rates.items, .rate_count = part.rates.count}, limit)
                    .work > most_work;
        ARRAY_FREE(part.rates);
    }
    return ok;
}

static void visit_nothing(const Visit *visit, void *context) {
    (void)visit;
    (void)context;
}

typedef struct {
    Workspace *work;
    Progress progress;
} Watcher;

/* Any pass notices that the run is to stop. */
static bool may_go_on(void *context, double share) {
    Watcher *watcher = context;
    if (engine_facts(watcher->work->engine)->is_first_rank)
        progress_update(&watcher->progress, floor(100 * share), 100, NULL);
    work_visit(watcher->work, (Pass){.visit = visit_nothing, .serial = true});
    return work_ok(watcher->work);
}

typedef struct {
    Vector *marks;   /* the fixed states */
    bool is_support; /* or instead some states from which all free ones are reached */
    bool sped_up;    /* see speed_of */
    double shift;
    uint64_t most_work;
    EliminationLimit *needs;
} Factoring;

/* A fixed state is left with a leak of 1 and no rates, so that a solution returns its right side. */
static Elimination *factor_free_states(Workspace *work, Rate *rates, size_t count, const double *fixed,
                                       const Factoring *job) {
    Engine *engine = work->engine;
    uint32_t size = (uint32_t)engine_facts(engine)->state_count;
    double *leaks = memory_alloc(size, sizeof *leaks);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (fixed[rates[i].to] != 0)
            leaks[rates[i].from] += rates[i].rate;
        else if (fixed[rates[i].from] == 0)
            rates[kept++] = rates[i];
    }
    for (uint32_t k = 0; k < size; k++)
        leaks[k] = fixed[k] != 0 ? 1 : leaks[k] + job->shift;
    uint64_t spare = engine_spare_memory(engine); /* some is left for the vectors that use the factors */
    Watcher watcher = {work, {.task = "eliminating", .unit = "per cent"}};
    Elimination *factors = elimination_create(&(SparseChain){size, rates, kept, leaks, may_go_on, &watcher, job->needs},
                                              (EliminationLimit){job->most_work, spare - spare / 4});
    progress_clear();
    memory_free(leaks);
    return factors;
}

/* Marks as fixed the states that cannot be reached from those where x is not 0. */
static void fix_unreached(const Rate *rates, size_t count, uint32_t size, double *x) {
    size_t *heads = memory_alloc(size, sizeof *heads), *next = memory_alloc(count + 1, sizeof *next);
    uint32_t *stack = memory_alloc(size, sizeof *stack), height = 0;
    for (size_t i = 0; i < count; i++) {
        next[i] = heads[rates[i].from];
        heads[rates[i].from] = i + 1;
    }
    for (uint32_t k = 0; k < size; k++) {
        x[k] = x[k] == 0;
        if (x[k] == 0)
            stack[height++] = k;
    }
    while (height > 0)
        for (size_t at = heads[stack[--height]]; at > 0; at = next[at - 1])
            if (x[rates[at - 1].to] != 0)
                x[stack[height++] = rates[at - 1].to] = 0;
    memory_free(heads);
    memory_free(next);
    memory_free(stack);
}

/* From 1 to 2. With all rates out of state k times this, x[k] is divided by it, and every rounding is another. */
static double speed_of(uint32_t k) {
    return 1 + hash_uniform(hash_mix(1, k), 1);
}

static bool factor(Engine *engine, Factoring job, Elimination **factors, Error *error) {
    *factors = NULL;
    if (!direct_may_fit(engine, job.most_work))
        return true;

    uint32_t size = (uint32_t)engine_facts(engine)->state_count;
    Rate *rates = NULL;
    size_t count = 0;
    bool ok = direct_rates(engine, job.marks, &rates, &count, error);
    double *fixed = memory_alloc(size, sizeof *fixed);
    if (ok && rates && (ok = direct_fetch(engine, job.marks, fixed, error))) {
        if (job.is_support)
            fix_unreached(rates, count, size, fixed);
        for (size_t i = 0; job.sped_up && i < count; i++)
            rates[i].rate *= speed_of(rates[i].from);
        Workspace work = work_start(engine, error);
        *factors = factor_free_states(&work, rates, count, fixed, &job);
        ok = error->status == STATUS_DONE;
    }
    memory_free(fixed);
    memory_free(rates);
    return ok;
}

bool direct_factor(Engine *engine, Vector *fixed, double shift, uint64_t most_work, Elimination **factors,
                   Error *error) {
    return factor(engine, (Factoring){fixed, .shift = shift, .most_work = most_work}, factors, error);
}

static void fetch_block(const Visit *visit, void *context) {
    (void)context;
    memcpy(visit->sums + visit->first, visit->values[0], visit->size * sizeof(double));
}

bool direct_fetch(Engine *engine, Vector *vector, double *array, Error *error) {
    Pass pass = {.visit = fetch_block,
                 .operands = {{vector, ACCESS_READ}},
                 .sums = array,
                 .sum_count = engine_facts(engine)->state_count,
                 .serial = true};
    return engine_visit(engine, &pass, error);
}

static void store_block(const Visit *visit, void *array) {
    memcpy(visit->values[0], (const double *)array + visit->first, visit->size * sizeof(double));
}

bool direct_store(Engine *engine, const double *array, Vector *vector, Error *error) {
    Pass pass = {.visit = store_block, .context = (void *)array, .operands = {{vector, ACCESS_WRITE}}};
    return engine_visit(engine, &pass, error);
}

void direct_substitute(Workspace *work, const Elimination *factors, Side side, Vector *vector) {
    double *array = memory_alloc(engine_facts(work->engine)->state_count, sizeof *array);
    if (work_ok(work) && direct_fetch(work->engine, vector, array, work->error)) {
        elimination_solve(factors, side, array);
        direct_store(work->engine, array, vector, work->error);
    }
    memory_free(array);
}

/* Returns the bound on its rounding; past the limits that is infinite, and the distribution is as it was. */
static double find_distribution(Workspace *work, Vector *support, bool sped_up, uint64_t most_work,
                                double **distribution, EliminationLimit *needs) {
    Elimination *factors = NULL;
    double bound = INFINITY;
    if (factor(work->engine, (Factoring){support, true, sped_up, 0, most_work, needs}, &factors, work->error) &&
        factors && elimination_closed_classes(factors) == 1) {
        *distribution = memory_alloc(engine_facts(work->engine)->state_count, sizeof(double));
        elimination_distribution(factors, *distribution);
        bound = elimination_rounding(factors);
    }
    elimination_free(factors);
    return bound;
}

/* The bound lets every rounding do its worst, and grows with the fill. Two eliminations that round differently show
 * what rounding has really done, however stiff the chain; a residual would not. */
static double observed_rounding(const double *x, const double *sped_up, uint32_t size) {
    enum { MARGIN = 8, LEAST_ROUNDINGS = 16 };
    long double total = 0;
    double largest = 0;
    for (uint32_t k = 0; k < size; k++)
        total += sped_up[k] * speed_of(k);
    for (uint32_t k = 0; k < size; k++) {
        double other = (double)(sped_up[k] * speed_of(k) / total);
        if (fmax(x[k], other) > LEAST_TRUSTED_PROBABILITY)
            largest = fmax(largest, fabs(x[k] - other) / fmin(x[k], other));
    }
    return MARGIN * largest + LEAST_ROUNDINGS * DBL_EPSILON;
}

bool direct_long_run(Engine *engine, Vector *x, uint64_t most_work, double goal, double *relative_error,
                     EliminationLimit *needs, Error *error) {
    Workspace work = work_start(engine, error);
    double *distribution = NULL, *second = NULL;
    *relative_error = find_distribution(&work, x, false, most_work, &distribution, needs);
    if (distribution && *relative_error > goal &&
        isfinite(find_distribution(&work, x, true, most_work, &second, needs)))
        *relative_error =
            fmin(*relative_error, observed_rounding(distribution, second, (uint32_t)engine_facts(engine)->state_count));
    if (distribution && work_ok(&work))
        direct_store(engine, distribution, x, error);
    memory_free(distribution);
    memory_free(second);
    return work_ok(&work);
}
