/* The leaves of a cut follow from those of the cut above it. */
#include "common/symbolic/survey.h"

#include "common/symbolic/top_layer.h"

void survey_init(Survey *survey, const Space *space) {
    *survey = (Survey){.arcs = {.relation = &survey->relation}};
    relation_init(&survey->relation, space->model, space->mdd, true);
    ARRAY_PUSH(survey->leaves, (LeafUse){survey->relation.root, space->root, space->root, 1});
}

void survey_free(Survey *survey) {
    ARRAY_FREE(survey->leaves);
    arc_index_free(&survey->arcs);
    relation_free(&survey->relation);
}

void survey_deepen(Survey *survey) {
    LeafUseArray above = survey->leaves;
    survey->leaves = (LeafUseArray){0};
    Memo numbers = {0};
    for (const LeafUse *leaf = above.items; leaf < above.items + above.count; leaf++) {
        ArcList arcs = arcs_by_target(&survey->arcs, leaf->sum, leaf->source);
        for (const Arc *arc = arcs.first; arc < arcs.end; arc++) {
            MemoKey key = {arc->sum, arc->child, mdd_child(survey->relation.mdd, leaf->target, arc->target, NULL)};
            uint32_t number = 0;
            if (!memo_find(&numbers, key, &number)) {
                number = memo_store(&numbers, key, (uint32_t)survey->leaves.count);
                ARRAY_PUSH(survey->leaves, (LeafUse){key.a, key.b, key.c, 0});
            }
            survey->leaves.items[number].uses += leaf->uses;
        }
    }
    survey->cut++;
    memo_free(&numbers);
    ARRAY_FREE(above);
}

TwoLayerSize survey_size(Survey *survey) {
    const Mdd *mdd = survey->relation.mdd;
    TwoLayerSize size = {0};
    Memo profiles = {0};
    for (const LeafUse *leaf = survey->leaves.items; leaf < survey->leaves.items + survey->leaves.count; leaf++) {
        uint64_t entries = arcs_count_pairs(&survey->arcs, leaf->sum, leaf->source);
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
    Blocks blocks;
    BlockIndex next;
    BlockGraph *graph;
    ARRAY(BlockIndex) sources;
} GraphBuilder;

static bool add_to_graph(void *context, const BlockFlows *flows) {
    GraphBuilder *builder = context;
    for (const Flow *flow = flows->inflows; flow < flows->inflows + flows->inflow_count; flow++) {
        builder->graph->entries[builder->next] += arcs_count_pairs(builder->arcs, flow->sum, flow->node);
        if (flow->first_state != flows->own.first_state)
            ARRAY_PUSH(builder->sources, blocks_find(&builder->blocks, flow->first_state));
    }
    builder->graph->firsts[++builder->next] = builder->sources.count;
    return true;
}

static void build_graph(Survey *survey, const Space *space, uint64_t term_count, BlockGraph *graph) {
    GraphBuilder builder = {.arcs = &survey->arcs, .graph = graph};
    *graph = (BlockGraph){0};
    if (!two_layer_blocks(space, survey->cut, &builder.blocks, &(Error){0}))
        return;
    graph->firsts = memory_alloc((size_t)builder.blocks.count + 1, sizeof *graph->firsts);
    graph->entries = memory_alloc(builder.blocks.count, sizeof *graph->entries);
    builder.sources.items = memory_alloc(term_count, sizeof *builder.sources.items);
    builder.sources.capacity = term_count;
    top_layer_walk(&survey->arcs, space->root, &(BlockRange){survey->cut, 0, space->state_count}, add_to_graph,
                   &builder);
    graph->sources = builder.sources.items;
    blocks_free(&builder.blocks);
}

void two_layer_survey(const Space *space, uint32_t cut, TwoLayerSize *size, BlockGraph *graph) {
    Survey survey;
    survey_init(&survey, space);
    while (survey.cut < cut)
        survey_deepen(&survey);
    *size = survey_size(&survey);
    if (graph)
        build_graph(&survey, space, size->term_count, graph);
    survey_free(&survey);
}
