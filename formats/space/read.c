/* Opens a .space file. Diagrams are read at once, and the pages of lists when they are needed. */
#include <math.h>

#include "common/base/path.h"
#include "formats/model/bare_matrix.h"
#include "formats/model/model_file.h"
#include "formats/space/layout.h"
#include "formats/space/space_file.h"

enum { TABLE_CACHE_SHARE = 16, MOST_TABLE_CACHE_BYTES = 4 << 20 };

/* The pages of one list, which follow its section in the directory. */
struct ListPages {
    const Container *file;
    const Section *first;
    const Space *space;
    Mark mark; /* MARK_COUNT for the table of states */
    Bytes bytes;
};

static bool is_mark(const Space *space, Mark mark, double value) {
    if (mark != MARK_CLASS)
        return value > 0 && isfinite(value);
    return value >= 1 && value <= (double)space->larger_class_count + 1 && value == floor(value);
}

static bool are_runs(const ListPages *pages, const uint64_t *words, size_t count) {
    StateIndex end = 0;
    for (const uint64_t *run = words; run < words + count; end = run[RUN_END], run += RUN_WORDS)
        if (run[RUN_FIRST] < end || run[RUN_FIRST] >= run[RUN_END] || run[RUN_END] > pages->space->state_count ||
            !is_mark(pages->space, pages->mark, word_to_real(run[RUN_VALUE])))
            return false;
    return true;
}

static bool read_page(void *context, uint64_t page, void *out, size_t size, Error *error) {
    ListPages *pages = context;
    if (pages->first[page].size != size)
        return container_damaged(pages->file, "a page has the wrong size", error);
    if (!container_read(pages->file, &pages->first[page], &pages->bytes, error))
        return false;
    memcpy(out, pages->bytes.items, size);
    return pages->mark == MARK_COUNT || are_runs(pages, out, size / sizeof(uint64_t)) ||
           container_damaged(pages->file, "its marks make no sense", error);
}

static bool open_list(SpaceFile *opened, PartTags tags, Mark mark, SortedList *list, Bytes *bytes, Error *error) {
    const Container *file = &opened->file;
    if (!container_read_tag(file, tags.list, bytes, error))
        return false;
    Reader reader = reader_over(bytes->items, bytes->count);
    uint64_t count = reader_u64(&reader), page_count = count ? ((count - 1) >> list->records.page_bits) + 1 : 0;
    list->heads.items = reader_array(&reader, page_count, list->records.record_bytes);
    const Section *first = container_find(file, tags.list, NULL) + 1;
    bool ok = !reader.failed && page_count <= (uint64_t)(file->sections.items + file->sections.count - first);
    for (uint64_t page = 0; ok && page < page_count; page++)
        ok = memcmp(first[page].tag, tags.page, sizeof first->tag) == 0;
    if (!ok)
        return container_damaged(file, "a list lacks some of its pages", error);
    list->heads.count = list->heads.capacity = page_count * list->words;
    opened->pages[mark] = (ListPages){.file = file, .first = first, .space = &opened->space, .mark = mark};
    list->records.count = count;
    list->records.source = read_page;
    list->records.context = &opened->pages[mark];
    return true;
}

static bool read_diagram(const Container *file, PartTags tags, Mdd *mdd, MddNode *root, Bytes *bytes, Error *error) {
    if (!container_read_tag(file, tags.diagram, bytes, error))
        return false;
    *root = diagram_decode(bytes, mdd);
    return *root != MDD_EMPTY || container_damaged(file, "a diagram makes no sense", error);
}

static bool counts_agree(const Space *space) {
    StateIndex states = space->state_count;
    return states > 0 && states < STATE_ABSENT && space->initial_count > 0 && space->initial_count <= states &&
           space->transient_count < states && space->absorbing_count <= states - space->transient_count &&
           space->deadlock_count <= space->absorbing_count && space->larger_class_count <= states / 2 &&
           space->omission_probability >= 0 && space->omission_probability <= 1 &&
           (space->kind == SPACE_COUNT) == (space->model->kind == MODEL_MATRIX) &&
           (space->kind != SPACE_COUNT || states == space->model->matrix_states);
}

static bool read_head(SpaceFile *opened, Bytes *bytes, Error *error) {
    if (!container_read_tag(&opened->file, HEAD_TAG, bytes, error))
        return false;
    Reader reader = reader_over(bytes->items, bytes->count);
    Space *space = &opened->space;
    uint32_t kind = reader_u32(&reader);
    space_init(space, &opened->model, (SpaceKind)LESSER(kind, SPACE_COUNT), NULL);
    memory_free(space->store->directory);
    space->store->directory = path_directory(opened->file.path);
    space->initial_is_distribution = reader_u32(&reader) != 0;
    space->state_count = reader_u64(&reader);
    space->transition_count = reader_u64(&reader);
    space->initial_count = reader_u64(&reader);
    space->deadlock_count = reader_u64(&reader);
    space->transient_count = reader_u64(&reader);
    space->absorbing_count = reader_u64(&reader);
    space->larger_class_count = reader_u64(&reader);
    space->omission_probability = reader_real(&reader);
    space->states_hash = reader_hash(&reader);
    return (!reader.failed && kind <= SPACE_COUNT && counts_agree(space)) ||
           container_damaged(&opened->file, "its counts make no sense", error);
}

