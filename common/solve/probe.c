/* The probe: a short form of the slow-mode check, which can only acquit. It disturbs a copy y of the solution x, and
 * iterates until y is near x again, which takes a digit or two where a second solution takes them all.
 *
 * Sweeps keep what a slow mode holds. So a pulse of flow into the busiest state stays in that state's well, and leaves
 * every other well short, whatever its size and shape: no luck is involved. It shows only in wells that x has not left
 * empty, as none is after sweeps from a uniform start. After any other start, a little is first spread over all states
 * and must drain away. Done at once, the two could cancel.
 *
 * A correction from the coarse levels would take the pulse away. But those levels solve every mode that does not lie
 * within a group, and cohesive groups hold none. So they are paired anew by the final flows, and each entry gets a
 * random factor, as a second line of defence. */
#include "common/solve/stages.h"

#include <string.h>

#include "common/base/hash.h"
#include "common/base/simd.h"
#include "common/linalg/elementwise.h"
#include "common/solve/narrowing.h"

static const double PULSE = 4; /* times the total flow: a well that it does not reach is short by 80% or more */
/* In units of F / (n q), for the total flow F and the largest exit rate q, which is about the least that a uniform
 * start leaves in a state of a well: what is spread, and what counts as drained. */
static const double SPREAD = 0.1, DRAINED = 0.005;
/* How far y may end from x, relative to each entry and measure, and in the L1 norm. Each tenth costs a digit. */
static const double PULSE_GAP = 0.3, NOISE_GAP = 0.03, NOISE_L1_GAP = 1e-3;
/* Extrapolation may remove a slow mode from y that x still has. So y's errors must not be many more times its changes
 * than those of x were, once the changes are no longer those of a passing wave. */
static const double MOST_AMPLIFICATIONS = 6, LINEAR_CHANGE = 0.02;
static const double FIRST_GAP_A_CHANGE = 5; /* a guess, until the first look */
enum { PLAIN_SWEEPS = 3 };                  /* that spread a pulse, which over-relaxation would turn into waves */
enum { LEVELLING_SWEEPS = 4 };
enum { VECTORS = 4, LEAST_PASSES = 30, PASSES_A_LOOK = 8 };

typedef struct {
    Monitor *monitor; /* of x */
    StoredProblem copy;
    Workspace work;
    double entry_gap, l1_gap; /* that are allowed */
    double unit, y_scale;
    BlockError *gaps;
    double *doubts; /* of each block: what x has in the entries that have not come back */
    double most_amplification;
    double excess_a_change; /* how many times too far y was at the last look, over its change then */
    uint64_t last_look, last_pass;
    bool passed, has_faded;
} Probe;

/* In lanes that do not wait for each other, and so become SIMD code. */
typedef struct {
    double l1[LINE_REALS], in_doubt[LINE_REALS], relative[LINE_REALS], entry[LINE_REALS];
} GapLanes;

typedef struct {
    double x_scale, y_scale, entry_gap, floor;
} GapScales;

static inline __attribute__((always_inline)) void compare_states(GapLanes *restrict lanes, const double *x,
                                                                 const double *y, GapScales scales, size_t count) {
    for (size_t k = 0; k < count; k++) {
        double size = fabs(x[k]) * scales.x_scale, difference = fabs(fabs(y[k]) * scales.y_scale - size);
        double relative = (difference > LEAST_TRUSTED_PROBABILITY ? difference : 0) / size;
        double entry = difference / (size + scales.floor);
        lanes->l1[k] += difference;
        lanes->in_doubt[k] += difference > scales.entry_gap * size ? size : 0;
        lanes->relative[k] = relative > lanes->relative[k] ? relative : lanes->relative[k];
        lanes->entry[k] = entry > lanes->entry[k] ? entry : lanes->entry[k];
    }
}

WIDE static void compare_block(const Visit *visit, void *context) {
    const Probe *probe = context;
    const double *x = visit->values[0], *y = visit->values[1];
    GapScales scales = {probe->monitor->result->scale, probe->y_scale, probe->entry_gap,
                        DRAINED * probe->unit / probe->entry_gap};
    GapLanes lanes = {0};
    size_t k = 0;
    for (; k + LINE_REALS <= visit->size; k += LINE_REALS)
        compare_states(&lanes, x + k, y + k, scales, LINE_REALS);
    compare_states(&lanes, x + k, y + k, scales, visit->size - k);
    BlockError *gap = &probe->gaps[visit->block];
    for (size_t lane = 0; lane < LINE_REALS; lane++) {
        *gap = (BlockError){gap->absolute + lanes.l1[lane],
                            fmin(fmax(gap->relative, lanes.relative[lane]), NOTHING_KNOWN)};
        probe->doubts[visit->block] += lanes.in_doubt[lane];
        visit->maxima[0] = GREATER(visit->maxima[0], lanes.entry[lane]);
    }
    visit->sums[0] += gap->absolute;
}

/* Whether no list of means says which entries matter. */
static bool all_entries_matter(const LongRunProblem *problem) {
    const Model *model = problem->space->model;
    bool all = problem->measure_count == 0;
    for (size_t i = 0; i < model->properties.count; i++)
        all |= model->properties.items[i].kind == PROPERTY_DISTRIBUTION;
    return all;
}

