#include "common/linalg/multilevel.h"

#include <math.h>
#include <string.h>

#include "common/linalg/slices.h"

enum { COARSEST = 64 };                         /* nodes; a larger level costs more to eliminate than to cycle on */
enum { WORK_A_RATE = 24, LEAST_WORK = 200000 }; /* what the first level may spend on an elimination instead */
/* Each level has this many times fewer entries than the one above. Fewer correct worse; with more, the two visits to
 * each level add up to more work. */
static const double COARSENING = 3;
static const double OMEGA = 0.95;     /* below 1, so that a periodic chain does not oscillate */
static const double LONGEST_STEP = 3; /* of a cycle's step */
/* A correction that is constant on each group falls short by about half where probability diffuses, and is right where
 * it drifts or waits at a bottleneck (Blaheta; Braess). */
static const double OVER_CORRECTION = 1.5;
/* Under a strong drift the excess of each level grows on the next. So a second cycle must leave no more than this share
 * of the residual that the first did. */
static const double LEAST_CONTRACTION = 0.5;
enum { PLAIN_ROUNDS = 3 };           /* that make up for it, where it does not */
static const double EXPLOSION = 100; /* a Krylov method copes with a few modes that grow by less */

static inline double row_sum(const Level *level, uint32_t k) {
    double sum = 0;
    for (uint32_t entry = level->starts[k]; entry < level->starts[k + 1]; entry++)
        sum += level->flows[entry] * level->u[level->sources[entry]];
    return sum;
}

/* Whether there is a coarser level, or could be made one. */
static bool has_coarser(Level *level) {
    if (!level->groups && level->size > COARSEST)
        level_coarsen(level, COARSENING);
    return level->coarser != NULL;
}

/* The chain of the level's jumps, whose unknown is total[k] u[k] on SIDE_INFLOW. NULL past the limit. */
static Elimination *eliminate(const Level *level, uint32_t pinned, EliminationLimit limit) {
    Rate *rates = memory_alloc((size_t)level_entries(level) + 1, sizeof *rates);
    double *leaks = memory_alloc(level->size, sizeof *leaks);
    size_t count = 0;
    for (uint32_t k = 0; k < level->size; k++)
        leaks[k] = k == pinned || level->masses[k] == 0 ? 1 : level->leaks[k] * level->inverses[k];
    for (uint32_t k = 0; k < level->size; k++)
        for (uint32_t entry = level->starts[k]; entry < level->starts[k + 1]; entry++) {
            uint32_t other = level->sources[entry];
            Rate rate = level->side == SIDE_INFLOW ? (Rate){other, k, 0} : (Rate){k, other, 0};
            rate.rate = level->flows[entry] * level->inverses[rate.from];
            if (rate.to == pinned)
                leaks[rate.from] += rate.rate;
            else if (rate.from != pinned)
                rates[count++] = rate;
        }
    Elimination *factors = elimination_create(&(SparseChain){level->size, rates, count, .leaks = leaks}, limit);
    memory_free(rates);
    memory_free(leaks);
    return factors;
}

static void normalise(const Level *level) {
    double sum = 0, *u = level->u;
    for (uint32_t k = 0; k < level->size; k++)
        sum += level->masses[k] * u[k];
    double scale = level->is_fed ? 1 : 1 / sum;
    for (uint32_t k = 0; k < level->size; k++) {
        u[k] *= scale;
        if (!(level->masses[k] * u[k] >= LEAST_PROBABILITY))
            u[k] = level->masses[k] > 0 ? LEAST_PROBABILITY / level->masses[k] : 1;
    }
}

static void solve_directly(const Level *level, const Elimination *factors, uint32_t pinned, const double *b) {
    for (uint32_t k = 0; k < level->size; k++)
        level->u[k] = k == pinned ? 0 : level->side == SIDE_INFLOW ? b[k] : b[k] * level->inverses[k];
    elimination_solve(factors, level->side, level->u);
    for (uint32_t k = 0; level->side == SIDE_INFLOW && k < level->size; k++)
        level->u[k] *= level->inverses[k];
}

