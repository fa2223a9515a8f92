#include "common/ranks/traffic.h"

#include "common/ranks/network.h"

typedef struct {
    Deliveries *deliveries;
    const Division *division;
    const PageGraph *graph;
    Direction direction;
    size_t *latest_after;      /* by page: the number after that of its latest delivery */
    uint16_t *tags;            /* by sender */
    ARRAY(uint32_t) positions; /* of the receiver's tasks so far, the one in hand included */
} Lister;

static uint32_t tasks_back(const Lister *lister, size_t count) {
    return lister->positions.count > count ? lister->positions.items[lister->positions.count - 1 - count] : 0;
}

static void need_page(Lister *lister, unsigned receiver, PageIndex page) {
    const Division *division = lister->division;
    uint32_t now = tasks_back(lister, 0), updated = task_position(division, lister->direction, division->task_of[page]);
    Delivery *latest = lister->latest_after[page] ? &lister->deliveries->items[lister->latest_after[page] - 1] : NULL;
    if (latest && latest->receiver == receiver && (updated < latest->first_use) == (updated < now) &&
        latest->last_use >= tasks_back(lister, TASKS_KEPT)) {
        latest->last_use = now;
        return;
    }
    uint32_t sent_before = GREATER(updated < now ? updated + 1 : 0, tasks_back(lister, TASKS_AHEAD));
    uint16_t *tag = &lister->tags[division->owners[page]];
    *tag = (uint16_t)((*tag + 1) % MESSAGE_TAGS);
    ARRAY_PUSH(*lister->deliveries, (Delivery){page, (uint16_t)receiver, *tag, sent_before, now, now});
    lister->latest_after[page] = lister->deliveries->count;
}

void traffic_list(Deliveries *deliveries, const Division *division, const PageGraph *graph, Direction direction) {
    Lister lister = {deliveries,
                     division,
                     graph,
                     direction,
                     memory_alloc(graph->pages->count, sizeof(size_t)),
                     .tags = memory_alloc(division->rank_count, sizeof(uint16_t))};
    deliveries->count = 0;
    for (unsigned receiver = 0; receiver < division->rank_count; receiver++) {
        lister.positions.count = 0;
        for (uint32_t position = 0; position < division->task_count; position++) {
            uint32_t task = task_position(division, direction, position);
            if (task_owner(division, task) != receiver)
                continue;
            ARRAY_PUSH(lister.positions, position);
            const PageIndex *bounds = division->task_firsts + task;
            for (uint64_t edge = graph->firsts[bounds[0]]; edge < graph->firsts[bounds[1]]; edge++)
                if (division->owners[graph->sources.items[edge]] != receiver)
                    need_page(&lister, receiver, graph->sources.items[edge]);
        }
    }
    ARRAY_FREE(lister.positions);
    memory_free(lister.latest_after);
    memory_free(lister.tags);
}
