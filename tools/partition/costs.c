#include "tools/partition/choose.h"

#include <string.h>

#include "common/base/machine.h"
#include "common/base/progress.h"
#include "common/base/text.h"
#include "common/engine/page_cache.h"
#include "common/ranks/forecast.h"

/* Runs the solver's own cache through two sweeps, and counts what the second reads. */
static uint64_t vector_bytes_read(const Layout *layout, uint32_t slot_count) {
    const Pages *pages = &layout->pages;
    Schedule schedule;
    uint8_t *reaches = memory_alloc(pages->blocks->count, sizeof *reaches);
    uint64_t bytes = 0;
    slot_count -= footprint_stream_slots(&layout->footprint, slot_count);
    for (BlockIndex block = 0; block < pages->blocks->count; block++) {
        uint32_t count = footprint_source_pages(pages, &layout->graph, block);
        reaches[block] = count > footprint_near_pages(&layout->footprint, slot_count) ? REACH_STREAM : REACH_NEAR;
        bytes += reaches[block] == REACH_STREAM ? count * (pages->offsets[pages->count] / pages->count) : 0;
    }
    schedule_build(
        &schedule, (PassShape){.graph = &layout->graph, .gathers_from_disk = true},
        &(ScheduleRules){pages, NULL, 0, slot_count, &(WorkItem){.end = pages->blocks->count}, 1, reaches, 0});
    memory_free(reaches);
    PageCache *cache = page_cache_create(pages, slot_count);
    Vector x = {.slots = memory_resize(NULL, pages->count, sizeof(uint32_t))};
    memset(x.slots, 0xff, pages->count * sizeof(uint32_t));
    Transfer *transfers = memory_alloc(slot_count, sizeof *transfers);
    for (int sweep = 0; sweep < 2; sweep++) {
        const Operand none = {0};
        page_cache_begin(cache, &schedule, (Operand){&x, ACCESS_UPDATE}, &none);
        for (size_t number = 0; number < schedule.batches.count; number++) {
            Order order = {.transfers = transfers};
            page_cache_order(cache, number, &order);
            for (uint32_t i = 0; sweep > 0 && i < order.read_count; i++)
                bytes += page_bytes(pages, transfers[order.write_count + i].page, PRECISION_DOUBLE);
        }
    }
    memory_free(transfers);
    memory_free(x.slots);
    page_cache_free(cache);
    schedule_free(&schedule);
    return bytes;
}

static void print_choice(const Layout *layout, const Space *space) {
    const Plan *plan = &layout->plan;
    uint64_t panels =
        plan->panel_count ? plan->panel_count : LESSER(layout->panel_bytes / plan->panel_bytes + 1, plan->blocks.count);
    bool named = plan->cut < space->model->variables.count;
    progress_note("storage %s; %s of up to %s, %s%s, in %s%s", storage_names[plan->storage],
                  text_counted(plan->blocks.count, "block").text,
                  text_counted(blocks_largest(&plan->blocks), "state").text,
                  plan->cut == NO_CUT ? "flat" : "cut above ",
                  named                 ? space->model->variables.items[plan->cut].name
                  : plan->cut == NO_CUT ? ""
                                        : "no variable",
                  plan->panel_count || panels == 1 ? "" : "about ", text_counted(panels, "panel").text);
}

static bool print_ranks(const Layout *layout, Space *space, Error *error) {
    const Plan *plan = &layout->plan;
    Forecast forecast;
    if (!forecast_ranks(&forecast, &plan->blocks, &layout->graph, space, plan->rank_count, plan->budget_bytes, error))
        return false;
    progress_note("%u ranks: the busiest has %.2f times the mean work; they send %s a sweep; predicted speed-up %.1f",
                  plan->rank_count, forecast.balance, text_size(forecast.traffic_bytes).text, forecast.speedup);
    return true;
}

bool print_costs(const Layout *layout, Space *space, const char *directory, Error *error) {
    const Plan *plan = &layout->plan;
    uint64_t vector = layout->pages.offsets[layout->pages.count];
    if (vector > machine_free_disk(directory))
        progress_warn("the vector will need %s of disk, and %s has only %s free", text_size(vector).text, directory,
                      text_size(machine_free_disk(directory)).text);
    if (progress_verbosity() == VERBOSITY_QUIET)
        return true;
    bool paged = storage_pages_vector(plan->storage), known = layout->graph.firsts && plan->rank_count == 1;
    uint64_t memory = footprint_need(&layout->footprint, plan->storage);
    uint64_t read = storage_streams_matrix(plan->storage) ? layout->panel_bytes : 0;
    if (paged) {
        uint32_t slots = footprint_slots(&layout->footprint, plan->storage, plan->budget_bytes, &layout->pages);
        memory += (slots - footprint_least_slots(&layout->footprint)) * layout->footprint.slot_bytes;
        read += known ? vector_bytes_read(layout, slots) : vector;
    }
    print_choice(layout, space);
    progress_note("memory %s of %s%s; disk %s for the vector and up to %s for the matrix", text_size(memory).text,
                  text_size(plan->budget_bytes).text, plan->rank_count > 1 ? " on each rank" : "",
                  text_size(vector).text, text_size(layout->matrix_bytes).text);
    progress_note("each sweep reads %s%s and writes %s",
                  read == 0         ? ""
                  : paged && !known ? "at least "
                                    : "about ",
                  read ? text_size(read).text : "nothing", paged ? text_size(vector).text : "nothing");
    return plan->rank_count == 1 || !layout->graph.firsts || print_ranks(layout, space, error);
}
