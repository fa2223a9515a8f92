#include "common/engine/halo_exchange.h"

#include <string.h>

#include "common/base/machine.h"
#include "common/engine/state.h"

typedef struct {
    const Delivery *delivery;
    double *values; /* NULL where a page is sent from where it lies */
    Message message;
    bool arrived;
} HaloPage;

typedef ARRAY(HaloPage) HaloPages;

struct HaloExchange {
    Engine *engine;
    const Network *network;
    Route routes[MOST_MATRICES][2], vector_route; /* by side and direction */
    uint32_t most_sending, most_receiving;
    ARRAY(double *) spare_buffers;
    /* In the pass in progress: */
    HaloPages outgoing, incoming;
    size_t work_items_reached, tasks_reached, sent, asked;
    double next_poll;
};

HaloExchange *halo_create(Engine *engine) {
    const EngineSetup *setup = &engine->setup;
    HaloExchange *halo = memory_alloc(1, sizeof *halo);
    *halo = (HaloExchange){.engine = engine, .network = setup->network};
    route_build(&halo->vector_route, setup->division, setup->pages, NULL, engine->rank, DIRECTION_FORWARD);
    for (size_t side = 0; side < MOST_MATRICES && setup->matrices[side]; side++) {
        PageGraph graph;
        page_graph_build(&graph, setup->pages, setup->matrices[side]->graph);
        for (Direction direction = DIRECTION_FORWARD; direction <= DIRECTION_BACKWARD; direction++) {
            Route *route = &halo->routes[side][direction];
            route_build(route, setup->division, setup->pages, &graph, engine->rank, direction);
            halo->most_sending = GREATER(halo->most_sending, route->most_sending);
            halo->most_receiving = GREATER(halo->most_receiving, route->most_receiving);
        }
        page_graph_free(&graph);
    }
    return halo;
}

void halo_free(HaloExchange *halo) {
    if (!halo)
        return;
    for (size_t side = 0; side < MOST_MATRICES; side++) {
        route_free(&halo->routes[side][DIRECTION_FORWARD]);
        route_free(&halo->routes[side][DIRECTION_BACKWARD]);
    }
    route_free(&halo->vector_route);
    for (size_t i = 0; i < halo->spare_buffers.count; i++)
        memory_free(halo->spare_buffers.items[i]);
    ARRAY_FREE(halo->spare_buffers);
    ARRAY_FREE(halo->outgoing);
    ARRAY_FREE(halo->incoming);
    memory_free(halo);
}

uint64_t halo_buffer_bytes(const HaloExchange *halo) {
    return (2 * (uint64_t)halo->most_sending + halo->most_receiving) * halo->engine->setup.pages->largest_bytes;
}

const Route *halo_route(const HaloExchange *halo, const Job *job) {
    return job->gathered.vector ? &halo->routes[job->side][job->direction] : &halo->vector_route;
}

/* The engine has set the memory aside, so a new buffer is not counted again. */
static double *take_buffer(HaloExchange *halo) {
    size_t bytes = halo->engine->setup.pages->largest_bytes;
    if (halo->spare_buffers.count > 0)
        return halo->spare_buffers.items[--halo->spare_buffers.count];
    halo->engine->unspent_bytes -= bytes;
    memory_account(-(int64_t)bytes);
    return memory_resize(NULL, bytes, 1);
}

/* In doubles, as the network counts. */
static size_t message_length(const HaloExchange *halo, const Job *job, PageIndex page) {
    size_t bytes = page_value_bytes(halo->engine->setup.pages, page, job->gathered.vector->precision);
    return round_up(bytes, sizeof(double)) / sizeof(double);
}

static bool has_arrived(const HaloExchange *halo, HaloPage *page) {
    return page->arrived = page->arrived || halo->network->is_done(&page->message);
}

static void await(HaloExchange *halo, HaloPage *page) {
    double started = machine_seconds();
    for (unsigned turns = 0; !has_arrived(halo, page);)
        spin_pause(&turns);
    halo->engine->counts.rank_wait_seconds += machine_seconds() - started;
}

