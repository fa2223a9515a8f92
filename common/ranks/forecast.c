#include "common/ranks/forecast.h"

#include "common/ranks/division.h"

typedef struct {
    double work, moving; /* in seconds */
    double finish, chain;
} TaskTimes;

typedef struct {
    double work, clock;
} RankTimes;

double forecast_page_seconds(const PageGraph *graph, PageIndex page) {
    return STATE_SECONDS * (double)page_states(graph->pages, page) + ENTRY_SECONDS * (double)graph->entries[page];
}

double forecast_pages_seconds(const PageGraph *graph, PageIndex first, PageIndex end) {
    double total = 0;
    for (PageIndex page = first; page < end; page++)
        total += forecast_page_seconds(graph, page);
    return total;
}

/* A sender is charged at the task that has the page, which is near enough to when it sends. */
static uint64_t charge_messages(TaskTimes *tasks, const Division *division, const PageGraph *graph) {
    Deliveries deliveries = {0};
    uint64_t total = 0;
    traffic_list(&deliveries, division, graph, DIRECTION_FORWARD);
    for (size_t i = 0; i < deliveries.count; i++) {
        const Delivery *delivery = &deliveries.items[i];
        uint64_t bytes = page_states(graph->pages, delivery->page) * sizeof(double);
        tasks[delivery->first_use].moving += (double)bytes / NETWORK_BYTES_A_SECOND;
        tasks[division->task_of[delivery->page]].moving += (double)bytes / NETWORK_BYTES_A_SECOND;
        total += bytes;
    }
    ARRAY_FREE(deliveries);
    return total;
}

static void play_task(TaskTimes *tasks, RankTimes *rank, const Division *division, const PageGraph *graph,
                      uint32_t task) {
    TaskTimes *times = &tasks[task];
    const PageIndex *bounds = division->task_firsts + task;
    times->work = forecast_pages_seconds(graph, bounds[0], bounds[1]);
    for (uint64_t edge = graph->firsts[bounds[0]]; edge < graph->firsts[bounds[1]]; edge++) {
        uint32_t source = division->task_of[graph->sources.items[edge]];
        if (source >= task)
            continue;
        rank->clock = GREATER(rank->clock, tasks[source].finish + LATENCY_SECONDS);
        times->chain = GREATER(times->chain, tasks[source].chain);
    }
    times->chain += times->work;
    rank->work += times->work;
    times->finish = rank->clock += TASK_SECONDS + times->work + times->moving;
}

Forecast forecast_sweep(const Division *division, const PageGraph *graph) {
    TaskTimes *tasks = memory_alloc(division->task_count, sizeof *tasks);
    RankTimes *ranks = memory_alloc(division->rank_count, sizeof *ranks);
    Forecast forecast = {.traffic_bytes = charge_messages(tasks, division, graph)};
    double work = 0, busiest = 0, longest = 0;
    for (uint32_t task = 0; task < division->task_count; task++) {
        RankTimes *rank = &ranks[task_owner(division, task)];
        play_task(tasks, rank, division, graph, task);
        work += tasks[task].work;
        busiest = GREATER(busiest, rank->work);
        longest = GREATER(longest, tasks[task].chain);
        forecast.seconds = GREATER(forecast.seconds, rank->clock);
    }
    forecast.speedup = work / forecast.seconds;
    forecast.balance = busiest * division->rank_count / work;
    forecast.critical_path = longest / work;
    memory_free(ranks);
    memory_free(tasks);
    return forecast;
}

bool forecast_ranks(Forecast *forecast, const Blocks *blocks, const BlockGraph *graph, Space *space,
                    unsigned rank_count, uint64_t budget_bytes, Error *error) {
    Pages pages;
    PageGraph page_graph;
    Division division;
    pages_cut(&pages, blocks, 0);
    page_graph_build(&page_graph, &pages, graph);
    bool ok = division_choose(&division, &page_graph, space, rank_count, budget_bytes, error);
    if (ok)
        *forecast = forecast_sweep(&division, &page_graph);
    division_free(&division);
    page_graph_free(&page_graph);
    pages_free(&pages);
    return ok;
}
