/* The numeric part of an elimination, by the multifrontal method (Duff and Reid). */
#include <string.h>

#include "common/base/simd.h"
#include "common/linalg/factors.h"

#define WORK_A_CALL (1 << 25)
/* So many pivots update the rest of a front together, a tile at a time. More stay in the cache less well. */
enum { PANEL = 32, TILE_ROWS = 4, TILE_COLUMNS = 8 };

typedef struct {
    Elimination *factors;
    const SparseChain *chain;
    const Rate *next_rate;
    uint32_t *places; /* of the steps in the front at hand */
    double **left;    /* by front: the rates and leaks of its border, until its parent takes them */
    /* The front at hand: a row of rates for each place, with its leak in column `size`, and zeros beyond. */
    double *matrix;
    size_t width;
    double work, total_work, next_call;
} Eliminator;

/* Each row of the tile gains its rates to the pivots, times their shares, which are packed. */
WIDE static void update_tile(double *tile, size_t width, const double *rates, const double *shares, size_t count) {
    typedef double Quad __attribute__((vector_size(TILE_COLUMNS / 2 * sizeof(double)), aligned(sizeof(double))));
    Quad sums[TILE_ROWS][2] = {0};
    for (size_t p = 0; p < count; p++) {
        const Quad *pair = (const Quad *)(shares + p * TILE_COLUMNS);
#pragma GCC unroll 4
        for (size_t i = 0; i < TILE_ROWS; i++) {
            sums[i][0] += rates[i * width + p] * pair[0];
            sums[i][1] += rates[i * width + p] * pair[1];
        }
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < TILE_ROWS; i++) {
        ((Quad *)(tile + i * width))[0] += sums[i][0];
        ((Quad *)(tile + i * width))[1] += sums[i][1];
    }
}

WIDE static void add_multiple(double *restrict sum, double factor, const double *restrict row, size_t size) {
    dense_add_multiple(sum, factor, row, size);
}

/* Turns the row's later rates and its leak into probabilities. A state with no way out stands for a closed class: what
 * enters it never returns, so it counts as a leak of its sources. */
static void take_pivot(Eliminator *self, const Front *front, uint32_t place) {
    double *row = self->matrix + place * self->width;
    long double exits = 0;
    for (uint32_t j = place + 1; j <= front->size; j++)
        exits += row[j];
    double pivot = self->factors->pivots[front->first + place] = (double)exits;
    self->factors->closed_classes += exits == 0;
    for (uint32_t j = place + 1; exits > 0 && j <= front->size; j++)
        row[j] /= pivot;
    row[front->size] = exits > 0 ? row[front->size] : 1;
}

/* Passes the row's rates to these pivots on, up to the column `end`. What returns to the state itself is never read. */
static void bypass(const Eliminator *self, double *row, uint32_t first, uint32_t last, uint32_t end) {
    for (uint32_t p = first; p < last; p++)
        if (row[p] > 0)
            add_multiple(row + p + 1, row[p], self->matrix + p * self->width + p + 1, end - p - 1);
}

static void eliminate_panel(Eliminator *self, const Front *front, uint32_t first, uint32_t last) {
    size_t width = self->width, count = last - first;
    bool is_small = front->size - last < TILE_COLUMNS || count == 1;
    for (uint32_t i = first; i < front->size; i++) {
        bypass(self, self->matrix + i * width, first, LESSER(i, last), i < last || is_small ? front->size + 1 : last);
        if (i < last)
            take_pivot(self, front, i);
    }
    if (is_small)
        return;
    double *packed = self->matrix + (front->size + TILE_ROWS) * width;
    for (size_t j = last; j <= front->size; j += TILE_COLUMNS)
        for (size_t p = 0; p < count; p++)
            memcpy(packed + (j - last) * count + p * TILE_COLUMNS, self->matrix + (first + p) * width + j,
                   TILE_COLUMNS * sizeof(double));
    for (double *row = self->matrix + last * width; row < self->matrix + front->size * width; row += TILE_ROWS * width)
        for (size_t j = last; j <= front->size; j += TILE_COLUMNS)
            update_tile(row + j, width, row + first, packed + (j - last) * count, count);
}

static void add_child(Eliminator *self, const Front *front, uint32_t number) {
    const Front *child = &self->factors->fronts.items[number];
    const uint32_t *border = front_border(self->factors, child);
    const double *from = self->left[number];
    for (uint32_t i = 0, count = child->size - child->pivots; i < count; i++) {
        double *row = self->matrix + self->places[border[i]] * self->width;
        for (uint32_t j = 0; j < count; j++)
            row[self->places[border[j]]] += *from++;
        row[front->size] += *from++;
    }
    memory_free(self->left[number]);
    self->left[number] = NULL;
}

