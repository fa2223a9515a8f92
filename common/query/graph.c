#include "common/query/graph.h"

#include "common/query/inquiry.h"

/* A mark is a large number, which a Gauss-Seidel sweep carries along hundreds of transitions before it underflows. */
#define MARK 1e200

static double marked(const StateView *state) {
    return state->a > 0 ? MARK : 0;
}

static void renew_marks(const Visit *visit, void *context) {
    (void)context;
    double *marks = visit->values[0], *settled = visit->values[1], found = 0, open = 0;
    for (uint32_t k = 0; k < visit->size; k++) {
        if (settled[k] != 0)
            continue;
        if (marks[k] > 0) {
            marks[k] = MARK;
            settled[k] = 1;
            found++;
        } else {
            open++;
        }
    }
    visit->sums[0] += found;
    visit->sums[1] += open;
}

/* A sweep leaves alone a state with no way out, but such a state can be led to. */
static double marked_or_fed(const StateView *state) {
    return state->x > 0 || (state->a == 0 && state->gathered > 0);
}

Vector *graph_closure(Workspace *work, Side side, Vector *seeds, Vector *barrier) {
    Vector *marks = work_make(work, (Formula){marked, .a = seeds});
    Vector *settled = work_make(work, (Formula){rule_either, .a = marks, .b = barrier});
    Sweep sweep = {.x = marks, .fixed = settled, .side = side};
    double counts[2] = {0};
    do {
        work_sweep(work, sweep);
        work_visit(work, (Pass){.visit = renew_marks,
                                .operands = {{marks, ACCESS_UPDATE}, {settled, ACCESS_UPDATE}},
                                .sums = counts,
                                .sum_count = 2});
        sweep.direction = sweep.direction == DIRECTION_FORWARD ? DIRECTION_BACKWARD : DIRECTION_FORWARD;
    } while (counts[0] > 0 && counts[1] > 0 && work_ok(work));
    if (side == SIDE_INFLOW)
        work_apply(work, settled, (Formula){marked_or_fed, .a = settled, .gather = marks, .side = side});
    else
        work_apply(work, settled, (Formula){rule_is_positive, .a = marks});
    WORK_FREE(work, marks);
    return settled;
}

/* x is the set of states that may still miss the goal. */
static double may_miss(const StateView *state) {
    bool stays = state->self_loop > 0 || state->exit_rate == 0;
    return state->x != 0 && (state->a != 0 || stays || state->gathered > 0);
}

Vector *graph_surely_within(Workspace *work, Vector *goal, Vector *barrier, double steps) {
    Vector *missing = work_make(work, (Formula){rule_is_zero, .a = goal}), *next = work_vector(work);
    double count = -1, last_count = -2;
    for (uint64_t step = 0; (double)step < steps && count != last_count; step++) {
        last_count = count;
        count = work_apply(work, next, (Formula){may_miss, .a = barrier, .gather = missing, .side = SIDE_OUTFLOW}).sum;
        Vector *spare = missing;
        missing = next;
        next = spare;
    }
    work_apply(work, next, (Formula){rule_is_zero, .a = missing});
    WORK_FREE(work, missing);
    return next;
}
