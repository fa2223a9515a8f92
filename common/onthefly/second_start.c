/* Sweeps cannot see a mode so slow that it hardly moves: two clusters joined by a tiny rate look settled wherever they
 * stand. So a solution is pushed aside, and must come back. Clusters tend to follow the values of some variable or a
 * range of states, and so do both the push and the sums that watch for the return. */
#include <math.h>

#include "common/onthefly/solver.h"

enum { RANGES = 64 };

/* From -1 to 1. */
static double noise(uint64_t seed, uint64_t kind, uint64_t value) {
    return (double)(hash_mix(hash_mix(seed, kind + 1), value) >> 11) * 0x1p-52 - 1;
}

static size_t range_of(const Solver *solver, StateIndex state) {
    return state / (solver->state_count / RANGES + 1);
}

static bool load_state(Solver *solver, StateIndex state) {
    return (state % solver->window_size != 0 || solver_poll(solver)) &&
           space_states(solver->problem->space, state, 1, solver->runner.state, solver->error);
}

size_t fingerprint_size(const Solver *solver) {
    return RANGES + solver->runner.width;
}

bool fingerprint_take(Solver *solver, double *fingerprint) {
    size_t size = fingerprint_size(solver);
    long double *sums = memory_alloc(size, sizeof *sums);
    StateIndex state = 0;
    for (; state < solver->state_count && load_state(solver, state); state++) {
        sums[range_of(solver, state)] += solver->x[state];
        for (size_t v = 0; v < solver->runner.width; v++)
            sums[RANGES + v] += solver->x[state] * noise(0, v, (uint32_t)solver->runner.state[v]);
    }
    for (size_t i = 0; i < size; i++)
        fingerprint[i] = (double)sums[i];
    memory_free(sums);
    return state == solver->state_count;
}

bool second_start_push(Solver *solver, double amplitude, uint64_t seed) {
    size_t width = solver->runner.width;
    solver->primed = false;
    for (size_t number = 0; number < solver->window_count; number++) {
        Window window = window_range(solver, number);
        double *classes = solver->scratch[0];
        if (!space_marks(solver->problem->space, MARK_CLASS, window.first, window.size, classes, solver->error))
            return false;
        for (StateIndex state = window.first; state < window.first + window.size; state++) {
            if (!load_state(solver, state))
                return false;
            double push = noise(seed, width, state) + noise(seed, width + 1, range_of(solver, state));
            for (size_t v = 0; v < width; v++)
                push += noise(seed, v, (uint32_t)solver->runner.state[v]);
            if (classes[state - window.first] > 1)
                solver->x[state] *= exp(amplitude * push / sqrt((double)width + 2));
        }
    }
    return weights_apply(solver);
}
