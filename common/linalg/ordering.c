/* The symbolic part of an elimination: an order that keeps the fill low, and a forecast of what it needs. */
#include <math.h>
#include <string.h>
#include <suitesparse/amd.h>

#include "common/linalg/factors.h"

#define UNSEEN UINT32_MAX
/* While ordering, AMD's own arrays included. */
enum { BYTES_A_STATE = 96, BYTES_A_RATE = 48, AMD_BYTES_A_STATE = 64, AMD_BYTES_A_RATE = 16 };
enum { LEAST_SCREENED = 10000 }; /* states; fewer are soon ordered */
enum { PART_GROWTH = 8 };
static const double CUT_SHARE = 0.7; /* of the middle cut, that a better one may have */

/* The targets of state k are targets[starts[k]] up to targets[starts[k + 1]]. */
typedef struct {
    uint32_t size;
    int *starts, *targets;
} Adjacency;

static bool counts(const Rate *rate) {
    return rate->from != rate->to && rate->rate > 0;
}

/* With `components`, only the rates within them. */
static Adjacency graph_of(const SparseChain *chain, const uint32_t *components) {
    Adjacency graph = {chain->size, memory_alloc((size_t)chain->size + 2, sizeof(int)),
                       memory_resize(NULL, chain->rate_count + 1, sizeof(int))};
    for (int fills = 0; fills < 2; fills++) {
        for (const Rate *rate = chain->rates; rate < chain->rates + chain->rate_count; rate++) {
            if (!counts(rate) || (components && components[rate->from] != components[rate->to]))
                continue;
            if (fills)
                graph.targets[graph.starts[rate->from + 1]++] = (int)rate->to;
            else
                graph.starts[rate->from + 2]++;
        }
        for (uint32_t k = 0; !fills && k < chain->size; k++)
            graph.starts[k + 2] += graph.starts[k + 1];
    }
    return graph;
}

static void graph_free(Adjacency graph) {
    memory_free(graph.starts);
    memory_free(graph.targets);
}

/* Tarjan's search. No rate leads to a component with a higher number. */
static uint32_t *find_components(Adjacency graph, uint32_t *count) {
    uint32_t size = graph.size, visited = 0, depth = 0, open = 0;
    uint32_t *components = memset(memory_resize(NULL, size, sizeof(uint32_t)), 0xff, size * sizeof(uint32_t));
    uint32_t *numbers = memory_alloc(size, 5 * sizeof *numbers), *lows = numbers + size, *path = lows + size;
    uint32_t *stack = path + size, *tried = stack + size;
    for (uint32_t root = 0; root < size; root++)
        for (path[0] = root, depth = numbers[root] == 0; depth > 0;) {
            uint32_t k = path[depth - 1];
            if (numbers[k] == 0)
                numbers[k] = lows[stack[open++] = k] = ++visited;
            if (graph.starts[k] + (int)tried[k] < graph.starts[k + 1]) {
                uint32_t next = (uint32_t)graph.targets[graph.starts[k] + (int)tried[k]];
                if (numbers[next] == 0) {
                    path[depth++] = next;
                    continue;
                }
                lows[k] = components[next] == UNSEEN ? LESSER(lows[k], lows[next]) : lows[k];
                tried[k]++;
                continue;
            }
            while (lows[k] == numbers[k] && components[k] == UNSEEN)
                components[stack[--open]] = *count;
            *count += lows[k] == numbers[k];
            depth--;
        }
    memory_free(numbers);
    return components;
}

/* The size of a cut through the middle of the start's component: those states of the middle level of a breadth-first
 * search that the far end reaches without crossing it. On a lattice, any order makes a dense front of about as many;
 * on a tree, the far end reaches one. */
