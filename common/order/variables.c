#include "common/order/variables.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/order.h"
#include "common/base/progress.h"
#include "common/model/sifting.h"
#include "common/symbolic/explore.h"
#include "common/symbolic/two_layer.h"

enum { MOST_VARIABLES = 512, MOST_EFFORT = 1 << 20, MOST_SEEDS = 16, MOST_SIFTING_STEPS = 1 << 22 };
/* Steps of the symbolic engine: for any order, and for one that may still beat the best, as a multiple of its steps. */
enum { MOST_WORK = 1 << 21, FREE_WORK = 1 << 12, WORK_RATIO = 8 };
static const double LEAST_STATES = 1e5; /* a smaller chain takes no time in any order */
/* The share of the declared order's structural cost below which another is tried, and of its full cost, taken. */
static const double PROMISING = 0.7, CLEAR_GAIN = 0.8;
static const double WORTH_A_SEARCH = 0.9; /* the same after one sifting */
/* How much longer a solve takes if all moves go against the sweeps, and if all reach across the whole vector. */
static const double AGAINST_WEIGHT = 2, TRAFFIC_WEIGHT = 1;

typedef struct {
    const Model *model;
    Sifter sifter;
    int32_t *middle;        /* a state in the middle of the ranges */
    uint32_t *read, effort; /* room for a list of variables, and the work that is left for making such lists */
    double *changes;        /* by variable */
} MoveFinder;

/* The way that an update goes, as far as one state shows. */
static double change_of(const MoveFinder *finder, Update update) {
    const Variable *variable = &finder->model->variables.items[update.variable];
    double value = 0, before = finder->middle[update.variable];
    if (expr_is_constant(finder->model->pool, update.value, &value))
        return value - fmin(variable->low / 2.0 + variable->high / 2.0, before + 0.5);
    return expr_evaluate(finder->model->pool, update.value, &(Environment){.variables = finder->middle}, &value)
               ? 0
               : value - before;
}

static bool list_choice(MoveFinder *finder, const Choice *choice, uint32_t *count) {
    ExprPool *pool = finder->model->pool;
    uint32_t most = (uint32_t)finder->model->variables.count;
    bool ok = expr_list_variables(pool, choice->guard, finder->read, count, most, &finder->effort) &&
              expr_list_variables(pool, choice->rate, finder->read, count, most, &finder->effort);
    for (size_t u = 0; ok && u < choice->updates.count; u++) {
        Update update = choice->updates.items[u];
        ExprId written = expr_variable(pool, finder->model->variables.items[update.variable].type, update.variable);
        ok = expr_list_variables(pool, update.value, finder->read, count, most, &finder->effort) &&
             expr_list_variables(pool, written, finder->read, count, most, &finder->effort);
        finder->changes[update.variable] += change_of(finder, update);
    }
    return ok;
}

/* Each event is one move. False where the model is too large for this. */
static bool find_moves(MoveFinder *finder) {
    for (size_t e = 0; e < finder->model->events.count; e++) {
        const Event *event = &finder->model->events.items[e];
        uint32_t count = 0;
        for (size_t f = 0; f < event->factors.count; f++)
            for (size_t c = 0; c < event->factors.items[f].choices.count; c++)
                if (!list_choice(finder, &event->factors.items[f].choices.items[c], &count))
                    return false;
        sifter_add_move(&finder->sifter);
        for (uint32_t i = 0; i < count; i++) {
            sifter_touch(&finder->sifter, finder->read[i], finder->changes[finder->read[i]]);
            finder->changes[finder->read[i]] = 0;
        }
    }
    return true;
}

typedef struct {
    OrderScore score;
    uint32_t *positions;
    double cost;
} Candidate;

/* The best order for each way of the sweeps, from several starts. */
static Candidate propose(Sifter *sifter, double way) {
    size_t count = sifter->variable_count, steps = 0;
    Candidate best = {.positions = memory_alloc(count, sizeof(uint32_t)), .cost = INFINITY};
    for (size_t i = 0; i <= LESSER(count, MOST_SEEDS) && steps < MOST_SIFTING_STEPS; i++) {
        sifter_reset(sifter, way, i == 0 ? 0 : (uint32_t)(1 + (i - 1) * count / LESSER(count, MOST_SEEDS)));
        OrderScore score = sifter_improve(sifter);
        steps += sifter->steps;
        if (i > 0 && order_cost(score) >= order_cost(best.score))
            continue;
        best.score = score;
        memcpy(best.positions, sifter->position, count * sizeof(uint32_t));
    }
    return best;
}

/* The mean over the moves of how far up they change a variable, from 0 at the last to 1 at the first. */
static double mean_height(const Sifter *sifter, const uint32_t *positions) {
    double sum = 0;
    for (size_t m = 0; m < sifter->touches.count; m++) {
        size_t first = sifter->variable_count;
        for (size_t t = 0; t < sifter->touches.items[m].count; t++) {
            Touch touch = sifter->touches.items[m].items[t];
            first = touch.change != 0 ? LESSER(first, positions[touch.variable]) : first;
        }
        sum += pow(1 - (double)first / (double)sifter->variable_count, 2);
    }
    return sum / (double)sifter->touches.count;
}

static void undo(Model *model) {
    uint32_t *back = memory_alloc(model->variables.count, sizeof *back);
    for (uint32_t place = 0; place < model->variables.count; place++)
        back[model_declared_variable(model, place)] = place;
    model_permute(model, back);
    memory_free(back);
}