/* False, with u as it was, past the limit. A chain that has fallen apart keeps its u too. */
static bool balance_directly(const Level *level, EliminationLimit limit) {
    Elimination *factors = eliminate(level, NO_ENTRY, limit);
    bool within = factors != NULL;
    if (within && level->is_fed && elimination_closed_classes(factors) == 0) {
        solve_directly(level, factors, NO_ENTRY, level->feeds);
    } else if (within && !level->is_fed && elimination_closed_classes(factors) == 1) {
        elimination_distribution(factors, level->u);
        for (uint32_t k = 0; k < level->size; k++)
            level->u[k] = LESSER(level->u[k] * FLOW_SCALE * level->inverses[k], 1 / LEAST_PROBABILITY);
    }
    elimination_free(factors);
    normalise(level);
    return within;
}

static void balance_by_sweep(const Level *level, Direction direction) {
    for (uint32_t step = 0; step < level->size; step++) {
        uint32_t k = direction == DIRECTION_FORWARD ? step : level->size - 1 - step;
        double relaxed = (1 - OMEGA) * level->u[k] + OMEGA * level->inverses[k] * (level->feeds[k] + row_sum(level, k));
        if (level->inverses[k] > 0)
            level->u[k] = LESSER(relaxed, 1 / LEAST_PROBABILITY);
    }
}

static void balance_twice(Level *level);

/* `doubled_entries` are those of the nearest level above that runs two cycles. Two cycles only on a level that is far
 * smaller keep the work in all levels proportional. */
static void balance_once(Level *level, uint32_t doubled_entries) {
    balance_by_sweep(level, DIRECTION_FORWARD);
    normalise(level);
    if (has_coarser(level)) {
        Level *coarser = level->coarser;
        level_restrict(level);
        if (coarser->size <= COARSEST)
            balance_directly(coarser, (EliminationLimit){UINT64_MAX, UINT64_MAX});
        else if (level_entries(coarser) <= doubled_entries / COARSENING)
            balance_twice(coarser);
        else
            balance_once(coarser, doubled_entries);
        for (uint32_t k = 0; k < level->size; k++)
            level->u[k] *= coarser->u[level->groups[k]];
    }
    balance_by_sweep(level, DIRECTION_BACKWARD);
    normalise(level);
}

/* If the second cycle's step is the first one's times a factor, the steps still to come sum to a multiple of it (De
 * Sterck and others). Without that, diffusion slows with each level. */
static void balance_twice(Level *level) {
    double *u = level->u, *first = level->b, *second = level->spare, along = 0, squares = 0;
    normalise(level);
    memcpy(first, u, level->size * sizeof *u);
    balance_once(level, level_entries(level));
    memcpy(second, u, level->size * sizeof *u);
    balance_once(level, level_entries(level));
    for (uint32_t k = 0; k < level->size; k++) {
        double step = u[k] - second[k], slowing = second[k] - first[k] - step;
        double weighted = slowing / (first[k] + second[k] + u[k]) * level->masses[k];
        along += weighted * step;
        squares += weighted * slowing;
    }
    double extension = along > 0 ? fmin(along / squares, LONGEST_STEP) : 0;
    for (uint32_t k = 0; k < level->size; k++) {
        double extended = u[k] + extension * (u[k] - second[k]);
        u[k] = LESSER(GREATER(extended, u[k] / 2), 2 * u[k]);
    }
    normalise(level);
}

void multilevel_balance(Level *top, uint64_t bytes) {
    uint64_t entries = level_entries(top);
    uint64_t work = LEAST_WORK + ((double)entries <= 2.5 * top->size ? WORK_A_RATE * entries : 0);
    if (top->groups || entries >= work / 4 || !balance_directly(top, (EliminationLimit){work, bytes}))
        balance_twice(top);
}

/* Returns the stiffness. A closed system is held at 0 in its busiest node, which is soon reached. That node's residual
 * is never read, so its rounding does not count, however seldom the node is left. */
static double factor_coarsest(Level *level, bool is_closed) {
    double stiffness = 0;
    uint32_t busiest = 0;
    for (uint32_t k = 0; k < level->size; k++)
        busiest = level->traffic[k] > level->traffic[busiest] ? k : busiest;
    level->pinned = is_closed ? busiest : NO_ENTRY;
    level->factors = eliminate(level, level->pinned, (EliminationLimit){UINT64_MAX, UINT64_MAX});
    solve_directly(level, level->factors, level->pinned, level->traffic);
    for (uint32_t k = 0; k < level->size; k++)
        stiffness = level->u[k] <= stiffness ? stiffness : level->u[k];
    return elimination_closed_classes(level->factors) > 0 ? INFINITY : stiffness;
}

