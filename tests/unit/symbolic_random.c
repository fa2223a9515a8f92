/* Seeded random models: the symbolic engine and the two-layer builder, at every cut, against a dense matrix that is
 * made by running every state through the explicit engine's stepper. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/explicit/explore.h"
#include "common/explicit/stepper.h"
#include "common/explicit/transitions.h"
#include "common/symbolic/explore.h"
#include "common/symbolic/two_layer.h"
#include "tests/unit/seeded.h"

enum { MOST_VARIABLES = 4, MOST_STATES = 256 };

static Model model;
static uint32_t box_size;

static int32_t draw(int32_t low, int32_t high) {
    return low + (int32_t)random_below((uint64_t)((int64_t)high - low + 1));
}

static ExprId number(double value) {
    return expr_constant(model.pool, value == floor(value) ? TYPE_INT : TYPE_REAL, value);
}

static ExprId binary(Operator op, ExprId a, ExprId b) {
    return expr_binary(model.pool, op, a, b);
}

static ExprId variable(uint32_t index) {
    return expr_variable(model.pool, model.variables.items[index].type, index);
}

static ExprId any_variable(void) {
    return variable((uint32_t)draw(0, (int32_t)model.variables.count - 1));
}

static ExprId random_integer(void) {
    static const Operator operators[] = {OP_ADD, OP_SUBTRACT, OP_MULTIPLY, OP_MIN, OP_MAX};
    ExprId first = draw(0, 3) ? any_variable() : number(draw(-1, 3));
    if (draw(0, 1))
        return expr_convert(model.pool, first, TYPE_INT);
    ExprId second = draw(0, 1) ? any_variable() : number(draw(-2, 3));
    return binary(draw(0, 99) ? operators[draw(0, 4)] : OP_MODULO, first, second);
}

static ExprId random_condition(int depth) {
    if (depth > 0 && draw(0, 2) == 0) {
        ExprId first = random_condition(depth - 1), second = random_condition(depth - 1);
        return binary(draw(0, 1) ? OP_AND : OP_OR, first, second);
    }
    ExprId left = random_integer(), right = draw(0, 3) ? number(draw(-2, 8) / 2.0) : random_integer();
    ExprId comparison = binary((Operator)draw(OP_EQUAL, OP_LESS_EQUAL), left, right);
    return draw(0, 2) ? comparison : expr_unary(model.pool, OP_NOT, comparison);
}

static void add_random_update(Choice *choice, uint32_t index) {
    const Variable *target = &model.variables.items[index];
    ExprId value = target->type == TYPE_BOOL ? random_condition(0)
                   : draw(0, 1)              ? binary(OP_ADD, variable(index), number(draw(0, 1) * 2 - 1))
                                             : random_integer();
    ARRAY_PUSH(choice->updates, (Update){index, value});
    ExprId within = binary(OP_AND, binary(OP_LESS_EQUAL, number(target->low), value),
                           binary(OP_LESS_EQUAL, value, number(target->high)));
    if (draw(0, 199))
        choice->guard = binary(OP_AND, choice->guard, within);
}

static Factor random_factor(uint32_t position, uint32_t factor_count) {
    Factor factor = {0};
    for (int32_t left = draw(0, 29) ? draw(1, 3) : 20; left > 0; left--) {
        Choice choice = {.guard = draw(0, 2) ? random_condition(2) : EXPR_TRUE, .rate = number(draw(1, 9) / 4.0)};
        if (draw(0, 2) == 0)
            choice.rate = binary(OP_MULTIPLY, choice.rate,
                                 draw(0, 29) ? binary(OP_MAX, random_integer(), EXPR_ZERO) : random_integer());
        for (uint32_t v = 0; v < model.variables.count; v++)
            if (v % factor_count == position ? draw(0, 1) : draw(0, 49) == 0)
                add_random_update(&choice, v);
        ARRAY_PUSH(factor.choices, choice);
    }
    return factor;
}

static void make_model(void) {
    model_init(&model, "random");
    box_size = 1;
    for (int32_t left = draw(1, MOST_VARIABLES); left > 0; left--) {
        bool boolean = draw(0, 4) == 0;
        int32_t low = boolean ? 0 : draw(-1, 1);
        int32_t high = boolean ? 1 : low + draw(1, left == 1 ? LESSER(40, (int32_t)(MOST_STATES / box_size) - 1) : 3);
        ARRAY_PUSH(model.variables,
                   (Variable){memory_format("v%d", left), boolean ? TYPE_BOOL : TYPE_INT, low, high, draw(low, high)});
        box_size *= (uint32_t)(high - low + 1);
    }
    if (draw(0, 3) == 0)
        model.initial = random_condition(1);
    for (int32_t left = draw(1, 6); left > 0; left--) {
        Event event = {.action = NO_ACTION};
        uint32_t factor_count = (uint32_t)draw(1, 3);
        for (uint32_t f = 0; f < factor_count; f++)
            ARRAY_PUSH(event.factors, random_factor(f, factor_count));
        model_add_event(&model, event);
    }
}

typedef double Matrix[MOST_STATES][MOST_STATES];

/* Over the whole box of values, and then over the reachable states. */
static Matrix expected, built;
static bool faulty[MOST_STATES], initial[MOST_STATES], reaches[MOST_STATES][MOST_STATES];
static uint32_t reachable[MOST_STATES], state_count;

