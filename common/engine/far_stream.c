#include "common/engine/far_stream.h"

#include "common/base/machine.h"
#include "common/engine/state.h"

static void await_orders(Engine *engine, unsigned unfinished) {
    double started = machine_seconds();
    diskio_await(engine->disk, unfinished, &engine->failure);
    engine->counts.disk_wait_seconds += machine_seconds() - started;
}

/* Once DiskIO is idle, a page is either whole in the cache, or up to date on disk. */
void far_stream_open(Engine *engine, const Vector *vector) {
    FarStream *stream = &engine->stream;
    if (!vector->values)
        await_orders(engine, 0);
    stream->vector = vector;
    stream->pages.count = stream->ordered = stream->at = 0;
}

static bool is_at_hand(const Engine *engine, PageIndex page) {
    const Vector *vector = engine->stream.vector;
    return vector->values || !engine_owns(engine, page) || vector->slots[page] != NO_SLOT;
}

void far_stream_expect(Engine *engine, BlockIndex block) {
    FarStream *stream = &engine->stream;
    PageIndex page = engine->setup.pages->of_block[block];
    if (!is_at_hand(engine, page) && (stream->pages.count == 0 || stream->pages.items[stream->pages.count - 1] != page))
        ARRAY_PUSH(stream->pages, page);
}

static uint32_t slot_of(const Engine *engine, size_t number) {
    return engine->cache_slots + (uint32_t)(number % (2 * (size_t)engine->stream.window));
}

static void order_window(Engine *engine) {
    FarStream *stream = &engine->stream;
    Order *order = diskio_order(engine->disk);
    for (size_t at = stream->ordered; at < LESSER(stream->ordered + stream->window, stream->pages.count); at++)
        order->transfers[order->read_count++] =
            vector_transfer(stream->vector, engine->setup.pages, stream->pages.items[at], slot_of(engine, at));
    stream->ordered += stream->window;
    diskio_post(engine->disk);
}

const void *far_stream_take(Engine *engine, BlockIndex block) {
    FarStream *stream = &engine->stream;
    const Pages *pages = engine->setup.pages;
    PageIndex page = pages->of_block[block];
    if (is_at_hand(engine, page))
        return engine_block(engine, stream->vector, block);
    while (stream->pages.items[stream->at] != page)
        stream->at++;
    while (stream->ordered <= stream->at + stream->window) {
        order_window(engine);
        await_orders(engine, stream->ordered < stream->pages.count + stream->window);
    }
    return block_within(pages->blocks, stream->vector->precision,
                        page_values(diskio_slot(engine->disk, slot_of(engine, stream->at))), pages->firsts[page],
                        block);
}