/* By how many times y is too far from x: in the L1 norm, in an entry, or in a measure. Leaves the errors that x would
 * have in the gaps: an entry that has not come back may be all error, and its block gets no relative accuracy. */
static double look(Probe *probe) {
    enum { NOT_YET = 4 };
    Workspace *work = &probe->work;
    const Monitor *monitor = probe->monitor;
    size_t block_count = engine_facts(work->engine)->blocks->count;
    double l1 = 0, entry = 0, measure = 0, error = 0, in_doubt = 0;
    memset(probe->gaps, 0, block_count * sizeof *probe->gaps);
    memset(probe->doubts, 0, block_count * sizeof *probe->doubts);
    work_visit(work, (Pass){compare_block,
                            probe,
                            {{stored_of(monitor)->x, ACCESS_READ}, {probe->copy.x, ACCESS_READ}},
                            .sums = &l1,
                            .maxima = &entry,
                            .sum_count = 1,
                            .maximum_count = 1});
    if (!work_ok(work))
        return INFINITY;
    engine_share_maxima(work->engine, &probe->gaps->absolute, 2 * block_count);
    engine_share_maxima(work->engine, probe->doubts, block_count);
    measure_errors_worst(&monitor->measures, probe->gaps, &measure, work->error);
    double excess = fmax(fmax(entry, measure) / probe->entry_gap, l1 / probe->l1_gap);
    const BlockError *errors = monitor->result->errors;
    for (size_t b = 0; b < block_count; b++) {
        probe->gaps[b] = (BlockError){errors[b].absolute + probe->doubts[b],
                                      fmax(errors[b].relative, probe->gaps[b].relative > probe->entry_gap)};
        in_doubt += probe->doubts[b];
    }
    if (excess <= 1 && work_ok(work))
        measure_errors_worst(&monitor->measures, probe->gaps, &error, work->error);
    if (all_entries_matter(monitor->problem))
        error = fmax(error, monitor->result->error_estimate + in_doubt);
    return error > monitor->tolerance ? NOT_YET : excess;
}

static bool judge(Monitor *trial, StepStatistics statistics, Error *error) {
    Probe *probe = trial->judge_context;
    Monitor *monitor = probe->monitor;
    double change = fmax(statistics.total.change / statistics.total.mass, TREND_ROUNDING);
    uint64_t pass = work_passes(&probe->work);
    probe->y_scale = trial->result->scale = 1 / statistics.total.mass;
    bool is_linear = change < LINEAR_CHANGE;
    bool is_slow = is_linear && statistics.error < 2 && statistics.error > probe->most_amplification * change;
    probe->has_faded |= trial->is_rough && engine_narrow_has_faded(probe->work.engine);
    if (is_slow || probe->has_faded || !isfinite(statistics.total.mass) || pass >= probe->last_pass) {
        monitor_end(trial, STOPPED_STALLED);
    } else if (change * probe->excess_a_change < 1 || (is_linear && pass >= probe->last_look + PASSES_A_LOOK)) {
        double excess = look(probe);
        probe->excess_a_change = excess / change;
        probe->last_look = pass;
        if ((probe->passed = excess <= 1))
            monitor_end(trial, STOPPED_CONVERGED);
    }
    return work_ok(&probe->work) && convergence_log_step(&monitor->log, monitor->result->method, statistics.total,
                                                         monitor->result->error_estimate, monitor->goal, error);
}

/* Iterates on the disturbed copy, as on x. */
static bool comes_back(Probe *probe) {
    Monitor trial = *probe->monitor;
    LongRunResult result = *trial.result;
    trial.result = &result;
    trial.iterate = stored_iterate(&probe->copy);
    trial.judge = judge;
    trial.judge_context = probe;
    trial.done = probe->passed = false;
    trial.is_rough = engine_is_narrow(probe->copy.x);
    trial.distance = INFINITY;
    trial.tolerance = probe->entry_gap; /* so stiff levels may stay frozen: their rounding can only keep y away */
    trial.tuning.amplification = 0;
    trial.tuning.omega = trial.tuning.omega != 0 ? trial.tuning.omega : 1;
    probe->excess_a_change = FIRST_GAP_A_CHANGE / probe->l1_gap;
    probe->last_look = work_passes(&probe->work);
    ConvergenceRate rate = {.patience = INFINITY};
    if (work_ok(&probe->work) && probe->copy.hierarchy->level)
        cycles_run(&trial, GROUPS_CELLS, &rate, probe->work.error);
    else if (work_ok(&probe->work))
        accelerated_sweeps(&trial, &rate, probe->work.error);
    if (probe->passed)
        memcpy(result.errors, probe->gaps, trial.iterate.facts->blocks->count * sizeof *probe->gaps);
    return probe->passed;
}

static double with_more(const StateView *state) {
    return state->a == 0 ? 0 : fabs(state->a) + state->parameter;
}

static bool spread_drains(Probe *probe) {
    double share = SPREAD * probe->unit / probe->monitor->result->scale;
    work_apply(&probe->work, probe->copy.x, (Elementwise){with_more, stored_of(probe->monitor)->x, .parameter = share});
    return comes_back(probe);
}

