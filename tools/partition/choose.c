#include "tools/partition/choose.h"

#include <string.h>

#include "common/base/suggestion.h"
#include "common/base/text.h"
#include "common/engine/source_table.h"
#include "common/matrix/record.h"
#include "common/ranks/network.h"
#include "common/space/space.h"
#include "common/symbolic/two_layer.h"

enum {
    BUDGET_A_BLOCK_STATE = 2048, /* bytes: a cache holds a few dozen of the largest blocks */
    LEAVES_SHARE = 5,            /* a small cache still beats a flat matrix */
    PANEL_SHARE = 128,
    LEAST_PANEL_BYTES = 32 << 10,
    MOST_PANEL_BYTES = 2 << 20,
    MARGIN_BYTES = 1 << 20
};

static bool find_cut(const Space *space, const char *name, uint32_t *cut, Error *error) {
    if (!two_layer_applies(space))
        return error_set(error, STATUS_BAD_USAGE, "--cut does not apply: this model's matrix can only be flat");
    Suggestion suggestion = {.typed = name};
    for (*cut = 0; *cut < space->model->variables.count; ++*cut) {
        const char *variable = space->model->variables.items[*cut].name;
        if (strcmp(variable, name) == 0)
            return true;
        suggestion_offer(&suggestion, variable);
    }
    error_set(error, STATUS_BAD_USAGE, "--cut: the model has no variable '%s'", name);
    if (suggestion.best)
        error_append(error, "; did you mean '%s'?", suggestion.best);
    return false;
}

/* Opens a page wherever one of the leading variables changes, taking as many of them as leave pages nearly full. A page
 * that reached across would tie two slabs together, and ranks could not work on both at once. */
static bool align_pages(Blocks *blocks, Space *space, uint32_t cut, Error *error) {
    enum { LEAST_PAGES_A_SLAB = 4 };
    uint32_t *prefixes = memory_alloc(blocks->count, sizeof *prefixes);
    uint64_t *counts = memory_alloc((size_t)cut + 1, sizeof *counts);
    bool ok = space_common_prefixes(space, blocks->starts, blocks->count, prefixes, error);
    for (BlockIndex block = 1; ok && block < blocks->count; block++)
        counts[LESSER(prefixes[block], cut)]++;
    uint64_t most = space->state_count / pages_capacity(blocks) / LEAST_PAGES_A_SLAB, slabs = 0;
    uint32_t leading = 0;
    while (leading < cut && (slabs += counts[leading]) <= most)
        leading++;
    blocks->opens_page = memory_alloc(blocks->count, sizeof *blocks->opens_page);
    for (BlockIndex block = 0; block < blocks->count; block++)
        blocks->opens_page[block] = prefixes[block] < leading;
    memory_free(counts);
    memory_free(prefixes);
    return ok;
}

static bool choose_blocks(Plan *plan, Space *space, const Overrides *overrides, bool flat, CutLeaves **kept,
                          Error *error) {
    uint64_t budget = plan->budget_bytes;
    plan->cut = NO_CUT;
    if (overrides->cut && !find_cut(space, overrides->cut, &plan->cut, error))
        return false;
    if (!flat && plan->cut == NO_CUT && two_layer_applies(space))
        plan->cut = two_layer_choose_cut(space, (uint32_t)LESSER(budget / BUDGET_A_BLOCK_STATE, MOST_BLOCK_STATES),
                                         budget / LEAVES_SHARE, kept);
    if (plan->cut != NO_CUT)
        return two_layer_blocks(space, plan->cut, &plan->blocks, error) &&
               align_pages(&plan->blocks, space, plan->cut, error);
    blocks_cut_evenly(&plan->blocks, space->state_count,
                      plan_flat_block_states(space->state_count, space->transition_count, budget));
    return true;
}