static uint32_t middle_cut(Adjacency graph, uint32_t start) {
    uint32_t *depths = memory_alloc(graph.size, 2 * sizeof *depths), *queue = depths + graph.size, count = 1, cut = 0;
    depths[queue[0] = start] = 1;
    for (uint32_t done = 0; done < count; done++)
        for (int at = graph.starts[queue[done]]; at < graph.starts[queue[done] + 1]; at++)
            if (depths[graph.targets[at]] == 0)
                depths[queue[count++] = (uint32_t)graph.targets[at]] = depths[queue[done]] + 1;
    uint32_t middle = depths[queue[count / 2]];
    depths[queue[0] = queue[count - 1]] = 0;
    count = 1;
    for (uint32_t done = 0; done < count; done++)
        for (int at = graph.starts[queue[done]]; at < graph.starts[queue[done] + 1]; at++) {
            uint32_t *depth = &depths[graph.targets[at]];
            cut += *depth == middle;
            if (*depth > middle)
                queue[count++] = (uint32_t)graph.targets[at];
            *depth = 0;
        }
    memory_free(depths);
    return cut;
}

static uint32_t state_of_largest(const uint32_t *components, uint32_t size, uint32_t count) {
    uint32_t *sizes = memory_alloc(count, sizeof *sizes), best = 0;
    for (uint32_t k = 0; k < size; k++)
        sizes[components[k]]++;
    for (uint32_t k = 0; k < size; k++)
        best = sizes[components[k]] > sizes[components[best]] ? k : best;
    memory_free(sizes);
    return best;
}

static bool is_within(EliminationLimit needs, EliminationLimit limit) {
    return needs.work <= limit.work && needs.bytes <= limit.bytes;
}

/* The approximate minimum degree order (Amestoy, Davis and Duff), for memory_free, and AMD's forecast of the needs.
 * NULL where AMD fails. */
static int *order_by_degree(Adjacency graph, EliminationLimit *needs) {
    int *order = memory_resize(NULL, graph.size, sizeof *order);
    int64_t bytes = (int64_t)graph.size * AMD_BYTES_A_STATE + (int64_t)graph.starts[graph.size] * AMD_BYTES_A_RATE;
    double facts[AMD_INFO];
    memory_account(bytes);
    bool ok = amd_order((int)graph.size, graph.starts, graph.targets, order, NULL, facts) >= AMD_OK;
    memory_account(-bytes);
    if (!ok) {
        memory_free(order);
        return NULL;
    }
    *needs = (EliminationLimit){(uint64_t)(front_work(facts[AMD_DMAX], facts[AMD_DMAX]) + facts[AMD_LNZ]) / 2,
                                (uint64_t)facts[AMD_LNZ] * sizeof(double)};
    return order;
}

/* The graph on the states nearest to the start: so many, or all of its component. */
static Adjacency part_around(Adjacency graph, uint32_t start, uint32_t most) {
    uint32_t *numbers = memory_alloc(graph.size, sizeof *numbers), *queue = memory_alloc(most, sizeof *queue);
    Adjacency part = {.size = 1, .starts = memory_alloc((size_t)most + 1, sizeof(int))};
    ARRAY(int) targets = {0};
    ARRAY_RESERVE(targets, 1);
    numbers[queue[0] = start] = 1;
    for (uint32_t done = 0; done < part.size; done++) {
        for (int at = graph.starts[queue[done]]; at < graph.starts[queue[done] + 1]; at++) {
            uint32_t *number = &numbers[graph.targets[at]];
            if (*number == 0 && part.size < most) {
                queue[part.size] = (uint32_t)graph.targets[at];
                *number = ++part.size;
            }
            if (*number > 0)
                ARRAY_PUSH(targets, (int)*number - 1);
        }
        part.starts[done + 1] = (int)targets.count;
    }
    memory_free(numbers);
    memory_free(queue);
    part.targets = targets.items;
    return part;
}

/* Ordering a large lattice of many dimensions takes as long as many sweeps, only to show that it is hopeless. Long
 * jumps can hide a lattice from the middle cut, but the whole needs no less than a part does. */