static double freeze_levels(Level *top, double least_exit_share) {
    double stiffness = 0;
    top->is_closed = true;
    for (uint32_t k = 0; k < top->size; k++)
        top->is_closed &= top->leaks[k] == 0;
    level_raise_leaks(top, least_exit_share);
    for (Level *level = top;; level = level->coarser) {
        elimination_free(level->factors);
        level->factors = NULL;
        slices_free(level->slices);
        level->slices = slices_create(level);
        if (!has_coarser(level))
            return level->size <= COARSEST ? fmax(stiffness, factor_coarsest(level, top->is_closed)) : INFINITY;
        for (uint32_t k = 0; k < level->size; k++)
            if (level->traffic[k] > stiffness * level->totals[k])
                stiffness = level->traffic[k] / level->totals[k];
        level_restrict(level);
    }
}

/* A W-cycle on the slices from u = 0, where the levels shrink fast enough. */
static void solve_level(const Level *level, uint32_t doubled_entries, double over_correction, unsigned rounds) {
    const Level *coarser = level->coarser;
    const Slices *slices = level->slices;
    if (level->factors) {
        for (uint32_t k = 0; k < level->size; k++)
            level->spare[k] = slices->b[slices->places[k]];
        solve_directly(level, level->factors, level->pinned, level->spare);
        for (uint32_t k = 0; k < level->size; k++)
            slices->u[slices->places[k]] = level->u[k];
        return;
    }
    bool twice = coarser && level_entries(coarser) <= doubled_entries / COARSENING;
    slices_start(slices);
    for (unsigned turn = 1, turns = rounds * (twice ? 2 : 1); coarser && turn <= turns; turn++) {
        slices_restrict(slices, coarser->slices);
        solve_level(coarser, twice ? level_entries(coarser) : doubled_entries, over_correction, 1);
        slices_prolong(slices, coarser->slices, twice ? over_correction : 1);
        slices_sweep(slices, turn % 2 ? DIRECTION_BACKWARD : DIRECTION_FORWARD, turn < turns);
    }
}

void multilevel_solve(const Level *top) {
    const Slices *slices = top->slices;
    double traffic = 0, excess = 0, mass = 0, moved = 0;
    for (uint32_t k = 0; top->is_closed && k < top->size; k++) {
        traffic += top->traffic[k];
        excess += top->b[k];
    }
    double share = top->is_closed ? excess / traffic : 0;
    for (uint32_t k = 0; k < top->size; k++)
        slices->b[slices->places[k]] = top->b[k] -= share * top->traffic[k];
    solve_level(top, level_entries(top), top->over_correction, top->rounds);
    for (uint32_t k = 0; k < top->size; k++) {
        top->u[k] = slices->u[slices->places[k]];
        mass += top->masses[k];
        moved += top->masses[k] * top->u[k];
    }
    for (uint32_t k = 0; top->is_closed && k < top->size; k++)
        top->u[k] -= moved / mass;
}

/* Runs a cycle, and puts its residual in the place of b. Returns the L1 norm. */
static double trial_cycle(const Level *top) {
    double norm = 0;
    multilevel_solve(top);
    for (uint32_t k = 0; k < top->size; k++) {
        top->b[k] += row_sum(top, k) - top->totals[k] * top->u[k];
        norm += fabs(top->b[k]);
    }
    return norm;
}

void multilevel_restrain(Level *top) {
    top->over_correction = 1;
    top->rounds = PLAIN_ROUNDS;
}

/* The share of a residual that is left by a second cycle, over that by the first. */
static double trial_contraction(const Level *top) {
    for (uint32_t k = 0; k < top->size; k++)
        top->b[k] = top->traffic[k] * (1 + (double)k / top->size);
    double first = trial_cycle(top);
    return first == 0 ? 0 : trial_cycle(top) / first;
}

double multilevel_freeze(Level *top, double least_exit_share) {
    double stiffness = freeze_levels(top, least_exit_share);
    for (const Level *level = top; level->coarser; level = level->coarser)
        slices_link(level);
    top->over_correction = OVER_CORRECTION;
    top->rounds = 1;
    if (!(trial_contraction(top) < LEAST_CONTRACTION))
        multilevel_restrain(top);
    return stiffness;
}

bool multilevel_explodes(const Level *top) {
    return top->rounds == PLAIN_ROUNDS && !(trial_contraction(top) <= EXPLOSION);
}
