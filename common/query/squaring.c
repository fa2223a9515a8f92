#include "common/query/squaring.h"

#include <float.h>
#include <string.h>

#include "common/classical/dense.h"
#include "common/classical/direct.h"

enum { MOST_STATES = 1 << 20, MOST_LIVE_STATES = 4000 };
/* Within one unit of time there is one step on average, and more than this many have a probability of 1e-50. */
enum { TERMS = 40 };
/* What a pass costs beside its entries, in their units; and how many products of a dense matrix cost as much as one. */
#define PASS_COST 2000.0
#define DENSE_SPEED 2.0
/* Smaller entries are dropped, so that no product comes near underflow. */
#define TINY 1e-300

/* The live states, and one more that stands for all the dead. Time counts in units of 1 / q. */
typedef struct {
    const Series *series;
    bool discrete;
    size_t size;
    Rate *steps; /* the entries of P, its diagonal included */
    size_t step_count;
    double *scratch;
} SmallChain;

static double is_live(const StateView *state) {
    return !signbit(state->a);
}

static double live_count(const Terms *terms) {
    return work_apply(terms->inquiry->work, NULL, (Formula){is_live, .a = terms->term}).sum;
}

uint64_t squaring_turn(const Terms *terms, double longest_time) {
    const EngineFacts *facts = engine_facts(terms->inquiry->work->engine);
    double steps = terms->rate * longest_time;
    if (terms->inquiry->certify || terms->revived || facts->state_count > MOST_STATES || steps < 1e4 ||
        steps == INFINITY)
        return UINT64_MAX;
    double size = live_count(terms), step_cost = PASS_COST + (double)(facts->entry_count + 4 * facts->state_count);
    double worth = log2(steps) * size * size * size / DENSE_SPEED / step_cost;
    return size <= MOST_LIVE_STATES && worth < steps ? (uint64_t)(worth / 8) + 1 : UINT64_MAX;
}

static void apply_steps(const SmallChain *chain, Side side, const double *in, double *out) {
    memset(out, 0, chain->size * sizeof *out);
    for (const Rate *step = chain->steps; step < chain->steps + chain->step_count; step++)
        if (side == SIDE_OUTFLOW)
            out[step->from] += step->rate * in[step->to];
        else
            out[step->to] += step->rate * in[step->from];
}

/* The series for a time of at most 1, by Horner's rule. In discrete time that is 0 or 1. */
static void short_series(const SmallChain *chain, Side side, bool cumulative, double time, const double *first,
                         double *out) {
    double weights[TERMS + 1] = {chain->discrete ? 1 - time : exp(-time), chain->discrete ? time : 0}, tail = 0;
    for (int k = 1; k <= TERMS && !chain->discrete; k++)
        weights[k] = weights[k - 1] * time / k;
    memset(out, 0, chain->size * sizeof *out);
    for (int k = chain->discrete ? 1 : TERMS; k >= 0; tail += weights[k--]) {
        apply_steps(chain, side, out, chain->scratch);
        for (size_t i = 0; i < chain->size; i++)
            out[i] = chain->scratch[i] + (cumulative ? tail : weights[k]) * first[i];
    }
}

/* out = the row vector times the matrix. */
static void row_product(const double *row, const double *matrix, size_t size, double *out) {
    memset(out, 0, size * sizeof *out);
    for (size_t k = 0; k < size; k++)
        if (row[k] > TINY)
            dense_add_multiple(out, row[k], matrix + k * size, size);
}

static void normalise(double *row, size_t size) {
    long double sum = 0;
    for (size_t j = 0; j < size; j++)
        sum += row[j];
    for (size_t j = 0; j < size; j++)
        row[j] = row[j] > TINY ? (double)(row[j] / sum) : 0;
}

/* Moves x on by the matrix's time, in which `earned` is earned unless it is NULL. It may be x itself. */
static void move_on(const SmallChain *chain, const double *matrix, const double *earned, double *x) {
    double *moved = chain->scratch;
    if (chain->series->side == SIDE_INFLOW)
        row_product(x, matrix, chain->size, moved);
    for (size_t i = 0; i < chain->size && chain->series->side == SIDE_OUTFLOW; i++) {
        moved[i] = 0;
        for (size_t j = 0; j < chain->size; j++)
            moved[i] += matrix[i * chain->size + j] * x[j];
    }
    for (size_t i = 0; i < chain->size; i++)
        x[i] = moved[i] + (earned ? earned[i] : 0);
}

