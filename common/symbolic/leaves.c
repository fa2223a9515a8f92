/* Walks the relation's paths in the order of their sources. */
#include "common/symbolic/leaves.h"

#include <string.h>

void leaf_lister_free(LeafLister *lister) {
    ARRAY_FREE(lister->entries);
    ARRAY_FREE(lister->by_source);
    ARRAY_FREE(lister->row_starts);
    ARRAY_FREE(lister->rates);
    memo_free(&lister->dead_ends);
}

/* In a deep diagram, many states share a long tail in which no event can fire. It is walked once. */
static bool is_watched(const LeafLister *lister, MddNode node) {
    enum { LEVELS_APART = 32, MOST_DEAD_ENDS = 1 << 14 };
    const Relation *relation = lister->arcs->relation;
    return relation->level_count >= 2 * LEVELS_APART &&
           (relation->level_count - mdd_level(relation->mdd, node)) % LEVELS_APART == 0 &&
           lister->dead_ends.count < MOST_DEAD_ENDS;
}

/* `corner` has the first source and target, and the scale so far. */
static void list_entries(LeafLister *lister, SumId sum, MddNode source, MddNode target, LeafEntry corner) {
    Relation *relation = lister->arcs->relation;
    if (sum == SUM_IDENTITY && source == target) {
        for (uint64_t left = corner.rate > 0 ? mdd_count(relation->mdd, source) : 0; left > 0; left--) {
            ARRAY_PUSH(lister->by_source, corner);
            corner.source++;
            corner.target++;
        }
        return;
    }
    MemoKey key = {sum, source, target};
    size_t found = lister->by_source.count;
    if (source == MDD_TERMINAL || (lister->dead_ends.count > 0 && memo_find(&lister->dead_ends, key, &(uint32_t){0})))
        return;
    for (FanWalk walk = fan_walk(relation, sum, source); fan_walk_next(&walk);) {
        LeafEntry below = {.source = corner.source + (uint32_t)walk.edge.offset};
        for (int64_t value = walk.edge.low; walk.fan.count > 0 && value <= walk.edge.high; value++) {
            for (uint32_t b = 0; b < walk.fan.count; b++) {
                Branch branch = relation_branch(relation, &walk.fan, b);
                uint64_t offset = 0;
                MddNode child = mdd_child(relation->mdd, target, (int32_t)(value + branch.shift), &offset);
                below.target = corner.target + (uint32_t)offset;
                below.rate = corner.rate * branch.scale;
                if (child != MDD_EMPTY)
                    list_entries(lister, branch.sum, walk.edge.child, child, below);
            }
            below.source += (uint32_t)mdd_count(relation->mdd, walk.edge.child);
        }
    }
    if (lister->by_source.count == found && is_watched(lister, source))
        memo_store(&lister->dead_ends, key, 0);
}

void leaf_list_entries(LeafLister *lister, SumId sum, MddNode source, MddNode target) {
    memo_free(&lister->dead_ends);
    lister->by_source.count = 0;
    list_entries(lister, sum, source, target, (LeafEntry){.rate = 1});
    size_t rows = mdd_count(lister->arcs->relation->mdd, target), count = lister->by_source.count;
    ARRAY_RESERVE(lister->row_starts, rows + 1);
    ARRAY_RESERVE(lister->entries, count);
    uint32_t *starts = memset(lister->row_starts.items, 0, (rows + 1) * sizeof *starts);
    const LeafEntry *entries = lister->by_source.items;
    for (size_t i = 0; i < count; i++)
        starts[entries[i].target + 1]++;
    for (size_t row = 0; row < rows; row++)
        starts[row + 1] += starts[row];
    for (size_t i = 0; i < count; i++)
        lister->entries.items[starts[entries[i].target]++] = entries[i];
    lister->entries.count = count;
}

static void add_rates(LeafLister *lister, SumId sum, MddNode node, bool self_loops, double scale, double *rates) {
    Relation *relation = lister->arcs->relation;
    SumFacts facts = relation->facts.items[sum];
    if (self_loops && !facts.diagonal)
        return;
    if (sum == SUM_IDENTITY || node == MDD_TERMINAL) {
        for (uint64_t i = self_loops == facts.diagonal ? mdd_count(relation->mdd, node) : 0; i-- > 0;)
            rates[i] += scale * facts.constant;
        lister->found += self_loops == facts.diagonal && facts.constant != 0;
        return;
    }
    MemoKey key = {sum, node, 0};
    uint64_t found = lister->found;
    if (lister->dead_ends.count > 0 && memo_find(&lister->dead_ends, key, &(uint32_t){0}))
        return;
    for (FanWalk walk = fan_walk(relation, sum, node); fan_walk_next(&walk);) {
        double *first = rates + walk.edge.offset;
        uint64_t size = mdd_count(relation->mdd, walk.edge.child);
        for (uint32_t b = 0; b < walk.fan.count; b++) {
            Branch branch = relation_branch(relation, &walk.fan, b);
            for (uint64_t i = 0; i < mdd_edge_width(&walk.edge); i++)
                add_rates(lister, branch.sum, walk.edge.child, self_loops, scale * branch.scale, first + i * size);
        }
    }
    if (lister->found == found && is_watched(lister, node))
        memo_store(&lister->dead_ends, key, 0);
}

void leaf_list_rates(LeafLister *lister, SumId sum, MddNode source, bool self_loops) {
    size_t count = mdd_count(lister->arcs->relation->mdd, source);
    ARRAY_RESERVE(lister->rates, count);
    lister->rates.count = count;
    memo_free(&lister->dead_ends);
    add_rates(lister, sum, source, self_loops, 1, memset(lister->rates.items, 0, count * sizeof(double)));
}
