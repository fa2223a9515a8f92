/* Goes down the target's path, and keeps beside it every source path that can still lead there. */
#include "common/symbolic/top_layer.h"

typedef struct {
    ARRAY(Flow) inflows, outflows;
    ARRAY(ArcList) unread; /* for each inflow */
} LevelFlows;

typedef struct {
    ArcIndex *arcs;
    Relation *relation;
    BlockRange range;
    LevelFlows *levels;
    BlockVisitor visit;
    void *context;
} TopWalk;

static void follow_inflows(TopWalk *walk, uint32_t level, int32_t value) {
    LevelFlows *here = &walk->levels[level], *next = here + 1;
    next->inflows.count = 0;
    for (size_t i = 0; i < here->inflows.count; i++) {
        const Flow *flow = &here->inflows.items[i];
        ArcList *unread = &here->unread.items[i];
        if (unread->first < unread->end && unread->first->target < value)
            unread->first += arcs_find(*unread, value) - unread->first;
        for (; unread->first < unread->end && unread->first->target == value; unread->first++) {
            const Arc *arc = unread->first;
            uint64_t offset = 0;
            mdd_child(walk->relation->mdd, flow->node, arc->source, &offset);
            ARRAY_PUSH(next->inflows,
                       (Flow){flow->first_state + offset, arc->child, arc->sum, flow->scale * arc->scale});
        }
    }
}

/* `below` is the part of the own block under this value; its diagonal sum is filled in. The first outflow gathers all
 * identities. */
static void follow_outflow(TopWalk *walk, uint32_t level, int32_t value, Flow flow, Flow *below) {
    LevelFlows *next = &walk->levels[level + 1];
    Fan fan = relation_fan(walk->relation, flow.sum, level, value, below->node);
    for (uint32_t b = 0; b < fan.count; b++) {
        Branch branch = relation_branch(walk->relation, &fan, b);
        if (branch.sum == SUM_IDENTITY)
            next->outflows.items[0].scale += flow.scale * branch.scale;
        else if (walk->relation->facts.items[branch.sum].diagonal)
            below->sum = branch.sum;
        else if (arcs_count_pairs(walk->arcs, branch.sum, below->node) > 0)
            ARRAY_PUSH(next->outflows, (Flow){below->first_state, below->node, branch.sum, flow.scale * branch.scale});
    }
}

static bool descend(TopWalk *walk, uint32_t level, Flow own) {
    LevelFlows *here = &walk->levels[level], *next = here + 1;
    if (level == walk->range.cut)
        return walk->visit(walk->context, &(BlockFlows){own, here->inflows.items, here->inflows.count,
                                                        here->outflows.items, here->outflows.count});
    here->unread.count = 0;
    for (size_t i = 0; i < here->inflows.count; i++)
        ARRAY_PUSH(here->unread,
                   arcs_by_target(walk->arcs, here->inflows.items[i].sum, here->inflows.items[i].node, false));
    const Mdd *mdd = walk->relation->mdd;
    uint32_t count = 0;
    const MddEdge *edges = mdd_edges(mdd, own.node, &count);
    for (const MddEdge *edge = edges; edge < edges + count; edge++) {
        Flow below = {own.first_state + edge->offset, edge->child, own.sum, 1};
        uint64_t size = mdd_count(mdd, edge->child);
        uint64_t skipped = below.first_state < walk->range.first ? (walk->range.first - below.first_state) / size : 0;
        below.first_state += skipped * size;
        for (int64_t value = edge->low + (int64_t)skipped; value <= edge->high; value++, below.first_state += size) {
            if (below.first_state >= walk->range.end)
                return true;
            follow_inflows(walk, level, (int32_t)value);
            next->outflows.count = 0;
            ARRAY_PUSH(next->outflows, (Flow){below.first_state, below.node, SUM_IDENTITY, 0});
            follow_outflow(walk, level, (int32_t)value, own, &below);
            for (size_t i = 0; i < here->outflows.count; i++)
                follow_outflow(walk, level, (int32_t)value, here->outflows.items[i], &below);
            if (!descend(walk, level + 1, below))
                return false;
        }
    }
    return true;
}

bool top_layer_walk(ArcIndex *arcs, MddNode states, const BlockRange *range, BlockVisitor visit, void *context) {
    TopWalk walk = {arcs,  arcs->relation, *range, memory_alloc((size_t)range->cut + 1, sizeof(LevelFlows)),
                    visit, context};
    Flow all = {0, states, arcs->relation->root, 1};
    ARRAY_PUSH(walk.levels[0].inflows, all);
    bool ok = descend(&walk, 0, all);
    for (uint32_t level = 0; level <= range->cut; level++) {
        ARRAY_FREE(walk.levels[level].inflows);
        ARRAY_FREE(walk.levels[level].outflows);
        ARRAY_FREE(walk.levels[level].unread);
    }
    memory_free(walk.levels);
    return ok;
}
