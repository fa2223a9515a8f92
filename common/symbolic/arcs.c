/* Both questions are answered once for each pair of a sum and a node. */
#include "common/symbolic/arcs.h"

#include <stdlib.h>

#include "common/base/order.h"

void arc_index_forget_lists(ArcIndex *index) {
    for (size_t i = 0; i < index->lists.count; i++)
        memory_free(index->lists.items[i].first);
    memo_free(&index->list_numbers);
    ARRAY_FREE(index->lists);
    ARRAY_FREE(index->stack);
}

void arc_index_free(ArcIndex *index) {
    arc_index_forget_lists(index);
    memo_free(&index->count_numbers);
    ARRAY_FREE(index->counts);
}

static bool gives_up(ArcIndex *index) {
    return index->has_given_up |= index->most_used > 0 && !memory_may_double(index->most_used);
}

uint64_t arcs_count_pairs(ArcIndex *index, SumId sum, MddNode node) {
    Relation *relation = index->relation;
    if (node == MDD_TERMINAL || sum == SUM_IDENTITY)
        return relation->facts.items[sum].constant > 0 ? mdd_count(relation->mdd, node) : 0;
    MemoKey key = {sum, node, 0};
    uint32_t number = 0;
    if (memo_find(&index->count_numbers, key, &number))
        return index->counts.items[number];
    uint64_t total = 0;
    for (FanWalk walk = fan_walk(relation, sum, node); !gives_up(index) && fan_walk_next(&walk);)
        for (uint32_t b = 0; b < walk.fan.count; b++) {
            uint64_t pairs = arcs_count_pairs(index, relation_branch(relation, &walk.fan, b).sum, walk.edge.child);
            if (__builtin_mul_overflow(pairs, mdd_edge_width(&walk.edge), &pairs) ||
                __builtin_add_overflow(total, pairs, &total))
                total = UINT64_MAX;
        }
    memo_store(&index->count_numbers, key, (uint32_t)index->counts.count);
    ARRAY_PUSH(index->counts, total);
    return total;
}

static int compare_arcs(const void *left, const void *right) {
    const Arc *a = left, *b = right;
    if ((a->length > 1) != (b->length > 1))
        return ORDER(a->length, b->length);
    if (a->target != b->target)
        return ORDER(a->target, b->target);
    return ORDER(a->source, b->source);
}

ArcList arcs_by_target(ArcIndex *index, SumId sum, MddNode node, bool with_long) {
    enum { LEAST_LONG = 4096 }; /* each search goes through all the long arcs */
    Relation *relation = index->relation;
    MemoKey key = {sum, node, with_long};
    uint32_t number = 0;
    size_t long_count = 0;
    if (sum == SUM_EMPTY)
        return (ArcList){0};
    if (memo_find(&index->list_numbers, key, &number))
        return index->lists.items[number];
    index->stack.count = 0;
    for (FanWalk walk = fan_walk(relation, sum, node); !gives_up(index) && fan_walk_next(&walk);)
        for (uint32_t b = 0; b < walk.fan.count; b++) {
            Branch branch = relation_branch(relation, &walk.fan, b);
            if (!relation->facts.items[branch.sum].diagonal &&
                arcs_count_pairs(index, branch.sum, walk.edge.child) == 0)
                continue;
            uint64_t width = LESSER(mdd_edge_width(&walk.edge), UINT32_MAX);
            uint32_t length = with_long && width >= LEAST_LONG ? (uint32_t)width : 1;
            long_count += length > 1;
            for (int64_t value = walk.edge.low; value <= walk.edge.high; value += length)
                ARRAY_PUSH(index->stack, (Arc){(int32_t)(value + branch.shift), (int32_t)value, branch.sum,
                                               walk.edge.child, branch.scale, length});
        }
    Arc *arcs = memory_copy(index->stack.items, index->stack.count, sizeof *arcs);
    qsort(arcs, index->stack.count, sizeof *arcs, compare_arcs);
    ArcList list = {arcs, arcs + index->stack.count - long_count, arcs + index->stack.count};
    memo_store(&index->list_numbers, key, (uint32_t)index->lists.count);
    ARRAY_PUSH(index->lists, list);
    return list;
}

const Arc *arcs_find(ArcList list, int32_t target) {
    while (list.first < list.end) {
        Arc *middle = list.first + (list.end - list.first) / 2;
        if (middle->target < target)
            list.first = middle + 1;
        else
            list.end = middle;
    }
    return list.first;
}