static bool open_table(SpaceFile *opened, Bytes *bytes, Error *error) {
    SpaceStore *store = opened->space.store;
    if (!container_read_tag(&opened->file, PACKING_TAG, bytes, error))
        return false;
    Reader reader = reader_over(bytes->items, bytes->count);
    packing_init(&store->packing, (uint32_t)opened->model.variables.count);
    for (PackedField *field = store->packing.fields; field < store->packing.fields + store->packing.count; field++) {
        field->low = (int32_t)reader_u32(&reader);
        field->bits = reader_u32(&reader);
        if (reader.failed || field->bits > 32)
            return container_damaged(&opened->file, "its table's layout makes no sense", error);
    }
    packing_lay_out(&store->packing);
    sorted_list_init(&store->table, store->packing.words,
                     LESSER(memory_available() / TABLE_CACHE_SHARE, MOST_TABLE_CACHE_BYTES), NULL);
    return open_list(opened, STATE_TAGS, MARK_COUNT, &store->table, bytes, error);
}

static bool read_table(void *tables, uint32_t table, StateIndex first, size_t count, double *out, Error *error) {
    return stored_tables_read(tables, table, first, count, out, error);
}

static bool read_states(SpaceFile *opened, Bytes *bytes, Error *error) {
    Space *space = &opened->space;
    if (space->kind == SPACE_COUNT) {
        space->store->tables = stored_tables_create(&opened->model_file);
        space->store->read_table = read_table;
        return true;
    }
    if (space->kind == SPACE_DIAGRAM)
        space->mdd = mdd_create((uint32_t)opened->model.variables.count);
    if (space->mdd ? !read_diagram(&opened->file, STATE_TAGS, space->mdd, &space->root, bytes, error)
                   : !open_table(opened, bytes, error))
        return false;
    return (space->mdd ? mdd_count(space->mdd, space->root) : space->store->table.records.count) ==
               space->state_count ||
           container_damaged(&opened->file, "it does not hold as many states as it says", error);
}

/* Each node of the last level must hold one mark. */
static bool are_mark_nodes(const Space *space, Mark mark, const Mdd *mdd) {
    for (MddNode node = MDD_TERMINAL + 1; node < mdd_node_count(mdd); node++) {
        uint32_t count;
        const MddEdge *edges = mdd_edges(mdd, node, &count);
        if (edges->child == MDD_TERMINAL && (mdd_count(mdd, node) != 1 || !is_mark(space, mark, edges->low)))
            return false;
    }
    return true;
}

static bool read_mark(SpaceFile *opened, Mark mark, Bytes *bytes, Error *error) {
    MarkStore *store = &opened->space.store->marks[mark];
    if (opened->space.kind != SPACE_DIAGRAM || !container_find(&opened->file, MARK_TAGS(mark).diagram, NULL))
        return open_list(opened, MARK_TAGS(mark), mark, &store->runs, bytes, error);
    store->mdd = mdd_create(mdd_level_count(opened->space.mdd) + 1);
    return read_diagram(&opened->file, MARK_TAGS(mark), store->mdd, &store->root, bytes, error) &&
           (are_mark_nodes(&opened->space, mark, store->mdd) ||
            container_damaged(&opened->file, "its marks make no sense", error));
}

bool space_file_open(SpaceFile *opened, const char *path, Error *error) {
    *opened = (SpaceFile){.pages = memory_alloc(MARK_COUNT + 1, sizeof(ListPages))};
    Bytes bytes = {0};
    char *model_path = NULL;
    bool ok = container_open(&opened->file, path, FILE_SPACE, SPACE_TAGS, error) &&
              (model_path = container_follow(&opened->file, FILE_MODEL, error)) != NULL &&
              model_read(&opened->model, &opened->model_file, model_path, error) && read_head(opened, &bytes, error) &&
              read_states(opened, &bytes, error);
    for (Mark mark = 0; ok && mark < MARK_COUNT; mark++)
        ok = read_mark(opened, mark, &bytes, error);
    memory_free(model_path);
    ARRAY_FREE(bytes);
    return ok;
}

bool space_file_follow(SpaceFile *opened, const Container *from, Error *error) {
    *opened = (SpaceFile){0};
    char *path = container_follow(from, FILE_SPACE, error);
    bool ok = path && space_file_open(opened, path, error);
    memory_free(path);
    return ok;
}

void space_file_close(SpaceFile *opened) {
    if (opened->space.store)
        stored_tables_free(opened->space.store->tables);
    space_free(&opened->space);
    for (size_t i = 0; opened->pages && i <= MARK_COUNT; i++)
        ARRAY_FREE(opened->pages[i].bytes);
    memory_free(opened->pages);
    model_free(&opened->model);
    container_close(&opened->model_file);
    container_close(&opened->file);
    *opened = (SpaceFile){0};
}
