#include "common/explicit/flat_pack.h"

#include "common/explicit/row_builder.h"
#include "common/explicit/transitions.h"

static bool add_transitions(void *builder, const Transitions *out, Error *error) {
    for (size_t k = 0; k < out->count; k++)
        if (!row_builder_add(builder, out->source, out->targets[k], out->rates[k], error))
            return false;
    return true;
}

bool flat_pack(Space *space, const Blocks *blocks, MatrixSink *sink, const char *scratch_directory, Error *error) {
    RowBuilder *builder = row_builder_create(blocks, scratch_directory);
    bool ok = transitions_visit(space, memory_available() / 4, scratch_directory, "finding rates", add_transitions,
                                builder, error) &&
              row_builder_finish(builder, sink, error);
    row_builder_free(builder);
    return ok;
}
