/* The fronts that follow from an order of elimination. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/order.h"
#include "common/linalg/factors.h"

/* A step joins the open front if that grows it by no more than this share. More makes fewer fronts, with more zeros. */
static const double RELAXATION = 0.125;

typedef struct {
    Elimination *factors;
    uint32_t *waiting;      /* by step: the first of the fronts whose border starts there */
    uint32_t *marks;        /* by step: the number of the last front that has listed it */
    ARRAY(uint32_t) listed; /* by the open front, its pivots included */
    Front open;
    double work, held, most_held; /* the last two count the values of the dense matrices that are alive */
} Planner;

static void list_step(Planner *planner, uint32_t step) {
    if (planner->marks[step] != planner->factors->fronts.count)
        ARRAY_PUSH(planner->listed, step);
    planner->marks[step] = (uint32_t)planner->factors->fronts.count;
}

/* Lists the steps that this one has a rate with, at its time. */
static void list_neighbours(Planner *planner, uint32_t step, const Rate *rates, const Rate *end) {
    const Elimination *factors = planner->factors;
    list_step(planner, step);
    for (const Rate *rate = rates; rate < end; rate++)
        list_step(planner, GREATER(rate->from, rate->to));
    for (uint32_t child = planner->waiting[step]; child != NO_FRONT;
         child = factors->fronts.items[child].next_sibling) {
        const Front *front = &factors->fronts.items[child];
        for (uint32_t i = 0; i < front->size - front->pivots; i++)
            list_step(planner, front_border(factors, front)[i]);
    }
}

static double values_left_by(const Front *front) {
    return (double)(front->size - front->pivots) * (front->size - front->pivots + 1);
}

static void close_front(Planner *planner) {
    Elimination *factors = planner->factors;
    Front front = planner->open;
    uint32_t *listed = planner->listed.items;
    front.size = (uint32_t)planner->listed.count;
    qsort(listed, front.size, sizeof *listed, order_uint32);
    front.steps = factors->borders.count;
    front.values = factors->value_count;
    for (uint32_t i = front.pivots; i < front.size; i++)
        ARRAY_PUSH(factors->borders, listed[i]);
    if (front.pivots < front.size) {
        front.next_sibling = planner->waiting[listed[front.pivots]];
        planner->waiting[listed[front.pivots]] = (uint32_t)factors->fronts.count;
    }
    ARRAY_PUSH(factors->fronts, front);
    factors->value_count = front_row(&front, front.pivots) + front.pivots + 1;
    planner->work += front_work(front.pivots, front.size);
    planner->most_held =
        fmax(planner->most_held, planner->held + (front.size + 8.0) * (front.size + 72.0) + values_left_by(&front));
    planner->held += values_left_by(&front);
    for (uint32_t child = front.first_child; child != NO_FRONT; child = factors->fronts.items[child].next_sibling)
        planner->held -= values_left_by(&factors->fronts.items[child]);
    planner->listed.count = 0;
}

static void add_step(Planner *planner, uint32_t step, const Rate *rates, const Rate *end) {
    size_t before = planner->listed.count;
    bool may_join = before > 0 && planner->marks[step] == planner->factors->fronts.count;
    if (may_join)
        list_neighbours(planner, step, rates, end);
    if (!may_join || (double)(planner->listed.count - before) * planner->open.pivots >
                         RELAXATION * (double)(before - planner->open.pivots)) {
        planner->listed.count = before;
        if (before > 0)
            close_front(planner);
        planner->open = (Front){step, .first_child = NO_FRONT, .next_sibling = NO_FRONT};
        list_neighbours(planner, step, rates, end);
    }
    planner->open.pivots++;
    for (uint32_t child = planner->waiting[step]; child != NO_FRONT;) {
        Front *front = &planner->factors->fronts.items[child];
        uint32_t next = front->next_sibling;
        front->next_sibling = planner->open.first_child;
        planner->open.first_child = child;
        child = next;
    }
}

EliminationLimit elimination_plan_fronts(Elimination *factors, uint64_t most_bytes) {
    size_t size = factors->size;
    Planner planner = {
        factors, .waiting = memset(memory_resize(NULL, 2 * size, sizeof(uint32_t)), 0xff, 2 * size * sizeof(uint32_t))};
    planner.marks = planner.waiting + size;
    uint64_t fixed = (factors->inner_count + factors->outer_count) * sizeof(Rate) + size * 4 * sizeof(double),
             bytes = 0;
    const Rate *rates = factors->inner, *last = rates + factors->inner_count;
    for (uint32_t step = 0; step <= size && bytes <= most_bytes; step++) {
        const Rate *end = rates;
        while (end < last && LESSER(end->from, end->to) == step)
            end++;
        if (step < size)
            add_step(&planner, step, rates, end);
        else
            close_front(&planner);
        rates = end;
        bytes = fixed + 2 * (factors->fronts.count * sizeof(Front) + factors->borders.count * sizeof(uint32_t)) +
                (2 * factors->value_count + (uint64_t)planner.most_held) * sizeof(double);
    }
    memory_free(planner.waiting);
    ARRAY_FREE(planner.listed);
    return (EliminationLimit){(uint64_t)planner.work, bytes};
}
