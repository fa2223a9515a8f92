/* random_prism SEED: prints a random PRISM model whose last line is a comment with what a solver must find, as JSON.
 * It reads its own commands, and uses none of the product's code. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/dense_limit.h"

enum { VARIABLES = 4, COMMANDS = 5, ACTIONS = 2, LOCAL = ACTIONS, LONG_RUN_DOUBLINGS = 40 };
static const int sizes[VARIABLES] = {3, 4, 3, 3};

typedef enum { UPDATE_NEXT, UPDATE_LOWER, UPDATE_COPY, UPDATE_KINDS } UpdateKind;

/* A command of the module that owns variable v: [action] x[tested] != bound -> rate * (1 + x[factor]) : (v' = ...) */
typedef struct {
    int action, tested, bound, factor, copied;
    UpdateKind update;
    double rate;
} Command;

typedef struct {
    int x[VARIABLES];
} State;

typedef struct {
    Command commands[VARIABLES][COMMANDS];
    State states[DENSE_MOST_STATES];
    Dense rates;
    double firings[DENSE_MOST_STATES]; /* the rate of action 0 */
} Chain;

static int draw(uint64_t *seed, int limit) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (int)((*seed >> 33) % (uint64_t)limit);
}

static Command draw_command(uint64_t *seed, int owner) {
    Command command = {.action = draw(seed, 2) ? LOCAL : draw(seed, ACTIONS)};
    command.tested = draw(seed, 2) ? owner : draw(seed, VARIABLES);
    command.bound = draw(seed, sizes[command.tested]);
    command.factor = draw(seed, VARIABLES);
    command.copied = draw(seed, VARIABLES);
    command.update = (UpdateKind)draw(seed, UPDATE_KINDS);
    command.rate = (1 + draw(seed, 8)) / 8.0;
    if (command.action == LOCAL && draw(seed, 4) == 0)
        command.rate /= 256;
    return command;
}

static void print_command(const Command *command, int v) {
    if (command->action == LOCAL)
        printf("  []");
    else
        printf("  [a%d]", command->action);
    printf(" x%d != %d -> %.17g * (1 + x%d) : (x%d' = ", command->tested, command->bound, command->rate,
           command->factor, v);
    if (command->update == UPDATE_NEXT)
        printf("mod(x%d + 1, %d));\n", v, sizes[v]);
    else if (command->update == UPDATE_LOWER)
        printf("max(x%d - 1, 0));\n", v);
    else
        printf("min(x%d, %d));\n", command->copied, sizes[v] - 1);
}

static int updated(const Command *command, int v, const State *state) {
    if (command->update == UPDATE_NEXT)
        return (state->x[v] + 1) % sizes[v];
    if (command->update == UPDATE_LOWER)
        return state->x[v] > 0 ? state->x[v] - 1 : 0;
    return state->x[command->copied] < sizes[v] ? state->x[command->copied] : sizes[v] - 1;
}

static double rate_in(const Command *command, const State *state) {
    return state->x[command->tested] != command->bound ? command->rate * (1 + state->x[command->factor]) : 0;
}

static void add_transition(Chain *chain, int source, State target, double rate) {
    for (int i = 0;; i++) {
        if (i == chain->rates.size)
            chain->states[chain->rates.size++] = target;
        bool same = true;
        for (int v = 0; v < VARIABLES; v++)
            same = same && chain->states[i].x[v] == target.x[v];
        if (same) {
            chain->rates.at[source][i] += rate;
            return;
        }
    }
}

/* Every module from v on that knows the action takes part, with each of its enabled commands in turn. */
static void synchronise(Chain *chain, int source, int action, int v, State target, double rate, bool known) {
    if (v == VARIABLES) {
        if (known)
            add_transition(chain, source, target, rate);
        chain->firings[source] += known && action == 0 ? rate : 0;
        return;
    }
    const State *state = &chain->states[source];
    bool takes_part = false;
    for (const Command *command = chain->commands[v]; command < chain->commands[v] + COMMANDS; command++) {
        if (command->action != action)
            continue;
        takes_part = true;
        State next = target;
        next.x[v] = updated(command, v, state);
        if (rate_in(command, state) > 0)
            synchronise(chain, source, action, v + 1, next, rate * rate_in(command, state), true);
    }
    if (!takes_part)
        synchronise(chain, source, action, v + 1, target, rate, known);
}

static void explore(Chain *chain) {
    chain->rates.size = 1;
    for (int source = 0; source < chain->rates.size; source++) {
        State state = chain->states[source];
        for (int v = 0; v < VARIABLES; v++)
            for (const Command *command = chain->commands[v]; command < chain->commands[v] + COMMANDS; command++) {
                State target = state;
                target.x[v] = updated(command, v, &state);
                if (command->action == LOCAL && rate_in(command, &state) > 0)
                    add_transition(chain, source, target, rate_in(command, &state));
            }
        for (int action = 0; action < ACTIONS; action++)
            synchronise(chain, source, action, 0, state, 1, false);
    }
}

/* A deadlock counts as one self-loop. */
static int count_transitions(const Dense *rates) {
    int count = 0;
    for (int i = 0; i < rates->size; i++) {
        int targets = 0;
        for (int j = 0; j < rates->size; j++)
            targets += rates->at[i][j] > 0;
        count += targets ? targets : 1;
    }
    return count;
}

static void print_expected(const Chain *chain) {
    Dense limit = dense_evolve(&chain->rates, LONG_RUN_DOUBLINGS), soon = dense_evolve(&chain->rates, 0);
    double equal = 0, level = 0, firings = 0, level_soon = 0;
    for (int i = 0; i < limit.size; i++) {
        const int *x = chain->states[i].x;
        equal += limit.at[0][i] * (x[0] == x[3]);
        level += limit.at[0][i] * (1 + x[1] * x[2]);
        firings += limit.at[0][i] * chain->firings[i];
        level_soon += soon.at[0][i] * (1 + x[1] * x[2]);
    }
    printf("// {\"states\": %d, \"transitions\": %d, \"equal\": %.17g, \"level\": %.17g, \"firings\": %.17g, "
           "\"level_at_1\": %.17g}\n",
           limit.size, count_transitions(&chain->rates), equal, level, firings, level_soon);
}

int main(int argc, char **argv) {
    static Chain chain;
    if (argc != 2)
        return 2;
    uint64_t seed = strtoull(argv[1], NULL, 10) * 0x9E3779B97F4A7C15U;
    puts("ctmc");
    for (int v = 0; v < VARIABLES; v++) {
        printf("module m%d\n  x%d : [0..%d];\n", v, v, sizes[v] - 1);
        for (int c = 0; c < COMMANDS; c++) {
            chain.commands[v][c] = draw_command(&seed, v);
            if (v == 0 && c == 0)
                chain.commands[v][c].action = 0; /* the reward names it */
            print_command(&chain.commands[v][c], v);
        }
        puts("endmodule");
    }
    puts("rewards \"level\" true : 1 + x1 * x2; endrewards\nrewards \"firings\" [a0] true : 1; endrewards");
    explore(&chain);
    print_expected(&chain);
    return 0;
}