/* Builds the diagram within `*work`, and lowers that to what a rival may take. Returns the number of states, or 0. */
static double assess(Model *model, const Sifter *sifter, Candidate *candidate, uint64_t *work) {
    Space space = {0};
    bool gave_up = false;
    uint64_t taken = *work;
    model_permute(model, candidate->positions);
    bool ok = symbolic_explore(model, &(SymbolicLimits){.gave_up = &gave_up, .work = &taken}, &space, &(Error){0}) &&
              !gave_up;
    double states = ok ? (double)space.state_count : 0;
    if (states >= LEAST_STATES) {
        double against = (double)candidate->score.against / (double)sifter->touches.count;
        candidate->cost = two_layer_cost(&space) * (1 + AGAINST_WEIGHT * against) *
                          (1 + TRAFFIC_WEIGHT * mean_height(sifter, candidate->positions));
        *work = LESSER(*work, FREE_WORK + WORK_RATIO * taken);
    }
    space_free(&space);
    undo(model);
    return states;
}

static int by_score(const void *a, const void *b) {
    return ORDER(order_cost(((const Candidate *)a)->score), order_cost(((const Candidate *)b)->score));
}

/* One sifting and a short search settle most models: their order is good, or their chain is small. */
static bool is_worth_choosing(Model *model, Sifter *sifter) {
    double given = (double)order_cost(sifter_score_given(sifter));
    sifter_reset(sifter, 1, 1);
    if ((double)order_cost(sifter_improve(sifter)) > WORTH_A_SEARCH * given)
        return false;
    Space space = {0};
    bool gave_up = false;
    SymbolicLimits limits = {(StateIndex)LEAST_STATES, &gave_up, .work = &(uint64_t){MOST_WORK / WORK_RATIO}};
    bool is_small = symbolic_explore(model, &limits, &space, &(Error){0}) && !gave_up;
    space_free(&space);
    return !is_small;
}

static void choose(Model *model, Sifter *sifter) {
    Candidate given = {sifter_score_given(sifter),
                       memory_copy(sifter->position, sifter->variable_count, sizeof(uint32_t)), INFINITY};
    Candidate found[] = {propose(sifter, 1), propose(sifter, -1)};
    qsort(found, COUNT_OF(found), sizeof *found, by_score);
    Verbosity verbosity = progress_verbosity();
    progress_set_verbosity(LESSER(verbosity, VERBOSITY_NORMAL));
    uint64_t work = MOST_WORK;
    if ((double)order_cost(found->score) < PROMISING * (double)order_cost(given.score) &&
        assess(model, sifter, found, &work) >= LEAST_STATES) {
        assess(model, sifter, &found[1], &work);
        assess(model, sifter, &given, &work);
    }
    progress_set_verbosity(verbosity);
    const Candidate *best = found[1].cost < found->cost ? &found[1] : found;
    if (best->cost < CLEAR_GAIN * given.cost)
        model_permute(model, best->positions);
    memory_free(given.positions);
    memory_free(found[0].positions);
    memory_free(found[1].positions);
}

static double width_of(const Variable *variable) {
    return (double)range_width((VariableRange){.low = variable->low, .high = variable->high});
}

/* A chain that lies along one long variable is a band if that comes first. Its diagram then grows in place, and it can
 * be eliminated from disk. A shorter variable is better left below, where it gives the kernels long runs. */
static bool lead_with_long_variable(Model *model, double most_states) {
    enum { LEAST_LONG = 1 << 18, MOST_ACROSS = 48 };
    uint32_t count = (uint32_t)model->variables.count, longest = 0;
    for (uint32_t v = 0; v < count; v++)
        longest = width_of(&model->variables.items[v]) > width_of(&model->variables.items[longest]) ? v : longest;
    const Variable *variable = &model->variables.items[longest];
    if (variable->high == INT32_MAX || width_of(variable) < GREATER(LEAST_LONG, most_states / MOST_ACROSS))
        return false;
    uint32_t *positions = memory_alloc(count, sizeof *positions);
    for (uint32_t v = 0; v < count; v++)
        positions[v] = v == longest ? 0 : v + (v < longest);
    if (longest > 0)
        model_permute(model, positions);
    memory_free(positions);
    return true;
}

void order_variables(Model *model) {
    size_t count = model->variables.count;
    double most_states = 1;
    for (size_t v = 0; v < count; v++)
        most_states *= width_of(&model->variables.items[v]);
    if (count > MOST_VARIABLES || most_states < LEAST_STATES || symbolic_obstacle(model) ||
        lead_with_long_variable(model, most_states) || count < 3)
        return;
    MoveFinder finder = {model,
                         sifter_start(count),
                         memory_alloc(count, sizeof(int32_t)),
                         memory_alloc(count, sizeof(uint32_t)),
                         MOST_EFFORT,
                         memory_alloc(count, sizeof(double))};
    for (size_t v = 0; v < count; v++) {
        const Variable *variable = &model->variables.items[v];
        finder.middle[v] =
            (int32_t)((GREATER(variable->low, -INT16_MAX) + (int64_t)LESSER(variable->high, INT16_MAX)) / 2);
    }
    if (find_moves(&finder) && is_worth_choosing(model, &finder.sifter))
        choose(model, &finder.sifter);
    sifter_free(&finder.sifter);
    memory_free(finder.middle);
    memory_free(finder.read);
    memory_free(finder.changes);
}
