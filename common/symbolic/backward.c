/* Pre-images. The relation only runs forwards, so they are sought among given states: saturation under a constraint
 * (Zhao and Ciardo, 2009). */
#include "common/symbolic/growth.h"
#include "common/symbolic/search.h"

/* In the last place of a memo's key, where a pre-image has its goal. No goal that gets there is so high. */
#define WITH_SELF_LOOPS UINT32_MAX
#define WITHOUT_SELF_LOOPS (UINT32_MAX - 1)

/* The states of `within` that have a target in `goal`. */
static MddNode preimage(SymbolicSearch *search, SumId sum, MddNode within, MddNode goal) {
    if (goal == MDD_EMPTY || sum == SUM_IDENTITY)
        return mdd_intersection(search->mdd, within, goal);
    MemoKey key = {sum, within, goal};
    MddNode result = MDD_EMPTY;
    if (memo_find(&search->images, key, &result))
        return result;
    size_t base = search->pieces.count;
    FanWalk walk = fan_walk(&search->relation, sum, within);
    while (search_goes_on(search) && fan_walk_next(&walk))
        for (uint32_t b = 0; b < walk.fan.count; b++) {
            Branch branch = relation_branch(&search->relation, &walk.fan, b);
            for (int64_t low = walk.edge.low, high = 0; low <= walk.edge.high; low = high + 1) {
                int32_t last = 0;
                MddNode below = mdd_child_range(search->mdd, goal, (int32_t)(low + branch.shift), &last);
                high = LESSER(last - branch.shift, walk.edge.high);
                MddNode child = preimage(search, branch.sum, walk.edge.child, below);
                if (child != MDD_EMPTY)
                    ARRAY_PUSH(search->pieces, (MddEdge){.low = (int32_t)low, .high = (int32_t)high, .child = child});
            }
        }
    return memo_store(&search->images, key, search_take_pieces(search, walk.level, base));
}

static MddNode close_level(SymbolicSearch *search, SumId extra, MddNode within, MddNode node);

/* As in forward.c, a child is closed at once under an arc that keeps its value. */
static void fire_arc(SymbolicSearch *search, const Arc *arc, Growth *growth, const MddEdge *edge) {
    MddNode known = growth_child(growth, arc->source);
    if (known == arc->child || !search_goes_on(search))
        return;
    MddNode found = arc->source == arc->target
                        ? close_level(search, arc->sum, arc->child, known)
                        : mdd_union(search->mdd, known, preimage(search, arc->sum, arc->child, edge->child));
    if (found != known && arc->source != arc->target)
        found = search_backward(search, arc->child, found);
    if (found != known)
        growth_add(growth, (MddEdge){.low = arc->source, .high = arc->source, .child = found});
}

/* Where one source gains nothing over the base, nor does any with the same child there. */
static void fire_run(SymbolicSearch *search, const Arc *run, Growth *growth, const MddEdge *edge) {
    int64_t last = LESSER((int64_t)run->target + run->length - 1, edge->high);
    for (int64_t target = GREATER(run->target, edge->low); target <= last && !search->halt; target++) {
        Arc arc = *run;
        arc.target = (int32_t)target;
        arc.source = (int32_t)(target - run->target + run->source);
        int32_t last_alike = arc.source;
        MddNode before =
            target < last ? mdd_child_range(search->mdd, growth->base, arc.source, &last_alike) : MDD_EMPTY;
        fire_arc(search, &arc, growth, edge);
        if (last_alike > arc.source && growth_child(growth, arc.source) == before)
            target += (int64_t)last_alike - arc.source;
    }
}

static void fire_into(SymbolicSearch *search, ArcList arcs, Growth *growth, const MddEdge *edge) {
    for (const Arc *arc = arcs_find(arcs, edge->low); arc < arcs.end && arc->target <= edge->high; arc++)
        fire_arc(search, arc, growth, edge);
    for (const Arc *run = arcs.end; run < arcs.long_end; run++)
        fire_run(search, run, growth, edge);
}

