#include "common/ranks/division.h"

#include <math.h>

#include "common/ranks/dealing.h"
#include "common/ranks/forecast.h"
#include "common/space/space.h"

typedef struct {
    const PageGraph *graph;
    uint64_t most_task_states;
    uint32_t *prefixes; /* as for Slabs */
    Division trial, *best;
    double best_seconds;
} DivisionSearch;

static Division division_create(unsigned rank_count, PageIndex page_count) {
    return (Division){rank_count, memory_alloc(page_count, sizeof(uint16_t)),
                      memory_alloc(page_count, sizeof(uint32_t)), 0,
                      memory_alloc((size_t)page_count + 1, sizeof(PageIndex))};
}

static bool find_prefixes(DivisionSearch *search, Space *space, Error *error) {
    const Pages *pages = search->graph->pages;
    StateIndex *firsts = memory_alloc(pages->count, sizeof *firsts);
    for (PageIndex page = 0; page < pages->count; page++)
        firsts[page] = page_first_state(pages, page);
    bool ok = space_common_prefixes(space, firsts, pages->count, search->prefixes, error);
    memory_free(firsts);
    return ok;
}

static void cut_tasks(DivisionSearch *search) {
    Division *division = &search->trial;
    const Pages *pages = search->graph->pages;
    division->task_count = 0;
    for (PageIndex first = 0, end; first < pages->count; first = end) {
        for (end = first + 1; end < pages->count && division->owners[end] == division->owners[first];)
            end++;
        uint64_t parts = (page_first_state(pages, end) - page_first_state(pages, first)) / search->most_task_states + 1;
        PageIndex width = (PageIndex)((end - first + parts - 1) / parts);
        for (PageIndex page = first; page < end; page++) {
            if ((page - first) % width == 0)
                division->task_firsts[division->task_count++] = page;
            division->task_of[page] = division->task_count - 1;
        }
    }
    division->task_firsts[division->task_count] = pages->count;
}

/* Keeps the trial, whose owners are set, if it is the best so far. */
static void judge_trial(DivisionSearch *search) {
    cut_tasks(search);
    /* Uneven shares cost memory as well as time. */
    Forecast forecast = forecast_sweep(&search->trial, search->graph);
    double seconds = forecast.seconds * sqrt(forecast.balance);
    if (seconds < search->best_seconds) {
        Division beaten = *search->best;
        *search->best = search->trial;
        search->trial = beaten;
        search->best_seconds = seconds;
    }
}

static bool has_prefix(const DivisionSearch *search, uint32_t depth) {
    for (PageIndex page = 1; page < search->graph->pages->count; page++)
        if (search->prefixes[page] == depth)
            return true;
    return false;
}

static void try_slabs(DivisionSearch *search, int64_t depth, PageIndex length) {
    Slabs slabs = {search->graph, search->prefixes, depth, length};
    for (unsigned pieces = 1; pieces <= LESSER(search->trial.rank_count, length); pieces++)
        if (search->trial.rank_count % pieces == 0) {
            deal_in_turn(&search->trial, slabs, pieces);
            judge_trial(search);
        }
    deal_to_earliest(&search->trial, slabs);
    judge_trial(search);
}

bool division_choose(Division *division, const PageGraph *graph, Space *space, unsigned rank_count,
                     uint64_t budget_bytes, Error *error) {
    /* Smaller tasks fill the pipeline sooner and hold fewer remote pages; each ends with lanes left empty. */
    enum { LEAST_TASKS_A_RANK = 48, BUDGET_A_TASK_STATE = 1024, MOST_DEPTHS = 32 };
    PageIndex count = graph->pages->count;
    uint64_t task_states =
        LESSER(space->state_count / rank_count / LEAST_TASKS_A_RANK, budget_bytes / BUDGET_A_TASK_STATE);
    size_t width = space->model->variables.count;
    *division = division_create(rank_count, count);
    DivisionSearch search = {
        graph,    task_states + 1, memory_alloc(count, sizeof(uint32_t)), division_create(rank_count, count),
        division, INFINITY};
    bool ok = find_prefixes(&search, space, error);
    for (uint32_t depth = 0, tried = 0; ok && depth < width && tried < MOST_DEPTHS; depth++)
        if (has_prefix(&search, depth)) {
            try_slabs(&search, depth, count);
            tried++;
        }
    for (PageIndex length = count; ok && length > 0; length /= 4)
        try_slabs(&search, -1, length);
    division_free(&search.trial);
    memory_free(search.prefixes);
    return ok;
}

void division_free(Division *division) {
    memory_free(division->owners);
    memory_free(division->task_of);
    memory_free(division->task_firsts);
    *division = (Division){0};
}