static void decode(uint32_t code, int32_t *values) {
    for (size_t v = model.variables.count; v-- > 0;) {
        uint32_t width = (uint32_t)(model.variables.items[v].high - model.variables.items[v].low + 1);
        values[v] = model.variables.items[v].low + (int32_t)(code % width);
        code /= width;
    }
}

/* NaN for a fault. */
static double evaluate(ExprId id, uint32_t code) {
    int32_t values[MOST_VARIABLES];
    decode(code, values);
    double value = 0;
    return expr_evaluate(model.pool, id, &(Environment){.variables = values}, &value) ? NAN : value;
}

static uint32_t encode(const int32_t *values) {
    uint32_t code = 0;
    for (size_t v = 0; v < model.variables.count; v++) {
        const Variable *range = &model.variables.items[v];
        code = code * (uint32_t)(range->high - range->low + 1) + (uint32_t)(values[v] - range->low);
    }
    return code;
}

static void run_state(Stepper *stepper, uint32_t source) {
    int32_t values[MOST_VARIABLES];
    decode(source, values);
    static Error error;
    Successors next;
    faulty[source] = !stepper_successors(stepper, values, &next, &error);
    for (size_t k = 0; !faulty[source] && k < next.count; k++)
        expected[source][encode(next.targets + k * model.variables.count)] += next.steps[k].rate;
}

static void mark_reached(uint32_t from, uint32_t code) {
    reaches[from][code] = true;
    for (uint32_t next = 0; next < box_size; next++)
        if (expected[code][next] > 0 && !reaches[from][next])
            mark_reached(from, next);
}

/* Returns whether the model is sound. */
static bool solve_densely(void) {
    bool sound = true;
    Stepper *stepper = stepper_create(&model, &(Error){0});
    for (uint32_t code = 0; code < box_size; code++) {
        memset(expected[code], 0, sizeof expected[code]);
        memset(reaches[code], 0, sizeof reaches[code]);
        double starts = model.initial ? evaluate(model.initial, code) : 1;
        for (uint32_t v = 0; !model.initial && v < model.variables.count; v++)
            starts *= evaluate(variable(v), code) == model.variables.items[v].initial;
        initial[code] = starts == 1;
        sound = sound && !isnan(starts);
        run_state(stepper, code);
    }
    stepper_free(stepper);
    for (uint32_t code = 0; code < box_size; code++)
        mark_reached(code, code);
    state_count = 0;
    for (uint32_t code = 0; code < box_size; code++) {
        bool reached = false;
        for (uint32_t start = 0; start < box_size; start++)
            reached |= initial[start] && reaches[start][code];
        if (reached)
            reachable[state_count++] = code;
        sound = sound && !(reached && faulty[code]);
    }
    return sound && state_count > 0;
}