static MddNode saturate_children(SymbolicSearch *search, MddNode within, MddNode goal) {
    uint32_t count = 0;
    const MddEdge *edges = mdd_edges(search->mdd, goal, &count);
    size_t base = search->pieces.count;
    for (uint32_t i = 0; i < count; i++)
        for (int64_t low = edges[i].low; low <= edges[i].high && search_goes_on(search);) {
            MddEdge piece = {.low = (int32_t)low};
            MddNode allowed = mdd_child_range(search->mdd, within, piece.low, &piece.high);
            piece.high = LESSER(piece.high, edges[i].high);
            piece.child = search_backward(search, allowed, edges[i].child);
            ARRAY_PUSH(search->pieces, piece);
            low = (int64_t)piece.high + 1;
        }
    return search_take_pieces(search, mdd_level(search->mdd, goal), base);
}

static MddNode grow(SymbolicSearch *search, SumId extra, MddNode within, MddNode node) {
    SumId events = search->relation.events[mdd_level(search->mdd, within)];
    ArcList own = arcs_by_target(&search->arcs, events, within, true),
            more = arcs_by_target(&search->arcs, extra, within, true);
    Growth growth = {.mdd = search->mdd, .base = node};
    uint32_t count = 0;
    const MddEdge *edges = mdd_edges(search->mdd, node, &count);
    for (uint32_t i = 0; i < count; i++)
        fire_into(search, extra == SUM_EMPTY ? own : more, &growth, &edges[i]);
    for (MddEdge edge; search_goes_on(search) && growth_take(&growth, &edge);) {
        fire_into(search, own, &growth, &edge);
        fire_into(search, more, &growth, &edge);
    }
    if (!search->halt)
        return growth_finish(&growth);
    growth_free(&growth);
    return MDD_EMPTY;
}

/* Saturates a node, or with an `extra` sum, closes a saturated one under that too. */
static MddNode close_level(SymbolicSearch *search, SumId extra, MddNode within, MddNode node) {
    MemoKey key = {node, within, extra};
    MddNode result = node;
    if (node == MDD_EMPTY || node == within || extra == SUM_IDENTITY || memo_find(&search->closures, key, &result))
        return result;
    if (extra == SUM_EMPTY)
        result = saturate_children(search, within, node);
    if (result != within && result != MDD_EMPTY)
        result = grow(search, extra, within, result);
    key.a = memo_store(&search->closures, key, result);
    if (result != within && !memo_find(&search->closures, key, &result))
        memo_store(&search->closures, key, result);
    return result;
}

MddNode search_backward(SymbolicSearch *search, MddNode within, MddNode goal) {
    return close_level(search, SUM_EMPTY, within, goal);
}

static MddNode sources(SymbolicSearch *search, SumId sum, MddNode within, bool self_loops) {
    SumFacts facts = search->relation.facts.items[sum];
    if (facts.constant > 0 && (self_loops || !facts.diagonal))
        return within;
    MemoKey key = {sum, within, self_loops || !facts.diagonal ? WITH_SELF_LOOPS : WITHOUT_SELF_LOOPS};
    MddNode result = MDD_EMPTY;
    if (within == MDD_TERMINAL || memo_find(&search->images, key, &result))
        return result;
    size_t base = search->pieces.count;
    FanWalk walk = fan_walk(&search->relation, sum, within);
    while (search_goes_on(search) && fan_walk_next(&walk)) {
        MddEdge piece = {.low = walk.edge.low, .high = walk.edge.high};
        for (uint32_t b = 0; b < walk.fan.count && piece.child != walk.edge.child; b++) {
            SumId below = relation_branch(&search->relation, &walk.fan, b).sum;
            piece.child = mdd_union(search->mdd, piece.child, sources(search, below, walk.edge.child, self_loops));
        }
        ARRAY_PUSH(search->pieces, piece);
    }
    return memo_store(&search->images, key, search_take_pieces(search, walk.level, base));
}

MddNode search_sources(SymbolicSearch *search, MddNode within, bool self_loops) {
    return sources(search, search->relation.root, within, self_loops);
}