/* Returns the bytes that stay in memory in every mode. */
static uint64_t size_matrix(Layout *layout, const Space *space, CutLeaves **kept) {
    uint64_t block_count = layout->plan.blocks.count;
    if (layout->plan.cut == NO_CUT) {
        layout->matrix_bytes = layout->panel_bytes = 4 * space->transition_count + 3 * space->state_count;
        layout->footprint.source_pages = LESSER(layout->pages.count, NEAR_PAGES);
        layout->footprint.has_far_sources = layout->pages.count > NEAR_PAGES;
        if (layout->footprint.has_far_sources)
            layout->footprint.table_bytes =
                source_table_bytes(space->state_count, 2 * space->transition_count / block_count);
        layout->footprint.schedule_bytes =
            footprint_schedule(block_count, block_count * layout->footprint.source_pages);
        return block_count * LESSER(block_count, plan_most_listed_sources(&layout->plan)) * sizeof(BlockIndex);
    }
    TwoLayerSize size;
    two_layer_count(space, layout->plan.cut, &layout->plan.blocks, kept, &size, &layout->graph);
    layout->panel_bytes =
        size.term_count * sizeof(Term) + block_count * (sizeof(SharedRecord) + 2 * sizeof(ProfileTerm));
    layout->matrix_bytes = layout->panel_bytes + two_layer_stored_bytes(&size);
    footprint_add_sources(&layout->footprint, &layout->pages, &layout->graph, 0);
    return two_layer_compiled_bytes(&size) + size.term_count * sizeof(BlockIndex);
}

/* The target of a reset has a term for every block. */
static uint64_t largest_record_bytes(const Layout *layout) {
    const uint64_t *firsts = layout->graph.firsts;
    uint64_t bytes = 2 * (layout->panel_bytes / layout->plan.blocks.count);
    for (BlockIndex block = 0; firsts && block < layout->plan.blocks.count; block++)
        bytes = GREATER(bytes, (firsts[block + 1] - firsts[block]) * sizeof(Term));
    return bytes;
}

static void size_solve(Layout *layout, const Space *space, CutLeaves **kept, uint64_t base_bytes) {
    const Plan *plan = &layout->plan;
    Footprint *footprint = &layout->footprint;
    pages_cut(&layout->pages, &plan->blocks, 0);
    uint64_t resident = size_matrix(layout, space, kept) + (uint64_t)plan->blocks.count * 4 * sizeof(uint64_t);
    uint64_t panel = plan->panel_count ? layout->panel_bytes / plan->panel_count : plan->panel_bytes;
    panel = LESSER(panel + largest_record_bytes(layout), layout->panel_bytes);
    footprint->matrix_bytes = layout->panel_bytes / plan->rank_count;
    footprint->vector_bytes = space->state_count * sizeof(double) / plan->rank_count;
    footprint->slot_bytes = diskio_slot_memory(&layout->pages);
    footprint->fixed_bytes =
        base_bytes + MARGIN_BYTES +
        (plan->rank_count > 1 ? NETWORK_LIBRARY_BYTES + LESSER(plan->budget_bytes, footprint->vector_bytes) / 8 : 0) +
        resident + footprint_tables(&layout->pages) + footprint_worker(blocks_largest(&plan->blocks), 0) +
        diskio_panel_memory(panel, panel);
}

typedef struct {
    Layout *layout;
    Space *space;
    const Overrides *overrides;
    uint64_t base_bytes, base_peak; /* before any layout */
} Trial;

static bool lay_out(const Trial *trial, uint64_t budget, bool flat, Error *error) {
    Layout *layout = trial->layout;
    Space *space = trial->space;
    const Overrides *overrides = trial->overrides;
    Plan *plan = &layout->plan;
    layout_free(layout);
    plan->budget_bytes = budget;
    plan->rank_count = (uint32_t)GREATER(overrides->rank_count, 1);
    plan->panel_bytes = LESSER(GREATER(budget / PANEL_SHARE, LEAST_PANEL_BYTES), MOST_PANEL_BYTES);
    CutLeaves *kept = NULL;
    if (!choose_blocks(plan, space, overrides, flat, &kept, error)) {
        two_layer_forget(&kept);
        return false;
    }
    plan->panel_count = (uint32_t)LESSER(overrides->panel_count, plan->blocks.count);
    size_solve(layout, space, &kept, trial->base_bytes);
    plan->storage_forced = overrides->storage != STORAGE_AUTO;
    plan->storage = plan->storage_forced ? overrides->storage : footprint_choose(&layout->footprint, budget);
    return true;
}