static void check_space(Space *space) {
    Error error = {0};
    double marks[MARK_COUNT][MOST_STATES], next_class = 2;
    REQUIRE(space->state_count == state_count);
    for (Mark mark = 0; mark < MARK_COUNT; mark++)
        REQUIRE(space_marks(space, mark, 0, state_count, marks[mark], &error));
    uint64_t transitions = 0;
    for (uint32_t i = 0; i < state_count; i++) {
        uint32_t code = reachable[i], targets = 0, ahead = 0, behind = 0, lowest = i;
        int32_t values[MOST_VARIABLES];
        decode(code, values);
        REQUIRE(mdd_index(space->mdd, space->root, values) == i);
        for (uint32_t j = state_count; j-- > 0;) {
            targets += expected[code][reachable[j]] > 0;
            ahead += reaches[code][reachable[j]];
            behind += reaches[code][reachable[j]] && reaches[reachable[j]][code];
            lowest = reaches[code][reachable[j]] ? j : lowest;
        }
        transitions += GREATER(targets, 1);
        double class = ahead > behind ? 0 : ahead == 1 ? 1 : lowest < i ? marks[MARK_CLASS][lowest] : next_class++;
        REQUIRE(marks[MARK_CLASS][i] == class);
        REQUIRE((marks[MARK_INITIAL][i] > 0) == initial[code]);
        REQUIRE(marks[MARK_DEADLOCK][i] == (targets == 0));
    }
    REQUIRE(space->transition_count == transitions);
}

/* Keeps what it is given as it is, and multiplies it out into `built`. */
typedef struct {
    MatrixSink sink;
    Interner leaves, profiles;
    Blocks blocks;
    BlockGraph graph;
    BlockIndex next;
    double exit_rates[MOST_STATES];
} DenseSink;

static bool add_leaf(MatrixSink *sink, uint32_t target_count, uint32_t source_count, const LeafEntry *entries,
                     size_t count, uint32_t *leaf, double *scale, Error *error) {
    for (size_t i = 0; i < count; i++) {
        REQUIRE(entries[i].target < target_count && entries[i].source < source_count && entries[i].rate > 0);
        REQUIRE(i == 0 || entries[i - 1].target * source_count + entries[i - 1].source <
                              entries[i].target * source_count + entries[i].source);
    }
    *leaf = interner_add(&((DenseSink *)sink)->leaves, entries, count * sizeof *entries, NULL);
    *scale = 1;
    return count > 0 && !error->status;
}

static bool add_profile(MatrixSink *sink, const double *values, uint32_t count, uint32_t *profile, Error *error) {
    *profile = interner_add(&((DenseSink *)sink)->profiles, values, count * sizeof *values, NULL);
    return !error->status;
}

static double function_at(const DenseSink *dense, const BlockFunction *function, uint32_t k) {
    double value = function->constant;
    for (const ProfileTerm *term = function->terms; term < function->terms + function->term_count; term++)
        value += term->scale * ((const double *)interner_key(&dense->profiles, term->profile, NULL))[k];
    return value;
}

static bool put_shared(MatrixSink *sink, const SharedBlock *block, Error *error) {
    DenseSink *dense = (DenseSink *)sink;
    const StateIndex *starts = dense->blocks.starts;
    BlockIndex target = dense->next++;
    uint64_t listed = dense->graph.firsts[target];
    for (const Term *term = block->terms; term < block->terms + block->term_count; term++) {
        REQUIRE(term->source == target || dense->graph.sources[listed++] == term->source);
        REQUIRE(term == block->terms || term[-1].source < term->source);
        size_t bytes = 0;
        const LeafEntry *entries = interner_key(&dense->leaves, term->leaf, &bytes);
        for (size_t i = 0; i < bytes / sizeof *entries; i++)
            built[starts[term->source] + entries[i].source][starts[target] + entries[i].target] +=
                term->scale * entries[i].rate;
    }
    REQUIRE(listed == dense->graph.firsts[target + 1]);
    for (uint32_t k = 0; k < block_size(&dense->blocks, target); k++) {
        built[starts[target] + k][starts[target] + k] += function_at(dense, &block->self_loop, k);
        dense->exit_rates[starts[target] + k] = function_at(dense, &block->exit_rate, k);
    }
    return !error->status;
}

