/* Brings the records of a matrix to hand. */
#include <string.h>

#include "common/engine/state.h"

void matrix_point_at(Matrix *matrix, uint32_t panel, const void *bytes) {
    const BlockIndex *firsts = matrix->stored->panels.firsts + panel;
    size_t size;
    for (BlockIndex block = firsts[0]; block < firsts[1]; block++)
        matrix->records[block] = panel_record(bytes, block - firsts[0], &size);
}

static void order_panel(Engine *engine, Side side, uint32_t panel) {
    uint32_t count = engine->matrices[side].stored->panels.count;
    Order *order = diskio_order(engine->disk);
    order->matrix = side;
    order->panel = panel < count ? panel : NO_PANEL;
    order->next_panel = panel + 1 < count ? panel + 1 : NO_PANEL;
    order->panel_buffer = panel % PANEL_BUFFERS;
    diskio_post(engine->disk);
}

bool matrix_fetch_panel(Engine *engine, Side side, uint32_t panel, uint32_t buffer, Error *error) {
    Order *order = diskio_order(engine->disk);
    order->matrix = side;
    order->panel = panel;
    order->panel_buffer = buffer;
    diskio_post(engine->disk);
    if (!diskio_await(engine->disk, 0, error))
        return false;
    matrix_point_at(&engine->matrices[side], panel, diskio_panel(engine->disk, buffer));
    return true;
}

void matrix_find_reaches(Engine *engine, Side side, uint32_t most_pages) {
    Matrix *matrix = &engine->matrices[side];
    const StoredMatrix *stored = matrix->stored;
    uint8_t *reaches = memory_alloc(engine->facts.blocks->count, sizeof *reaches);
    bool has_far = stored->overflow.count > 0;
    for (size_t piece = 0; piece < stored->overflow.count; piece++)
        reaches[stored->overflow.blocks[piece]] = REACH_OVERFLOW;
    for (BlockIndex block = 0; block < engine->facts.blocks->count; block++) {
        matrix->omits_sources |= block_graph_omits(stored->graph, block) && reaches[block] != REACH_OVERFLOW;
        if (reaches[block] == REACH_OVERFLOW)
            continue;
        uint32_t pages = footprint_source_pages(engine->setup.pages, stored->graph, block);
        if (pages <= most_pages)
            engine->source_pages = GREATER(engine->source_pages, pages);
        else
            reaches[block] = stored->flat ? REACH_TABLE : REACH_STREAM;
        has_far |= pages > most_pages;
    }
    matrix->reaches = has_far ? reaches : NULL;
    memory_free(has_far ? NULL : reaches);
}

/* Counts the bytes of this rank's records, and copies them where there is a place for them. */
static bool take_records(Engine *engine, Side side, Error *error) {
    Matrix *matrix = &engine->matrices[side];
    const Panels *panels = &matrix->stored->panels;
    size_t used = 0;
    order_panel(engine, side, 0);
    for (uint32_t panel = 0; panel < panels->count; panel++) {
        order_panel(engine, side, panel + 1);
        if (!diskio_await(engine->disk, 1, error))
            return false;
        const void *bytes = diskio_panel(engine->disk, panel % PANEL_BUFFERS);
        for (BlockIndex block = panels->firsts[panel]; block < panels->firsts[panel + 1]; block++) {
            size_t size;
            const void *record = panel_record(bytes, block - panels->firsts[panel], &size);
            if (!engine_owns(engine, engine->setup.pages->of_block[block]))
                continue;
            if (matrix->resident)
                matrix->records[block] = memcpy(matrix->resident + used, record, size);
            used += size;
        }
    }
    matrix->resident_bytes = matrix->resident ? matrix->resident_bytes : used;
    return diskio_await(engine->disk, 0, error);
}

bool matrix_load(Engine *engine, Side side, Error *error) {
    Matrix *matrix = &engine->matrices[side];
    for (uint32_t panel = 0; panel < matrix->stored->panels.count; panel++)
        matrix->resident_bytes += matrix->stored->panels.extents[panel].size;
    if (engine->owners && !take_records(engine, side, error))
        return false;
    matrix->resident = memory_map(matrix->resident_bytes, false);
    return take_records(engine, side, error);
}

void matrix_narrow_profiles(Engine *engine, Side side) {
    enum { SPARE_SHARE = 16 };
    Matrix *matrix = &engine->matrices[side];
    size_t count = matrix->flat ? 0 : matrix->library->profiles.count, bytes = count * sizeof(float *);
    for (size_t i = 0; i < count; i++)
        bytes += matrix->library->profiles.items[i].length * sizeof(float);
    if (bytes > engine_spare_memory(engine) / SPARE_SHARE || count == 0)
        return;
    matrix->narrow_profiles = memory_resize(NULL, bytes, 1);
    float *next = (float *)(matrix->narrow_profiles + count);
    for (size_t i = 0; i < count; i++) {
        Profile profile = matrix->library->profiles.items[i];
        matrix->narrow_profiles[i] = next;
        for (size_t k = 0; k < profile.length; k++)
            *next++ = (float)profile.values[k];
    }
}