/* The layout fits its own budget. Only msrpack finds what a flat matrix takes, and only gsoc what a question does. */
static bool refuse(const Layout *layout, const Space *space, const Overrides *overrides, const char *name,
                   uint64_t budget, Error *error) {
    uint64_t least = layout->plan.budget_bytes;
    bool is_sure = layout->plan.cut != NO_CUT && space->absorbing_count + space->larger_class_count == 1;
    for (size_t i = 0; i < space->model->queries.count; i++)
        is_sure &= space->model->queries.items[i].kind == QUERY_LONG_RUN;
    char *purpose = memory_format("%s%s%s", name, overrides->storage ? " with --storage " : "",
                                  overrides->storage ? storage_names[overrides->storage] : "");
    memory_set_budget(budget);
    if (is_sure)
        error_set(error, STATUS_NO_RESOURCE, "-m %s is too small for %s; the least that works is -m %s",
                  text_size(budget).text, purpose, text_least_size(least - 1).text);
    else
        memory_refuse(error, "", purpose, least);
    memory_free(purpose);
    return false;
}

/* Lays out for this budget, and gives what that needs. */
static bool try_budget(const Trial *trial, uint64_t budget, uint64_t *need, Error *error) {
    Layout *layout = trial->layout;
    memory_set_budget(budget);
    memory_set_peak(trial->base_peak);
    memory_allow_overdraft();
    *need = UINT64_MAX;
    for (bool flat = false; *need > budget; flat = true) { /* the tables of a flat matrix's few blocks may yet fit */
        if (!lay_out(trial, budget, flat, error))
            return false;
        *need = LESSER(*need, GREATER(footprint_need(&layout->footprint, layout->plan.storage), memory_peak()));
        if (layout->plan.cut == NO_CUT || trial->overrides->cut)
            break;
    }
    return true;
}

/* Each budget brings its own blocks and panels, so the least that works is found by trying: upwards by what each try
 * needs, and then down again, since a small budget's many blocks may need more than a larger one's few. */
static bool find_least(const Trial *trial, uint64_t too_small, uint64_t need, Error *error) {
    enum { MEGABYTE = 1 << 20 };
    uint64_t enough = round_up(need, MEGABYTE);
    for (;; too_small = enough, enough = round_up(need, MEGABYTE)) {
        if (!try_budget(trial, enough, &need, error))
            return false;
        if (need <= enough)
            break;
    }
    for (uint64_t tried = enough - MEGABYTE; tried > too_small;
         tried = (too_small + enough) / 2 / MEGABYTE * MEGABYTE) {
        if (!try_budget(trial, tried, &need, error))
            return false;
        *(need <= tried ? &enough : &too_small) = tried;
    }
    return trial->layout->plan.budget_bytes == enough || try_budget(trial, enough, &need, error);
}

bool layout_choose(Layout *layout, Space *space, const Overrides *overrides, const char *name, Error *error) {
    Trial trial = {layout, space, overrides, memory_used(), memory_peak()};
    uint64_t budget = memory_budget(), need = trial.base_bytes + MARGIN_BYTES;
    if (overrides->rank_count > MOST_RANKS)
        return error_set(error, STATUS_BAD_USAGE, "--ranks can be at most %d", MOST_RANKS);
    if (need <= budget && !try_budget(&trial, budget, &need, error))
        return false;
    if (need <= budget)
        return memory_require(0, name, error);
    return find_least(&trial, GREATER(budget, trial.base_bytes), need, error) &&
           refuse(layout, space, overrides, name, budget, error);
}

void layout_free(Layout *layout) {
    pages_free(&layout->pages);
    block_graph_free(&layout->graph);
    plan_free(&layout->plan);
    *layout = (Layout){0};
}