typedef struct {
    StateIndex place;
    double flow;
} Pulse;

static void write_pulse(const Visit *visit, void *context) {
    const Pulse *pulse = context;
    memset(visit->values[0], 0, visit->size * sizeof(double));
    if (pulse->place - visit->first < visit->size)
        visit->values[0][pulse->place - visit->first] = pulse->flow;
}

/* The flow is added within a sweep, which would else overwrite it. */
static bool pulse_spreads(Probe *probe) {
    Workspace *work = &probe->work;
    const Monitor *monitor = probe->monitor;
    Vector *x = stored_of(monitor)->x, *flows = work_vector_like(work, probe->copy.x);
    Pulse pulse = {residual_busiest_state(&monitor->check), PULSE * monitor->flow};
    work_visit(work, (Pass){write_pulse, &pulse, .operands = {{flows, ACCESS_WRITE}}});
    WORK_SET(work, probe->copy.x, {monitor->result->scale, x});
    work_sweep(work, (Sweep){probe->copy.x, flows, .direction = monitor->direction});
    WORK_FREE(work, flows);
    for (int i = 0; i < PLAIN_SWEEPS && monitor->tuning.omega > 1; i++)
        work_sweep(work, (Sweep){probe->copy.x, .direction = monitor->direction});
    return comes_back(probe);
}

/* The factors have the mean 1. */
static double with_noise(const StateView *state) {
    double uniform = hash_uniform(state->index, 2);
    return state->a == 0 ? 0 : fmax(fabs(state->a) * state->parameter * 3 * uniform * uniform, LEAST_PROBABILITY);
}

/* The levels would take raw noise for imbalances between the groups, and answer with large, smooth errors that only
 * many cycles remove. Sweeps level it first; they keep what a slow mode has got of it. */
static bool noise_fades(Probe *probe) {
    const Monitor *monitor = probe->monitor;
    level_forget_coarser(probe->copy.hierarchy->level);
    work_apply(&probe->work, probe->copy.x,
               (Elementwise){with_noise, stored_of(monitor)->x, .parameter = monitor->result->scale});
    for (unsigned i = 1; i <= LEVELLING_SWEEPS; i++)
        work_sweep(&probe->work, (Sweep){probe->copy.x, .direction = (monitor->direction + i) % 2});
    return comes_back(probe);
}

/* Takes over the vector, for y. */
static bool acquits(Probe *probe, Vector *y) {
    const StoredProblem *problem = stored_of(probe->monitor);
    bool is_from_uniform = !problem->common.started && problem->sweeps_a_cycle == 0;
    probe->copy.x = y;
    probe->has_faded = false;
    bool passed = y && (problem->hierarchy->level ? noise_fades(probe)
                                                  : (is_from_uniform || spread_drains(probe)) && pulse_spreads(probe));
    WORK_FREE(&probe->work, y);
    return passed;
}

bool probe_run(Monitor *monitor, bool *passed, Error *error) {
    enum { PASSES_TO_START = PLAIN_SWEEPS + 3, LEAST_AMPLIFICATION = 4 };
    const StoredProblem *problem = stored_of(monitor);
    const ChainFacts *facts = engine_facts(problem->engine);
    bool has_levels = problem->hierarchy->level != NULL;
    bool is_narrow = !has_levels && !problem->common.started && narrowing_is_allowed(monitor, VECTORS);
    *passed = false;
    if (!monitor->checked || (has_levels && !problem->hierarchy->is_cohesive) ||
        (!is_narrow && engine_room(problem->engine) < VECTORS) || monitor_passes_left(monitor) <= PASSES_TO_START ||
        engine_spare_memory(problem->engine) < facts->blocks->count * (sizeof(BlockError) + sizeof(double)))
        return true;
    double amplification = monitor->result->error_estimate / fmax(monitor->change, TREND_ROUNDING);
    Probe probe = {monitor,
                   *problem,
                   work_start(problem->engine, error),
                   .entry_gap = has_levels ? NOISE_GAP : PULSE_GAP,
                   .l1_gap = has_levels ? NOISE_L1_GAP : PULSE_GAP,
                   .unit = monitor->flow / (double)facts->state_count / facts->largest_exit_rate,
                   .gaps = memory_alloc(facts->blocks->count, sizeof(BlockError)),
                   .doubts = memory_alloc(facts->blocks->count, sizeof(double)),
                   .most_amplification = MOST_AMPLIFICATIONS * fmax(amplification, LEAST_AMPLIFICATION),
                   .last_pass = LESSER(facts->passes + GREATER(facts->passes, LEAST_PASSES),
                                       monitor->last_pass - PASSES_TO_START)};
    *passed = is_narrow && acquits(&probe, engine_narrow_vector(problem->engine, error));
    if (!is_narrow || (probe.has_faded && engine_room(problem->engine) >= VECTORS))
        *passed = acquits(&probe, work_vector(&probe.work));
    memory_free(probe.gaps);
    memory_free(probe.doubts);
    return work_ok(&probe.work);
}