/* Gives up the pages that are not wanted from `position` on: a sent one once it has left. */
static void release_pages(HaloExchange *halo, HaloPages *list, uint32_t position) {
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        HaloPage page = list->items[i];
        if (list == &halo->outgoing ? !page.arrived : page.delivery->last_use >= position)
            list->items[kept++] = page;
        else if (page.values)
            ARRAY_PUSH(halo->spare_buffers, page.values);
    }
    list->count = kept;
}

/* Waits for a page that is about to be updated where it lies, and for copies where this rank is far ahead. Those are
 * for tasks that come before its own in the sequential order, which never wait for it, so there is no deadlock. */
static void await_sends(HaloExchange *halo, Direction direction, uint32_t position) {
    const Division *division = halo->engine->setup.division;
    size_t left = halo->outgoing.count;
    for (size_t i = 0; i < halo->outgoing.count; i++) {
        HaloPage *page = &halo->outgoing.items[i];
        bool is_due = page->values
                          ? left > halo->most_sending && page->delivery->first_use < position
                          : task_position(division, direction, division->task_of[page->delivery->page]) == position;
        if (is_due)
            await(halo, page);
        left -= page->arrived;
    }
    release_pages(halo, &halo->outgoing, position);
}

/* A page in the cache may be evicted, so a copy of it is sent. */
static void send_pages(HaloExchange *halo, const Job *job, const Route *route, uint32_t count) {
    const Vector *x = job->gathered.vector;
    for (; count > 0; count--) {
        const Delivery *delivery = &route->sends.items[halo->sent++];
        size_t length = message_length(halo, job, delivery->page);
        const double *page = engine_page(halo->engine, x, delivery->page);
        double *copy = x->values ? NULL : memcpy(take_buffer(halo), page, length * sizeof(double));
        Message message = halo->network->send(copy ? copy : page, length, delivery->receiver, delivery->tag);
        ARRAY_PUSH(halo->outgoing, (HaloPage){delivery, copy, message, false});
    }
}

static void open_task(HaloExchange *halo, const Route *route, const Job *job) {
    Engine *engine = halo->engine;
    size_t task = halo->tasks_reached++;
    uint32_t position = route->positions.items[task];
    uint32_t horizon = route->positions.items[LESSER(task + TASKS_AHEAD, route->positions.count - 1)];
    release_pages(halo, &halo->incoming, position);
    while (halo->asked < route->receives.count && route->receives.items[halo->asked].first_use <= horizon) {
        const Delivery *delivery = &route->receives.items[halo->asked++];
        double *values = take_buffer(halo);
        Message message = halo->network->receive(values, message_length(halo, job, delivery->page),
                                                 engine->owners[delivery->page], delivery->tag);
        ARRAY_PUSH(halo->incoming, (HaloPage){delivery, values, message, false});
    }
    for (size_t i = 0; i < halo->incoming.count; i++) {
        HaloPage *page = &halo->incoming.items[i];
        if (page->delivery->first_use == position) {
            await(halo, page);
            engine->gathered_pages[page->delivery->page] = page->values;
        }
    }
    await_sends(halo, job->direction, position);
}

void halo_exchange(HaloExchange *halo, const Job *job, uint32_t work_item) {
    const Route *route = halo_route(halo, job);
    if (work_item < halo->work_items_reached)
        return;
    halo->work_items_reached++;
    if (route->work_items.items[work_item].sent_count > 0)
        send_pages(halo, job, route, route->work_items.items[work_item].sent_count);
    else
        open_task(halo, route, job);
}

/* Asking after any one message that is under way moves them all. */
void halo_poll(HaloExchange *halo) {
    const double seconds_between = 100e-6, now = machine_seconds();
    if (now < halo->next_poll)
        return;
    halo->next_poll = now + seconds_between;
    HaloPages *lists[] = {&halo->outgoing, &halo->incoming};
    for (size_t list = 0; list < COUNT_OF(lists); list++)
        for (size_t i = 0; i < lists[list]->count; i++)
            if (!has_arrived(halo, &lists[list]->items[i]))
                return;
}

void halo_finish(HaloExchange *halo) {
    for (size_t i = 0; i < halo->outgoing.count; i++)
        await(halo, &halo->outgoing.items[i]);
    release_pages(halo, &halo->outgoing, UINT32_MAX);
    release_pages(halo, &halo->incoming, UINT32_MAX);
    halo->work_items_reached = halo->tasks_reached = halo->sent = halo->asked = 0;
}
