/* The leaves of a cut follow from those of the cut above it. */
#include "common/symbolic/cut_leaves.h"

#include "common/symbolic/top_layer.h"

void cut_leaves_start(CutLeaves **kept, const Space *space) {
    CutLeaves *layer = *kept;
    if (!layer) {
        layer = *kept = memory_alloc(1, sizeof *layer);
        layer->arcs.relation = &layer->relation;
        relation_init(&layer->relation, space->model, space->mdd, true);
    }
    layer->leaves.count = layer->cut = 0;
    ARRAY_PUSH(layer->leaves, (LeafUse){layer->relation.root, space->root, space->root, 1});
}

void two_layer_forget(CutLeaves **kept) {
    if (!*kept)
        return;
    ARRAY_FREE((*kept)->leaves);
    arc_index_free(&(*kept)->arcs);
    relation_free(&(*kept)->relation);
    memory_free(*kept);
    *kept = NULL;
}

void cut_leaves_deepen(CutLeaves *layer) {
    LeafUseArray above = layer->leaves;
    layer->leaves = (LeafUseArray){0};
    Memo numbers = {0};
    for (const LeafUse *leaf = above.items; leaf < above.items + above.count; leaf++) {
        ArcList arcs = arcs_by_target(&layer->arcs, leaf->sum, leaf->source, false);
        for (const Arc *arc = arcs.first; arc < arcs.end; arc++) {
            MemoKey key = {arc->sum, arc->child, mdd_child(layer->relation.mdd, leaf->target, arc->target, NULL)};
            uint32_t number = 0;
            if (!memo_find(&numbers, key, &number)) {
                number = memo_store(&numbers, key, (uint32_t)layer->leaves.count);
                ARRAY_PUSH(layer->leaves, (LeafUse){key.a, key.b, key.c, 0});
            }
            layer->leaves.items[number].uses += leaf->uses;
        }
    }
    layer->cut++;
    memo_free(&numbers);
    ARRAY_FREE(above);
}

TwoLayerSize cut_leaves_size(CutLeaves *layer) {
    const Mdd *mdd = layer->relation.mdd;
    TwoLayerSize size = {0};
    Memo profiles = {0};
    for (const LeafUse *leaf = layer->leaves.items; leaf < layer->leaves.items + layer->leaves.count; leaf++) {
        uint64_t entries = arcs_count_pairs(&layer->arcs, leaf->sum, leaf->source);
        if (entries == 0)
            continue;
        size.leaf_count++;
        size.leaf_entries += entries;
        size.leaf_rows += mdd_count(mdd, leaf->target);
        size.term_count += leaf->uses;
        MemoKey key = {leaf->sum, leaf->source, 0};
        uint32_t seen = 0;
        if (leaf->sum != SUM_IDENTITY && !memo_find(&profiles, key, &seen)) {
            memo_store(&profiles, key, 0);
            size.profile_values += mdd_count(mdd, leaf->source);
        }
    }
    memo_free(&profiles);
    return size;
}

typedef struct {
    ArcIndex *arcs;
    const Blocks *blocks;
    BlockIndex next;
    BlockGraph *graph;
    ARRAY(BlockIndex) sources;
} GraphBuilder;

static bool add_to_graph(void *context, const BlockFlows *flows) {
    GraphBuilder *builder = context;
    for (const Flow *flow = flows->inflows; flow < flows->inflows + flows->inflow_count; flow++) {
        builder->graph->entries[builder->next] += arcs_count_pairs(builder->arcs, flow->sum, flow->node);
        if (flow->first_state != flows->own.first_state)
            ARRAY_PUSH(builder->sources, blocks_find(builder->blocks, flow->first_state));
    }
    builder->graph->firsts[++builder->next] = builder->sources.count;
    return true;
}

static void build_graph(CutLeaves *layer, const Space *space, const Blocks *blocks, uint64_t term_count,
                        BlockGraph *graph) {
    GraphBuilder builder = {.arcs = &layer->arcs, .blocks = blocks, .graph = graph};
    *graph = (BlockGraph){0};
    graph->firsts = memory_alloc((size_t)blocks->count + 1, sizeof *graph->firsts);
    graph->entries = memory_alloc(blocks->count, sizeof *graph->entries);
    builder.sources.items = memory_alloc(term_count, sizeof *builder.sources.items);
    builder.sources.capacity = term_count;
    top_layer_walk(&layer->arcs, space->root, &(BlockRange){layer->cut, 0, space->state_count}, add_to_graph, &builder);
    graph->sources = builder.sources.items;
}

void two_layer_count(const Space *space, uint32_t cut, const Blocks *blocks, CutLeaves **kept, TwoLayerSize *size,
                     BlockGraph *graph) {
    cut_leaves_start(kept, space);
    while ((*kept)->cut < cut)
        cut_leaves_deepen(*kept);
    *size = cut_leaves_size(*kept);
    build_graph(*kept, space, blocks, size->term_count, graph);
    two_layer_forget(kept);
}