/* Until its step, a state's pivot holds its leak. */
static void assemble(Eliminator *self, const Front *front) {
    const Elimination *factors = self->factors;
    self->width = (size_t)front->size + TILE_COLUMNS + 1;
    self->matrix = memory_alloc((front->size + TILE_ROWS + LESSER(front->pivots, PANEL)) * self->width, sizeof(double));
    for (uint32_t place = 0; place < front->size; place++)
        self->places[front_step(factors, front, place)] = place;
    for (uint32_t place = 0; place < front->pivots; place++)
        self->matrix[place * self->width + front->size] = factors->pivots[front->first + place];
    for (const Rate *rate; (rate = self->next_rate) < factors->inner + factors->inner_count &&
                           LESSER(rate->from, rate->to) < front->first + front->pivots;
         self->next_rate++)
        self->matrix[self->places[rate->from] * self->width + self->places[rate->to]] += rate->rate;
    for (uint32_t child = front->first_child; child != NO_FRONT; child = factors->fronts.items[child].next_sibling)
        add_child(self, front, child);
}

static void keep_results(Eliminator *self, const Front *front, size_t number) {
    Elimination *factors = self->factors;
    size_t width = self->width, border = front->size - front->pivots;
    for (uint32_t j = 1; j < front->size; j++)
        for (uint32_t p = 0; p < LESSER(j, front->pivots); p++)
            factors->perturbed_rows += (factors->in[front_row(front, p) + j] = self->matrix[j * width + p]) > 0;
    for (uint32_t p = 0; p < front->pivots; p++)
        memcpy(&factors->out[front_row(front, p) + p + 1], self->matrix + p * width + p + 1,
               (front->size - p - 1) * sizeof(double));
    factors->perturbed_rows += front->size;
    if (border > 0)
        self->left[number] = memory_resize(NULL, border * (border + 1), sizeof(double));
    for (size_t i = 0; i < border; i++)
        memcpy(self->left[number] + i * (border + 1), self->matrix + (front->pivots + i) * width + front->pivots,
               (border + 1) * sizeof(double));
}

static bool goes_on(Eliminator *self) {
    if (!self->chain->goes_on || self->work < self->next_call)
        return true;
    self->next_call = self->work + WORK_A_CALL;
    return self->chain->goes_on(self->chain->context, self->work / self->total_work);
}

static bool eliminate_front(Eliminator *self, size_t number) {
    const Front *front = &self->factors->fronts.items[number];
    double before = self->work;
    bool ok = true;
    assemble(self, front);
    for (uint32_t first = 0, last; ok && first < front->pivots; first = last) {
        last = LESSER(first + PANEL, front->pivots);
        eliminate_panel(self, front, first, last);
        self->work = before + front_work(last, front->size);
        ok = goes_on(self);
    }
    if (ok)
        keep_results(self, front, number);
    memory_free(self->matrix);
    return ok;
}

static bool factor(Elimination *factors, const SparseChain *chain, uint64_t work) {
    Eliminator self = {factors,
                       chain,
                       factors->inner,
                       memory_resize(NULL, factors->size, sizeof(uint32_t)),
                       memory_alloc(factors->fronts.count, sizeof(double *)),
                       .total_work = (double)work};
    factors->pivots = memory_alloc(factors->size, sizeof(double));
    factors->out = memory_resize(NULL, factors->value_count + 1, sizeof(double));
    factors->in = memory_resize(NULL, factors->value_count + 1, sizeof(double));
    for (uint32_t step = 0; chain->leaks && step < factors->size; step++)
        factors->pivots[step] = chain->leaks[factors->order[step]];
    for (size_t i = 0; i < factors->outer_count; i++)
        factors->pivots[factors->outer[i].from] += factors->outer[i].rate;
    factors->perturbed_rows = factors->outer_count;
    size_t done = 0;
    while (done < factors->fronts.count && eliminate_front(&self, done))
        done++;
    for (size_t number = 0; number < done; number++)
        memory_free(self.left[number]);
    memory_free(self.left);
    memory_free(self.places);
    memory_free(factors->inner);
    factors->inner = NULL;
    return done == factors->fronts.count;
}

Elimination *elimination_create(const SparseChain *chain, EliminationLimit limit) {
    Elimination *factors = memory_alloc(1, sizeof *factors);
    EliminationLimit needs = {0};
    factors->size = chain->size;
    bool ok =
        chain->size == 0 || (elimination_plan(factors, chain, limit, &needs) && factor(factors, chain, needs.work));
    if (chain->needs)
        *chain->needs = needs;
    if (ok)
        return factors;
    elimination_free(factors);
    return NULL;
}

EliminationLimit elimination_forecast(const SparseChain *chain, EliminationLimit limit) {
    Elimination *factors = memory_alloc(1, sizeof *factors);
    factors->size = chain->size;
    EliminationLimit needs = {0};
    elimination_plan(factors, chain, limit, &needs);
    elimination_free(factors);
    return needs;
}

void elimination_free(Elimination *factors) {
    if (!factors)
        return;
    void *parts[] = {
        factors->order, factors->inner, factors->outer, factors->fronts.items, factors->borders.items, factors->pivots,
        factors->out,   factors->in,    factors};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        memory_free(parts[i]);
}