static bool may_be_within(Adjacency graph, const uint32_t *components, uint32_t count, EliminationLimit limit,
                          EliminationLimit *needs) {
    if (graph.size < LEAST_SCREENED)
        return true;
    uint32_t start = state_of_largest(components, graph.size, count);
    double front = CUT_SHARE * middle_cut(graph, start);
    *needs = (EliminationLimit){(uint64_t)fmin(front_work(front, front), 0x1p63),
                                (uint64_t)(2 * front * front) * sizeof(double)};
    for (uint32_t size = graph.size / PART_GROWTH / PART_GROWTH; size <= graph.size / PART_GROWTH;
         size *= PART_GROWTH) {
        if (size < LEAST_SCREENED || !is_within(*needs, limit))
            continue;
        Adjacency part = part_around(graph, start, size);
        memory_free(order_by_degree(part, needs));
        graph_free(part);
    }
    return is_within(*needs, limit);
}

/* By degree within each component, upstream ones first. Sets the needs to AMD's forecast. */
static bool choose_order(Elimination *factors, Adjacency graph, const SparseChain *chain, const uint32_t *components,
                         uint32_t count, EliminationLimit *needs) {
    int *order = order_by_degree(graph, needs);
    if (!order)
        return false;
    uint32_t *starts = memory_alloc((size_t)count + 1, sizeof *starts);
    for (uint32_t k = 0; k < chain->size; k++)
        starts[count - components[k]]++;
    for (uint32_t c = 0; c < count; c++)
        starts[c + 1] += starts[c];
    factors->order = memory_resize(NULL, chain->size, sizeof *factors->order);
    for (uint32_t i = 0; i < chain->size; i++)
        factors->order[starts[count - 1 - components[order[i]]]++] = (uint32_t)order[i];
    memory_free(starts);
    memory_free(order);
    return true;
}

/* Lists one kind of rates by step, with a counting sort. */
static Rate *sort_rates(const SparseChain *chain, const uint32_t *components, const uint32_t *steps, bool inner,
                        size_t *count) {
    uint32_t *starts = memory_alloc((size_t)chain->size + 1, sizeof *starts);
    Rate *sorted = NULL;
    for (int fills = 0; fills < 2; fills++) {
        for (const Rate *rate = chain->rates; rate < chain->rates + chain->rate_count; rate++) {
            if (!counts(rate) || (components[rate->from] == components[rate->to]) != inner)
                continue;
            Rate own = {steps[rate->from], steps[rate->to], rate->rate};
            if (fills)
                sorted[starts[LESSER(own.from, own.to)]++] = own;
            else
                starts[LESSER(own.from, own.to) + 1]++;
        }
        for (uint32_t k = 0; !fills && k < chain->size; k++)
            starts[k + 1] += starts[k];
        if (!fills)
            sorted = memory_resize(NULL, (*count = starts[chain->size]) + 1, sizeof *sorted);
    }
    memory_free(starts);
    return sorted;
}

bool elimination_plan(Elimination *factors, const SparseChain *chain, EliminationLimit limit, EliminationLimit *needs) {
    *needs = (EliminationLimit){0, (uint64_t)chain->size * BYTES_A_STATE + chain->rate_count * BYTES_A_RATE};
    if (!is_within(*needs, limit) || chain->rate_count >= INT32_MAX / 4)
        return false;
    uint32_t count = 0;
    Adjacency graph = graph_of(chain, NULL);
    uint32_t *components = find_components(graph, &count);
    graph_free(graph);
    graph = graph_of(chain, components);
    bool ok = may_be_within(graph, components, count, limit, needs) &&
              choose_order(factors, graph, chain, components, count, needs) && is_within(*needs, limit);
    graph_free(graph);
    if (ok) {
        uint32_t *steps = memory_resize(NULL, chain->size, sizeof *steps);
        for (uint32_t step = 0; step < chain->size; step++)
            steps[factors->order[step]] = step;
        factors->inner = sort_rates(chain, components, steps, true, &factors->inner_count);
        factors->outer = sort_rates(chain, components, steps, false, &factors->outer_count);
        memory_free(steps);
    }
    memory_free(components);
    return ok && is_within(*needs = elimination_plan_fronts(factors, limit.bytes), limit);
}