/* Each time takes the powers that its binary digits name. Returns the number of squarings. */
static int climb(const SmallChain *chain, Workspace *work, const double *first, double *times, size_t count,
                 double *values) {
    size_t size = chain->size;
    const Series *series = chain->series;
    double *matrix = memory_alloc(size * size, sizeof(double)), *square = memory_alloc(size * size, sizeof(double));
    double *earned = series->cumulative ? memory_alloc(size, sizeof(double)) : NULL, longest = 0;
    for (size_t i = 0; i < size; i++) {
        square[i * size + i] = 1;
        short_series(chain, SIDE_INFLOW, false, 1, square + i * size, matrix + i * size);
        normalise(matrix + i * size, size);
    }
    if (earned)
        short_series(chain, series->side, true, 1, first, earned);
    for (size_t t = 0; t < count; t++) {
        short_series(chain, series->side, series->cumulative, modf(times[t], &times[t]), first, values + t * size);
        longest = fmax(longest, times[t]);
    }
    int power = 0;
    for (; ldexp(1, power) <= longest && work_ok(work); power++) {
        for (size_t t = 0; t < count; t++)
            if (fmod(floor(ldexp(times[t], -power)), 2) == 1)
                move_on(chain, matrix, earned, values + t * size);
        if (earned)
            move_on(chain, matrix, earned, earned);
        for (size_t i = 0; i < size; i++) {
            row_product(matrix + i * size, matrix, size, square + i * size);
            normalise(square + i * size, size);
        }
        memcpy(matrix, square, size * size * sizeof(double));
        work_dot(work, series->first, series->first, NULL); /* any pass notices a signal to stop */
    }
    memory_free(matrix);
    memory_free(square);
    memory_free(earned);
    return power;
}

/* Turns the rates, which have room for a diagonal, into P. */
static void uniformise(SmallChain *chain, const uint32_t *places, double rate) {
    uint32_t dead = (uint32_t)chain->size - 1;
    double *exits = memory_alloc(chain->size, sizeof *exits);
    size_t kept = 0;
    for (size_t i = 0; i < chain->step_count; i++) {
        Rate step = {places[chain->steps[i].from], places[chain->steps[i].to], chain->steps[i].rate / rate};
        if (step.from != dead) {
            chain->steps[kept++] = step;
            exits[step.from] += step.rate;
        }
    }
    for (uint32_t k = 0; k <= dead; k++)
        chain->steps[kept++] = (Rate){k, k, exits[k] < 1 - 4 * DBL_EPSILON ? 1 - exits[k] : 0};
    chain->step_count = kept;
    memory_free(exits);
}

double *squaring_values(const Terms *terms, const double *times, size_t count, double *relative_error) {
    Workspace *work = terms->inquiry->work;
    size_t states = engine_facts(work->engine)->state_count, size = (size_t)live_count(terms) + 1;
    uint64_t bytes = (2 * size * size + (count + 4) * (states + size)) * sizeof(double);
    SmallChain chain = {terms->series, terms->inquiry->discrete, .size = size};
    if (!work_ok(work) || 2 * bytes > engine_spare_memory(work->engine) ||
        !direct_rates(work->engine, terms->term, &chain.steps, &chain.step_count, work->error) || !chain.steps) {
        memory_free(chain.steps);
        return NULL;
    }
    chain.steps = memory_resize(chain.steps, chain.step_count + size, sizeof(Rate));
    double *out = memory_alloc((count + 1) * states, sizeof *out), *alive = out + states;
    double *first = memory_alloc((count + 2) * size + count, sizeof *first), *values = first + 2 * size;
    double *steps = values + count * size, scale = terms->series->cumulative ? 1 / terms->rate : 1;
    uint32_t *places = memory_alloc(states, sizeof *places), live = 0;
    chain.scratch = first + size;
    Vector *lives = work_make(work, (Formula){is_live, .a = terms->term});
    if (work_ok(work) && direct_fetch(work->engine, lives, alive, work->error))
        direct_fetch(work->engine, terms->series->first, out, work->error);
    for (size_t k = 0; k < states; k++) {
        places[k] = alive[k] != 0 ? live++ : (uint32_t)size - 1;
        first[places[k]] = alive[k] != 0 ? out[k] : 0;
    }
    uniformise(&chain, places, terms->rate);
    for (size_t t = 0; t < count; t++)
        steps[t] = times[t] * terms->rate;
    int squarings = climb(&chain, work, first, steps, count, values);
    for (size_t t = 0; t < count; t++)
        for (size_t k = 0; k < states; k++)
            out[t * states + k] = scale * values[t * size + places[k]];
    *relative_error = (squarings + TERMS) * (8.0 * (double)size + 1000) * DBL_EPSILON;
    WORK_FREE(work, lives);
    memory_free(chain.steps);
    memory_free(first);
    memory_free(places);
    return out;
}
