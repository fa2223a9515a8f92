#include "formats/plan/plan_file.h"

#include "formats/plan/blocks_codec.h"

bool plan_add_section(ContainerWriter *writer, const Plan *plan, Error *error) {
    Bytes bytes = {0};
    bytes_put_u32(&bytes, plan->cut);
    bytes_put_u32(&bytes, plan->storage);
    bytes_put_u32(&bytes, plan->storage_forced);
    bytes_put_u32(&bytes, plan->panel_count);
    bytes_put_u32(&bytes, plan->rank_count);
    bytes_put_u64(&bytes, plan->budget_bytes);
    bytes_put_u64(&bytes, plan->panel_bytes);
    blocks_encode(&bytes, &plan->blocks);
    bool ok = container_add(writer, PLAN_TAG, SECTION_ZSTD, bytes.items, bytes.count, error);
    ARRAY_FREE(bytes);
    return ok;
}

/* The blocks of a flat matrix are equal, but for the last, and short enough for its entries. */
static bool is_cut_evenly(const Blocks *blocks) {
    uint32_t size = block_size(blocks, 0);
    for (BlockIndex block = 1; block + 1 < blocks->count; block++)
        if (block_size(blocks, block) != size)
            return false;
    return size <= 1 << FLAT_BLOCK_BITS && block_size(blocks, blocks->count - 1) <= size;
}

bool plan_read_section(Plan *plan, const Container *file, Error *error) {
    Bytes bytes = {0};
    bool ok = container_read_tag(file, PLAN_TAG, &bytes, error);
    Reader reader = reader_over(bytes.items, bytes.count);
    plan->cut = reader_u32(&reader);
    uint32_t storage = reader_u32(&reader);
    plan->storage = (Storage)LESSER(storage, STORAGE_COMPLETE);
    plan->storage_forced = reader_u32(&reader) != 0;
    plan->panel_count = reader_u32(&reader);
    plan->rank_count = reader_u32(&reader);
    plan->budget_bytes = reader_u64(&reader);
    plan->panel_bytes = reader_u64(&reader);
    blocks_decode(&reader, &plan->blocks);
    ARRAY_FREE(bytes);
    bool sound = !reader.failed && storage == plan->storage && plan->rank_count > 0 && plan->rank_count <= MOST_RANKS &&
                 (plan->cut != NO_CUT || is_cut_evenly(&plan->blocks));
    return ok && (sound || container_damaged(file, "its plan makes no sense", error));
}

bool plan_add_graph(ContainerWriter *writer, const Plan *plan, const BlockGraph *graph, Error *error) {
    Bytes bytes = {0};
    block_graph_encode(&bytes, graph, plan->blocks.count);
    bool ok = container_add(writer, GRAPH_TAG, SECTION_ZSTD, bytes.items, bytes.count, error);
    ARRAY_FREE(bytes);
    return ok;
}

bool plan_read_graph(const Plan *plan, const Container *file, BlockGraph *graph, Error *error) {
    Bytes bytes = {0};
    bool ok = container_read_tag(file, GRAPH_TAG, &bytes, error);
    Reader reader = reader_over(bytes.items, bytes.count);
    block_graph_decode(&reader, graph, plan->blocks.count);
    for (BlockIndex block = 0; !reader.failed && plan->cut != NO_CUT && block < plan->blocks.count; block++)
        reader.failed |= block_graph_omits(graph, block);
    ARRAY_FREE(bytes);
    return ok && (!reader.failed || container_damaged(file, "its block graph makes no sense", error));
}

bool plan_write(const Plan *plan, const BlockGraph *graph, const Container *space_file, const char *path,
                Error *error) {
    ContainerWriter writer = {0};
    bool ok = container_create(&writer, path, FILE_PLAN, error) &&
              container_add_link(&writer, FILE_SPACE, space_file->path, space_file->identity, error) &&
              plan_add_section(&writer, plan, error) && (!graph || plan_add_graph(&writer, plan, graph, error)) &&
              container_commit(&writer, error);
    container_writer_close(&writer);
    return ok;
}

bool plan_read(Plan *plan, Container *file, const char *path, Error *error) {
    return container_open(file, path, FILE_PLAN, PLAN_TAG GRAPH_TAG, error) && plan_read_section(plan, file, error);
}

bool plan_check_states(const Plan *plan, const Container *file, StateIndex state_count, Error *error) {
    return plan->blocks.starts[plan->blocks.count] == state_count ||
           container_damaged(file, "it does not suit its states", error);
}
