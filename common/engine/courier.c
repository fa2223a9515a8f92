#include "common/engine/courier.h"

#include <string.h>

#include "common/base/machine.h"
#include "common/engine/state.h"

typedef struct {
    const Delivery *delivery;
    double *values; /* NULL where a page is sent from where it lies */
    Message message;
    bool arrived;
} Parcel;

typedef ARRAY(Parcel) Parcels;

struct Courier {
    Engine *engine;
    const Network *network;
    Route routes[MOST_MATRICES][2], vector_route; /* by side and direction */
    uint32_t most_sending, most_receiving;
    ARRAY(double *) spare_buffers;
    /* In the pass in progress: */
    Parcels outgoing, incoming;
    size_t errands_reached, tasks_reached, sent, asked;
    double next_poll;
};

Courier *courier_create(Engine *engine) {
    const EngineSetup *setup = &engine->setup;
    Courier *courier = memory_alloc(1, sizeof *courier);
    *courier = (Courier){.engine = engine, .network = setup->network};
    route_build(&courier->vector_route, setup->division, setup->pages, NULL, engine->rank, DIRECTION_FORWARD);
    for (size_t side = 0; side < MOST_MATRICES && setup->matrices[side]; side++) {
        PageGraph graph;
        page_graph_build(&graph, setup->pages, setup->matrices[side]->graph);
        for (Direction direction = DIRECTION_FORWARD; direction <= DIRECTION_BACKWARD; direction++) {
            Route *route = &courier->routes[side][direction];
            route_build(route, setup->division, setup->pages, &graph, engine->rank, direction);
            courier->most_sending = GREATER(courier->most_sending, route->most_sending);
            courier->most_receiving = GREATER(courier->most_receiving, route->most_receiving);
        }
        page_graph_free(&graph);
    }
    return courier;
}

void courier_free(Courier *courier) {
    if (!courier)
        return;
    for (size_t side = 0; side < MOST_MATRICES; side++) {
        route_free(&courier->routes[side][DIRECTION_FORWARD]);
        route_free(&courier->routes[side][DIRECTION_BACKWARD]);
    }
    route_free(&courier->vector_route);
    for (size_t i = 0; i < courier->spare_buffers.count; i++)
        memory_free(courier->spare_buffers.items[i]);
    ARRAY_FREE(courier->spare_buffers);
    ARRAY_FREE(courier->outgoing);
    ARRAY_FREE(courier->incoming);
    memory_free(courier);
}

uint64_t courier_buffer_bytes(const Courier *courier) {
    return (2 * (uint64_t)courier->most_sending + courier->most_receiving) *
           courier->engine->setup.pages->largest_bytes;
}

const Route *courier_route(const Courier *courier, const Job *job) {
    return job->gathered.vector ? &courier->routes[job->side][job->direction] : &courier->vector_route;
}

/* The engine has set the memory aside, so a new buffer is not counted again. */
static double *take_buffer(Courier *courier) {
    size_t bytes = courier->engine->setup.pages->largest_bytes;
    if (courier->spare_buffers.count > 0)
        return courier->spare_buffers.items[--courier->spare_buffers.count];
    courier->engine->unspent_bytes -= bytes;
    memory_account(-(int64_t)bytes);
    return memory_resize(NULL, bytes, 1);
}

static bool has_arrived(const Courier *courier, Parcel *parcel) {
    return parcel->arrived = parcel->arrived || courier->network->is_done(&parcel->message);
}

static void await(Courier *courier, Parcel *parcel) {
    double started = machine_seconds();
    for (unsigned turns = 0; !has_arrived(courier, parcel);)
        crew_pause(&turns);
    courier->engine->counts.rank_wait_seconds += machine_seconds() - started;
}

/* Gives up the parcels that are not wanted from `position` on: a sent one once it has left. */
static void clear_parcels(Courier *courier, Parcels *parcels, uint32_t position) {
    size_t kept = 0;
    for (size_t i = 0; i < parcels->count; i++) {
        Parcel parcel = parcels->items[i];
        if (parcels == &courier->outgoing ? !parcel.arrived : parcel.delivery->last_use >= position)
            parcels->items[kept++] = parcel;
        else if (parcel.values)
            ARRAY_PUSH(courier->spare_buffers, parcel.values);
    }
    parcels->count = kept;
}

