/* Writes a .space file. */
#include "formats/space/layout.h"
#include "formats/space/space_file.h"

/* Adds the bytes as a section, and frees them. */
static bool add_bytes(ContainerWriter *writer, const char *tag, Bytes *bytes, Error *error) {
    bool ok = container_add(writer, tag, SECTION_ZSTD, bytes->items ? bytes->items : (void *)"", bytes->count, error);
    ARRAY_FREE(*bytes);
    return ok;
}

static bool add_head(ContainerWriter *writer, const Space *space, Error *error) {
    Bytes bytes = {0};
    bytes_put_u32(&bytes, space->kind);
    bytes_put_u32(&bytes, space->initial_is_distribution);
    bytes_put_u64(&bytes, space->state_count);
    bytes_put_u64(&bytes, space->transition_count);
    bytes_put_u64(&bytes, space->initial_count);
    bytes_put_u64(&bytes, space->deadlock_count);
    bytes_put_u64(&bytes, space->transient_count);
    bytes_put_u64(&bytes, space->absorbing_count);
    bytes_put_u64(&bytes, space->larger_class_count);
    bytes_put_real(&bytes, space->omission_probability);
    bytes_put_hash(&bytes, space->states_hash);
    return add_bytes(writer, HEAD_TAG, &bytes, error);
}

static bool add_diagram(ContainerWriter *writer, PartTags tags, const Mdd *mdd, MddNode root, Error *error) {
    Bytes bytes = {0};
    diagram_encode(&bytes, mdd, root);
    return add_bytes(writer, tags.diagram, &bytes, error);
}

static bool add_list(ContainerWriter *writer, PartTags tags, SortedList *list, Error *error) {
    PagedArray *records = &list->records;
    Bytes bytes = {0};
    bytes_put_u64(&bytes, records->count);
    bytes_put(&bytes, list->heads.items, list->heads.count * sizeof(uint64_t));
    bool ok = add_bytes(writer, tags.list, &bytes, error);
    for (uint64_t first = 0; ok && first < records->count; first += paged_array_page_records(records))
        ok = container_add(writer, tags.page, SECTION_ZSTD, sorted_list_at(list, first),
                           paged_array_span(records, first) * records->record_bytes, error);
    return ok && paged_array_check(records, error);
}

static bool add_states(ContainerWriter *writer, Space *space, Error *error) {
    if (space->kind != SPACE_TABLE)
        return space->kind == SPACE_COUNT || add_diagram(writer, STATE_TAGS, space->mdd, space->root, error);
    const Packing *packing = &space->store->packing;
    Bytes bytes = {0};
    for (uint32_t i = 0; i < packing->count; i++) {
        bytes_put_u32(&bytes, (uint32_t)packing->fields[i].low);
        bytes_put_u32(&bytes, packing->fields[i].bits);
    }
    return add_bytes(writer, PACKING_TAG, &bytes, error) && add_list(writer, STATE_TAGS, &space->store->table, error);
}

bool space_file_create(ContainerWriter *writer, const char *path, const Container *model_file, Error *error) {
    return container_create(writer, path, FILE_SPACE, error) &&
           container_add_link(writer, FILE_MODEL, model_file->path, model_file->identity, error);
}

bool space_write(ContainerWriter *writer, Space *space, Error *error) {
    bool ok = add_head(writer, space, error) && add_states(writer, space, error);
    for (Mark mark = 0; ok && mark < MARK_COUNT; mark++) {
        MarkStore *store = &space->store->marks[mark];
        ok = store->mdd ? add_diagram(writer, MARK_TAGS(mark), store->mdd, store->root, error)
                        : add_list(writer, MARK_TAGS(mark), &store->runs, error);
    }
    return ok && container_commit(writer, error);
}
