#include "formats/space/matrix_pack.h"

#include "common/explicit/row_builder.h"
#include "formats/exchange/stored.h"

static bool add_entries(void *builder, const StoredEntry *entries, size_t count, Error *error) {
    for (const StoredEntry *entry = entries; entry < entries + count; entry++)
        if (!row_builder_add(builder, entry->source, entry->target, entry->rate, error))
            return false;
    return true;
}

bool matrix_pack(const Container *model_file, const Model *model, const Blocks *blocks, MatrixSink *sink,
                 const char *scratch_directory, Error *error) {
    RowBuilder *builder = row_builder_create(blocks, scratch_directory);
    bool ok =
        stored_entries(model_file, model, add_entries, builder, error) && row_builder_finish(builder, sink, error);
    row_builder_free(builder);
    return ok;
}
