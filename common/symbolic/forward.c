/* Saturation (Ciardo, Luettgen and Siminiceanu, 2001). A node is saturated when its set is closed under all events
 * that start at its level or below. Children are saturated before their parents, and unions stay saturated.
 *
 * An event that only reads its first variable is, for each value, one more event of the levels below. The child is
 * closed under it at once; otherwise a long domain would grow by one value for each new node. */
#include "common/symbolic/growth.h"
#include "common/symbolic/search.h"

/* With more values than this for one variable, and no runs among them, a list of states is the cheaper. */
enum { MOST_VALUES_WORTH_IT = 1 << 22, STEPS_BETWEEN_LEAPS = 1 << 12 };

static MddNode close_level(SymbolicSearch *search, SumId extra, MddNode node);

static MddEdge shifted(const MddEdge *edge, int64_t shift, MddNode child) {
    return (MddEdge){.low = (int32_t)(edge->low + shift), .high = (int32_t)(edge->high + shift), .child = child};
}

/* The saturated set of the targets of a saturated node. */
static MddNode image(SymbolicSearch *search, SumId sum, MddNode node) {
    if (sum == SUM_IDENTITY)
        return node;
    MemoKey key = {sum, node, MDD_EMPTY};
    MddNode result = MDD_EMPTY;
    if (memo_find(&search->images, key, &result))
        return result;
    size_t base = search->pieces.count;
    FanWalk walk = fan_walk(&search->relation, sum, node);
    while (search_goes_on(search) && fan_walk_next(&walk))
        for (uint32_t b = 0; b < walk.fan.count; b++) {
            Branch branch = relation_branch(&search->relation, &walk.fan, b);
            MddNode child = image(search, branch.sum, walk.edge.child);
            if (child != MDD_EMPTY)
                ARRAY_PUSH(search->pieces, shifted(&walk.edge, branch.shift, child));
        }
    return memo_store(&search->images, key,
                      close_level(search, SUM_EMPTY, search_take_pieces(search, walk.level, base)));
}

static void note_growth(SymbolicSearch *search, uint32_t level, const Growth *growth, const MddEdge *edge) {
    search->values_seen[level] = value_range_hull(search->values_seen[level], (ValueRange){edge->low, edge->high});
    search->states_seen = GREATER(search->states_seen, growth->states);
    if (growth->states > search->max_states && !search->halt)
        search->halt = HALT_TOO_MANY_STATES;
    if (growth->grown.count > MOST_VALUES_WORTH_IT && search->may_give_up && !search->halt)
        search->halt = HALT_NO_STRUCTURE;
}

static MddNode targets(SymbolicSearch *search, const Branch *branch, MddNode child) {
    if (branch->shift != 0)
        return image(search, branch->sum, child);
    return branch->sum == SUM_IDENTITY ? MDD_EMPTY : close_level(search, branch->sum, child);
}

static void fire(SymbolicSearch *search, uint32_t level, Growth *growth, const MddEdge *edge, const Fan *fan) {
    for (uint32_t b = 0; b < fan->count; b++) {
        Branch branch = relation_branch(&search->relation, fan, b);
        growth_add(growth, shifted(edge, branch.shift, targets(search, &branch, edge->child)));
    }
    note_growth(search, level, growth, edge);
}

/* Where a step of one leads to the same child and no step leads out of it, all the values on that side have it, as far
 * as the fans hold. Widens the edge to those, so that a queue of any length is crossed at once. */
static void leap(SymbolicSearch *search, Growth *growth, const Fan fans[2], MddEdge *edge) {
    ValueRange span = value_range_meet(fans[0].span, fans[1].span);
    MddEdge run = *edge;
    for (const Fan *fan = fans; fan < fans + 2; fan++)
        for (uint32_t b = 0; b < fan->count; b++) {
            Branch branch = relation_branch(&search->relation, fan, b);
            MddNode reached = targets(search, &branch, edge->child);
            if (mdd_union(search->mdd, reached, edge->child) != edge->child)
                return;
            if (reached == edge->child && branch.shift == 1)
                run.high = (int32_t)span.high;
            if (reached == edge->child && branch.shift == -1)
                run.low = (int32_t)span.low;
        }
    if (search->halt || mdd_edge_width(&run) < STEPS_BETWEEN_LEAPS + growth->burden)
        return;
    growth_fill(growth, run);
    *edge = run;
}

/* Saturates a node whose children are saturated; or with an `extra` sum, closes a saturated one under that too. */
static MddNode close_level(SymbolicSearch *search, SumId extra, MddNode node) {
    MemoKey key = {node, MDD_EMPTY, extra};
    MddNode result = MDD_EMPTY;
    if (node == MDD_EMPTY || memo_find(&search->closures, key, &result))
        return result;
    uint32_t level = mdd_level(search->mdd, node);
    SumId events = search->relation.events[level];
    Growth growth = {.mdd = search->mdd, .base = node, .states = mdd_count(search->mdd, node)};
    FanWalk walk = fan_walk(&search->relation, extra == SUM_EMPTY ? events : extra, node);
    while (search_goes_on(search) && fan_walk_next(&walk))
        fire(search, level, &growth, &walk.edge, &walk.fan);
    MddEdge edge;
    for (uint64_t steps = 1; search_goes_on(search) && growth_take(&growth, &edge); steps++) {
        Fan fans[] = {relation_fan(&search->relation, events, level, edge.low, edge.child),
                      relation_fan(&search->relation, extra, level, edge.low, edge.child)};
        if (steps % STEPS_BETWEEN_LEAPS == 0)
            leap(search, &growth, fans, &edge);
        fire(search, level, &growth, &edge, &fans[0]);
        fire(search, level, &growth, &edge, &fans[1]);
    }
    if (search->halt) {
        growth_free(&growth);
        return MDD_EMPTY;
    }
    result = memo_store(&search->closures, key, growth_finish(&growth));
    key.a = result;
    if (!memo_find(&search->closures, key, &result))
        memo_store(&search->closures, key, result);
    return result;
}

MddNode search_forward(SymbolicSearch *search, MddNode from) {
    MemoKey key = {from, MDD_EMPTY, SUM_IDENTITY};
    MddNode result = from;
    if (from <= MDD_TERMINAL || memo_find(&search->closures, key, &result))
        return result;
    uint32_t count = 0;
    const MddEdge *edges = mdd_edges(search->mdd, from, &count);
    size_t base = search->pieces.count;
    for (uint32_t i = 0; i < count && search_goes_on(search); i++) {
        MddNode child = search_forward(search, edges[i].child);
        ARRAY_PUSH(search->pieces, shifted(&edges[i], 0, child));
    }
    result = close_level(search, SUM_EMPTY, search_take_pieces(search, mdd_level(search->mdd, from), base));
    return memo_store(&search->closures, key, result);
}
