#include "formats/msr/engine_matrix.h"

#include "formats/msr/contents.h"

static bool unpack(void *context, uint32_t panel, const void *bytes, void *out, Error *error) {
    MsrStored *stored = context;
    const Section *section = stored->msr->contents->panel_sections[panel];
    if (!container_unpack(&stored->msr->file, section, bytes, out, error))
        return false;
    stored->checked[panel] = stored->checked[panel] || msr_check_panel(stored->msr, panel, out, section->size, error);
    return stored->checked[panel];
}

static bool read_overflow(void *msr, size_t piece, const OverflowEntry **entries, size_t *count, Error *error) {
    return msr_read_overflow(msr, piece, entries, count, error);
}

static bool compile_library(Library *library, MsrFile *msr, Error *error) {
    bool *on_diagonal = memory_alloc(msr->summary.leaf_count, sizeof *on_diagonal), ok = true;
    const uint32_t *diagonals = msr->contents->graph.diagonals;
    for (BlockIndex block = 0; block < msr->plan.blocks.count; block++)
        if (diagonals[block] != NO_LEAF)
            on_diagonal[diagonals[block]] = true;
    for (uint32_t number = 0; ok && number < msr->summary.leaf_count; number++) {
        LeafEntries leaf;
        if ((ok = msr_read_leaf(msr, number, &leaf, error)))
            library_add_leaf(library, &leaf, on_diagonal[number]);
    }
    for (uint32_t number = 0, count; ok && number < msr->summary.profile_count; number++) {
        const double *values;
        if ((ok = msr_read_profile(msr, number, &values, &count, error)))
            library_add_profile(library, values, count);
    }
    memory_free(on_diagonal);
    return ok;
}

bool msr_stored_open(MsrStored *stored, MsrFile *msr, Error *error) {
    const MsrContents *contents = msr->contents;
    uint32_t count = (uint32_t)msr->summary.panel_count;
    *stored = (MsrStored){.matrix = {.flat = msr->summary.flat,
                                     .graph = &contents->graph,
                                     .overflow = {contents->overflow_blocks.items, contents->overflow_blocks.count,
                                                  .read = read_overflow, .context = msr},
                                     .panels = {.count = count,
                                                .firsts = contents->panel_firsts,
                                                .extents = memory_alloc(count, sizeof(Extent)),
                                                .unpack = unpack,
                                                .context = stored}},
                          .msr = msr,
                          .checked = memory_alloc(count, sizeof(bool))};
    for (uint32_t panel = 0; panel < count; panel++) {
        const Section *section = contents->panel_sections[panel];
        stored->matrix.panels.extents[panel] = (Extent){section->offset, section->stored_size, section->size};
    }
    for (size_t piece = 0; piece < contents->overflow_blocks.count; piece++) {
        const Section *section = contents->overflow_sections[piece];
        stored->matrix.overflow.bytes = GREATER(stored->matrix.overflow.bytes, section->size + section->stored_size);
    }
    bool ok = msr_load_parts(msr, error) && compile_library(&stored->matrix.library, msr, error) &&
              direct_open(&stored->matrix.panels.file, msr->file.descriptor, false, msr->file.path, error);
    msr_forget(msr);
    return ok;
}

void msr_stored_free(MsrStored *stored) {
    library_free(&stored->matrix.library);
    direct_close(&stored->matrix.panels.file);
    memory_free(stored->matrix.panels.extents);
    memory_free(stored->checked);
    *stored = (MsrStored){0};
}