static void check_matrix(const Space *space, uint32_t cut) {
    DenseSink dense = {.sink = {add_leaf, add_profile, put_shared, NULL}};
    Error error = {0};
    TwoLayerSize size;
    memset(built, 0, state_count * sizeof built[0]);
    REQUIRE(two_layer_blocks(space, cut, &dense.blocks, &error));
    two_layer_count(space, cut, &dense.blocks, &(CutLeaves *){NULL}, &size, &dense.graph);
    REQUIRE(two_layer_build(space, cut, &dense.sink, &error));
    REQUIRE(dense.next == dense.blocks.count && size.leaf_count >= interner_count(&dense.leaves));
    for (uint32_t i = 0; i < state_count; i++) {
        double exit_rate = 0;
        for (uint32_t j = 0; j < state_count; j++) {
            double rate = expected[reachable[i]][reachable[j]];
            REQUIRE(fabs(built[i][j] - rate) <= 1e-13 * rate);
            exit_rate += i == j ? 0 : rate;
        }
        REQUIRE(fabs(dense.exit_rates[i] - exit_rate) <= 1e-13 * exit_rate);
    }
    interner_free(&dense.leaves);
    interner_free(&dense.profiles);
    blocks_free(&dense.blocks);
    block_graph_free(&dense.graph);
}

/* Takes the whole matrix as one block. */
static bool check_rows(MatrixSink *sink, const BlockRows *rows, Error *error) {
    (void)sink;
    for (uint32_t j = 0; j < state_count; j++) {
        uint64_t at = rows->row_starts[j];
        for (uint32_t i = 0; i < state_count; i++) {
            double rate = expected[reachable[i]][reachable[j]];
            if (i != j && rate > 0)
                REQUIRE(rows->sources[at] == i && fabs(rows->rates[at] - rate) <= 1e-13 * rate);
            at += i != j && rate > 0;
        }
        REQUIRE(at == rows->row_starts[j + 1]);
    }
    return !error->status;
}

static void check_explicit_engine(bool sound) {
    Space space = {0};
    Error error = {0};
    char *trace = NULL;
    REQUIRE(explicit_explore(&model, &(ExplicitSettings){.scratch_directory = "."}, &space, &trace, &error) == sound);
    if (sound) {
        check_space(&space);
        Blocks whole = {.count = 1, .starts = (StateIndex[]){0, state_count}};
        REQUIRE(flat_pack(&space, &whole, &(MatrixSink){.put_rows = check_rows}, ".", &error));
    }
    memory_free(trace);
    space_free(&space);
}

int main(int argc, char **argv) {
    uint64_t seeds = argc > 1 ? strtoull(argv[1], NULL, 10) : 1000, refused = 0, with_classes = 0, large = 0;
    for (case_seed = 1; case_seed <= seeds; case_seed++) {
        case_draws = 0;
        make_model();
        Space space = {0};
        Error error = {0};
        bool sound = solve_densely();
        REQUIRE(symbolic_explore(&model, &(SymbolicLimits){.scratch_directory = "."}, &space, &error) == sound);
        REQUIRE(!strstr(error.message, "cannot be evaluated"));
        if (sound)
            check_space(&space);
        for (uint32_t cut = 0; sound && cut <= model.variables.count; cut++)
            check_matrix(&space, cut);
        check_explicit_engine(sound);
        refused += !sound;
        with_classes += space.larger_class_count > 1;
        large += space.state_count > 20;
        space_free(&space);
        model_free(&model);
    }
    printf("%lu models: %lu refused, %lu with several larger classes, %lu with over 20 states\n", seeds, refused,
           with_classes, large);
    REQUIRE(refused > 0 && with_classes > 0 && large > 0);
    return report_checks();
}
