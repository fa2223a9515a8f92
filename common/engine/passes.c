/* The passes that methods call: each is one job, and then its totals over all threads and ranks. */
#include <math.h>

#include "common/base/machine.h"
#include "common/engine/state.h"

const ChainFacts *engine_facts(const Engine *engine) {
    return &engine->facts;
}

const char *engine_scratch_directory(const Engine *engine) {
    return engine->setup.scratch_directory;
}

static void collect_totals(Engine *engine, const Pass *pass) {
    for (size_t i = 0; i < pass->sum_count + pass->maximum_count; i++) {
        double total = engine->workers->totals.items[i];
        for (unsigned thread = 1; thread < engine->facts.threads; thread++) {
            double part = engine->workers[thread].totals.items[i];
            total = i < pass->sum_count ? total + part : (part > total || isnan(part) ? part : total);
        }
        *(i < pass->sum_count ? &pass->sums[i] : &pass->maxima[i - pass->sum_count]) = total;
    }
    network_reduce(engine->setup.network, REDUCE_SUM, pass->sums, pass->sum_count);
    network_reduce(engine->setup.network, REDUCE_MAXIMUM, pass->maxima, pass->maximum_count);
}

/* Ranks agree on a stop before the pass, and then see it through. */
static bool run_pass(Engine *engine, const Job *job, Error *error) {
    double started = machine_seconds(), stop = run_limit_is_reached(engine->setup.limit);
    network_reduce(engine->setup.network, REDUCE_MAXIMUM, &stop, 1);
    if (stop > 0)
        return run_limit_fail(engine->setup.limit, error);
    engine->stamp.passes = engine->facts.passes + (job->gathered.vector != NULL);
    if (!engine_run(engine, job, !engine->halo, error))
        return false;
    if (job->pass)
        collect_totals(engine, job->pass);
    if (job->gathered.vector) {
        engine->facts.passes++;
        engine->timed_passes++;
        engine->counts.sweep_seconds += machine_seconds() - started;
    }
    return true;
}

void engine_share_sums(Engine *engine, double *values, size_t count) {
    network_reduce(engine->setup.network, REDUCE_SUM, values, count);
}

void engine_share_maxima(Engine *engine, double *values, size_t count) {
    network_reduce(engine->setup.network, REDUCE_MAXIMUM, values, count);
}

size_t engine_share_count(Engine *engine, size_t count, size_t *before) {
    const Network *network = engine->setup.network;
    size_t rank_count = network ? network->count : 1, total = 0;
    double *counts = memory_alloc(rank_count, sizeof *counts);
    counts[engine->rank] = (double)count;
    engine_share_maxima(engine, counts, rank_count);
    for (size_t rank = 0; rank < rank_count; total += (size_t)counts[rank++])
        if (rank == engine->rank)
            *before = total;
    memory_free(counts);
    return total;
}

bool engine_visit(Engine *engine, const Pass *pass, Error *error) {
    return run_pass(engine, &(Job){.pass = pass}, error);
}

bool engine_gather(Engine *engine, Side side, Vector *x, const Pass *pass, Error *error) {
    return run_pass(engine, &(Job){.pass = pass, .side = side, .gathered = {x, ACCESS_READ}}, error);
}

bool engine_gather_in_place(Engine *engine, Side side, Direction direction, Vector *x, const Pass *pass, Error *error) {
    return run_pass(engine, &(Job){pass, NULL, side, direction, {x, ACCESS_UPDATE}, true}, error);
}

bool engine_sweep(Engine *engine, const Sweep *sweep, BlockChange *total, Error *error) {
    if (!run_pass(engine, &(Job){sweep->after, sweep, sweep->side, sweep->direction, {sweep->x, ACCESS_UPDATE}, true},
                  error))
        return false;
    double sums[2] = {0}, largest = 0;
    for (BlockIndex block = 0; block < engine->facts.blocks->count; block++) {
        BlockChange *change = &engine->changes[block];
        if (!engine_owns(engine, engine->setup.pages->of_block[block]))
            *change = (BlockChange){0};
        sums[0] += change->mass;
        sums[1] += change->change;
        largest = GREATER(largest, change->relative_change);
    }
    engine->changes_shared = false;
    network_reduce(engine->setup.network, REDUCE_SUM, sums, COUNT_OF(sums));
    network_reduce(engine->setup.network, REDUCE_MAXIMUM, &largest, 1);
    *total = (BlockChange){sums[0], sums[1], largest};
    return true;
}

const BlockChange *engine_block_changes(Engine *engine) {
    if (!engine->changes_shared)
        network_reduce(engine->setup.network, REDUCE_SUM, &engine->changes->mass,
                       engine->facts.blocks->count * (sizeof(BlockChange) / sizeof(double)));
    engine->changes_shared = true;
    return engine->changes;
}