/* Waits for a page that is about to be updated where it lies, and for copies where this rank is far ahead. Those are
 * for tasks that come before its own in the sequential order, which never wait for it, so there is no deadlock. */
static void settle_sends(Courier *courier, Direction direction, uint32_t position) {
    const Division *division = courier->engine->setup.division;
    size_t left = courier->outgoing.count;
    for (size_t i = 0; i < courier->outgoing.count; i++) {
        Parcel *parcel = &courier->outgoing.items[i];
        bool is_due = parcel->values
                          ? left > courier->most_sending && parcel->delivery->first_use < position
                          : task_position(division, direction, division->task_of[parcel->delivery->page]) == position;
        if (is_due)
            await(courier, parcel);
        left -= parcel->arrived;
    }
    clear_parcels(courier, &courier->outgoing, position);
}

/* A page in the cache may be evicted, so a copy of it is sent. */
static void send_pages(Courier *courier, const Job *job, const Route *route, uint32_t count) {
    const Vector *x = job->gathered.vector;
    for (; count > 0; count--) {
        const Delivery *delivery = &route->sends.items[courier->sent++];
        size_t states = page_states(courier->engine->setup.pages, delivery->page);
        const double *page = engine_page(courier->engine, x, delivery->page);
        double *copy = x->values ? NULL : memcpy(take_buffer(courier), page, states * sizeof(double));
        Message message = courier->network->send(copy ? copy : page, states, delivery->receiver, delivery->tag);
        ARRAY_PUSH(courier->outgoing, (Parcel){delivery, copy, message, false});
    }
}

static void open_task(Courier *courier, const Route *route, Direction direction) {
    Engine *engine = courier->engine;
    size_t task = courier->tasks_reached++;
    uint32_t position = route->positions.items[task];
    uint32_t horizon = route->positions.items[LESSER(task + TASKS_AHEAD, route->positions.count - 1)];
    clear_parcels(courier, &courier->incoming, position);
    while (courier->asked < route->receives.count && route->receives.items[courier->asked].first_use <= horizon) {
        const Delivery *delivery = &route->receives.items[courier->asked++];
        double *values = take_buffer(courier);
        Message message = courier->network->receive(values, page_states(engine->setup.pages, delivery->page),
                                                    engine->owners[delivery->page], delivery->tag);
        ARRAY_PUSH(courier->incoming, (Parcel){delivery, values, message, false});
    }
    for (size_t i = 0; i < courier->incoming.count; i++) {
        Parcel *parcel = &courier->incoming.items[i];
        if (parcel->delivery->first_use == position) {
            await(courier, parcel);
            engine->remote_pages[parcel->delivery->page] = parcel->values;
        }
    }
    settle_sends(courier, direction, position);
}

void courier_reach(Courier *courier, const Job *job, uint32_t errand) {
    const Route *route = courier_route(courier, job);
    if (errand < courier->errands_reached)
        return;
    courier->errands_reached++;
    if (route->errands.items[errand].sent_count > 0)
        send_pages(courier, job, route, route->errands.items[errand].sent_count);
    else
        open_task(courier, route, job->direction);
}

/* Asking after any one message that is under way moves them all. */
void courier_poll(Courier *courier) {
    const double seconds_between = 100e-6, now = machine_seconds();
    if (now < courier->next_poll)
        return;
    courier->next_poll = now + seconds_between;
    Parcels *lists[] = {&courier->outgoing, &courier->incoming};
    for (size_t list = 0; list < COUNT_OF(lists); list++)
        for (size_t i = 0; i < lists[list]->count; i++)
            if (!has_arrived(courier, &lists[list]->items[i]))
                return;
}

void courier_finish(Courier *courier) {
    for (size_t i = 0; i < courier->outgoing.count; i++)
        await(courier, &courier->outgoing.items[i]);
    clear_parcels(courier, &courier->outgoing, UINT32_MAX);
    clear_parcels(courier, &courier->incoming, UINT32_MAX);
    courier->errands_reached = courier->tasks_reached = courier->sent = courier->asked = 0;
}
