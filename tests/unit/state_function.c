/* Usage: state_function FILE.space BUDGET_MEGABYTES
 * Checks random functions of the state, over random ranges, against expr_evaluate in one state at a time. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/measure/state_function.h"
#include "formats/space/space_file.h"
#include "tests/unit/seeded.h"

enum { ROUNDS = 40, FUNCTIONS = 4, RANGES = 6, LONGEST_RANGE = 5000, DEPTH = 5 };

static ExprId random_number(Model *model, unsigned depth);

static ExprId random_condition(Model *model, unsigned depth) {
    static const Operator comparisons[] = {OP_EQUAL, OP_NOT_EQUAL, OP_LESS, OP_LESS_EQUAL};
    uint64_t choice = depth ? random_below(40) : 0;
    if (choice == 39)
        return expr_atom(model->pool, OP_INITIAL, TYPE_BOOL, 0, EXPR_NONE);
    ExprId (*operand)(Model *, unsigned) = choice < 20 ? random_number : random_condition;
    ExprId a = operand(model, depth ? depth - 1 : 0), b = operand(model, depth ? depth - 1 : 0);
    if (choice < 20)
        return expr_binary(model->pool, comparisons[random_below(COUNT_OF(comparisons))], a, b);
    return choice < 24 ? expr_unary(model->pool, OP_NOT, a)
                       : expr_binary(model->pool, choice % 2 ? OP_AND : OP_OR, a, b);
}

static ExprId random_number(Model *model, unsigned depth) {
    static const Operator operators[] = {OP_ADD, OP_ADD, OP_ADD,    OP_SUBTRACT, OP_MULTIPLY, OP_MULTIPLY,
                                         OP_MIN, OP_MAX, OP_DIVIDE, OP_POWER,    OP_ABS,      OP_FLOOR};
    uint64_t choice = random_below(depth ? 20 : 4);
    if (choice == 0)
        return random_below(2) ? expr_constant(model->pool, TYPE_INT, (double)random_below(4))
                               : expr_constant(model->pool, TYPE_REAL, (double)random_below(100) / 7);
    if (choice < 4) {
        uint32_t index = (uint32_t)random_below(model->variables.count);
        return expr_convert(model->pool, expr_variable(model->pool, model->variables.items[index].type, index),
                            TYPE_INT);
    }
    ExprId a = random_number(model, depth - 1), b = random_number(model, depth - 1);
    if (choice < 8)
        return expr_if(model->pool, random_condition(model, depth - 1), a, b);
    Operator op = operators[choice - 8];
    return operator_arity(op) == 1 ? expr_unary(model->pool, op, a) : expr_binary(model->pool, op, a, b);
}

static double is_initial(const Environment *environment, const ExprNode *node) {
    (void)node;
    return *(const double *)environment->context > 0;
}

/* Returns how many values were compared, or -1 where the two disagree. */
static long check_range(Space *space, StateFunction *function, ExprId expression) {
    static double values[LONGEST_RANGE], expected[LONGEST_RANGE], initial[LONGEST_RANGE];
    StateIndex first = random_below(space->state_count);
    size_t count = 1 + random_below(LESSER(space->state_count - first, LONGEST_RANGE)),
           width = space->model->variables.count;
    int32_t *states = memory_alloc(count * width, sizeof *states);
    Error error = {0};
    if (!space_states(space, first, count, states, &error) ||
        !space_marks(space, MARK_INITIAL, first, count, initial, &error))
        exit(error_report(&error));
    bool defined = true;
    for (size_t k = 0; k < count; k++) {
        Environment environment = {states + k * width, is_initial, &initial[k]};
        defined &= !expr_evaluate(space->model->pool, expression, &environment, &expected[k]) && isfinite(expected[k]);
    }
    memory_free(states);
    if (state_function_fill(function, first, count, values, &error) != defined)
        return -1;
    for (size_t k = 0; defined && k < count; k++)
        if (values[k] != expected[k])
            return -1;
    return defined ? (long)count : 0;
}

int main(int argc, char **argv) {
    SpaceFile opened = {0};
    Error error = {0};
    if (argc != 3 || !space_file_open(&opened, argv[1], &error))
        return argc != 3 ? STATUS_BAD_USAGE : error_report(&error);
    memory_set_budget(strtoull(argv[2], NULL, 10) << 20);
    long compared = 0;
    for (int round = 0; round < ROUNDS; round++) {
        ExprId expressions[FUNCTIONS];
        StateFunction *functions[FUNCTIONS];
        for (int i = 0; i < FUNCTIONS; i++) {
            expressions[i] = (i ? random_number : random_condition)(&opened.model, DEPTH);
            functions[i] = state_function_create(&opened.space, expressions[i]);
        }
        for (int i = 0; i < FUNCTIONS * RANGES; i++) {
            long count = check_range(&opened.space, functions[i % FUNCTIONS], expressions[i % FUNCTIONS]);
            if (count < 0) {
                fprintf(stderr, "round %d: function %d is wrong\n", round, i % FUNCTIONS);
                return 1;
            }
            compared += count;
        }
        for (int i = 0; i < FUNCTIONS; i++)
            state_function_free(functions[i]);
    }
    space_file_close(&opened);
    printf("%ld\n", compared);
    return 0;
}
