#include "formats/exchange/renumber.h"

#include <string.h>

#include "common/base/path.h"
#include "common/base/progress.h"
#include "formats/exchange/spool.h"
#include "formats/exchange/table_writer.h"
#include "formats/model/model_file.h"

enum { LEAST_STATES = 100000 }; /* a smaller vector stays in the processor's cache */
/* An entry is far where it reaches across this share of the states, as 3 in 4 of a random order's do. */
static const double FAR_REACH = 0.125, MANY_FAR = 0.4;

typedef struct {
    Model model;
    Container file;
    uint32_t count;
    uint32_t *numbers; /* the new one of each state; NULL while there are none */
    uint32_t *order;   /* the state of each new number */
    uint64_t entries, far_entries;
    uint64_t *starts; /* of the neighbours of each state */
    uint32_t *neighbours;
    Spool spool;
    double *values; /* a table, in the old order */
} Renumbering;

static bool count_far(void *context, const StoredEntry *entries, size_t count, Error *error) {
    (void)error;
    Renumbering *self = context;
    for (const StoredEntry *entry = entries; entry < entries + count; entry++) {
        double from = (double)(self->numbers ? self->numbers[entry->source] : entry->source);
        double to = (double)(self->numbers ? self->numbers[entry->target] : entry->target);
        self->entries += from != to;
        self->far_entries += GREATER(from - to, to - from) > FAR_REACH * self->count;
    }
    return true;
}

static bool find_far_share(Renumbering *self, double *share, Error *error) {
    self->entries = self->far_entries = 0;
    bool ok = stored_entries(&self->file, &self->model, count_far, self, error);
    *share = (double)self->far_entries / (double)GREATER(self->entries, 1);
    return ok;
}

/* The first pass counts the neighbours, and the second lists them from the back. */
static bool link_states(void *context, const StoredEntry *entries, size_t count, Error *error) {
    (void)error;
    Renumbering *self = context;
    for (const StoredEntry *entry = entries; entry < entries + count; entry++)
        if (entry->source != entry->target && self->neighbours) {
            self->neighbours[--self->starts[entry->source]] = (uint32_t)entry->target;
            self->neighbours[--self->starts[entry->target]] = (uint32_t)entry->source;
        } else if (entry->source != entry->target) {
            self->starts[entry->source]++;
            self->starts[entry->target]++;
        }
    return true;
}

/* Breadth first. Returns the last state that `first` leads to. */
static uint32_t search_from(const Renumbering *self, uint32_t first) {
    uint32_t met = 0, done = 0, furthest = first;
    memset(self->numbers, 0xff, self->count * sizeof *self->numbers);
    for (uint64_t i = 0; i < self->count; i++) {
        uint32_t start = (uint32_t)((first + i) % self->count);
        if (self->numbers[start] == UINT32_MAX)
            self->order[self->numbers[start] = met++] = start;
        for (; done < met; done++)
            for (uint64_t at = self->starts[self->order[done]]; at < self->starts[self->order[done] + 1]; at++)
                if (self->numbers[self->neighbours[at]] == UINT32_MAX)
                    self->order[self->numbers[self->neighbours[at]] = met++] = self->neighbours[at];
        furthest = i == 0 ? self->order[met - 1] : furthest;
    }
    return furthest;
}

static bool find_order(Renumbering *self, Error *error) {
    self->starts = memory_alloc((size_t)self->count + 1, sizeof *self->starts);
    bool ok = stored_entries(&self->file, &self->model, link_states, self, error);
    for (uint32_t state = 0; state < self->count; state++)
        self->starts[state + 1] += self->starts[state];
    self->neighbours = memory_resize(NULL, self->starts[self->count], sizeof *self->neighbours);
    self->numbers = memory_alloc(self->count, 2 * sizeof *self->numbers);
    self->order = self->numbers + self->count;
    ok = ok && stored_entries(&self->file, &self->model, link_states, self, error);
    if (ok)
        search_from(self, search_from(self, 0));
    memory_free(self->starts);
    memory_free(self->neighbours);
    return ok;
}

static bool spool_entries(void *context, const StoredEntry *entries, size_t count, Error *error) {
    Renumbering *self = context;
    for (const StoredEntry *entry = entries; entry < entries + count; entry++)
        if (!spool_add(&self->spool,
                       (StoredEntry){self->numbers[entry->source], self->numbers[entry->target], entry->rate}, error))
            return false;
    return true;
}

static bool mark_initial(void *context, StateIndex first, StateIndex count, Error *error) {
    (void)error;
    for (StateIndex state = first; state < first + count; state++)
        ((Renumbering *)context)->values[state] = 1;
    return true;
}

static uint32_t last_table(const Model *model) {
    uint32_t last = 0;
    for (ExprId id = 0; id < expr_count(model->pool); id++) {
        const ExprNode *node = expr_node(model->pool, id);
        last = node->op == OP_TABLE && node->index != INDEX_TABLE ? GREATER(last, node->index) : last;
    }
    return last;
}

static bool write_tables(Renumbering *self, ContainerWriter *writer, Error *error) {
    uint32_t declared = self->model.declared_table = last_table(&self->model) + 1;
    StoredTables *old = stored_tables_create(&self->file);
    TableWriter tables = {.writer = writer};
    self->values = memory_alloc(self->count, sizeof *self->values);
    bool ok = stored_initial_states(&self->file, &self->model, mark_initial, self, error);
    for (uint32_t table = INITIAL_TABLE; ok && table <= declared; table++) {
        ok = table == INITIAL_TABLE ||
             (table_writer_add(&tables, TYPE_REAL) &&
              stored_tables_read(old, table == declared ? INDEX_TABLE : table, 0, self->count, self->values, error));
        for (uint32_t state = 0; ok && state < self->count; state++)
            ok = self->values[self->order[state]] == 0 ||
                 table_writer_put(&tables, table, state, self->values[self->order[state]], error);
    }
    ok = ok && table_writer_finish(&tables, error);
    memory_free(self->values);
    table_writer_free(&tables);
    stored_tables_free(old);
    return ok;
}

static ExprId declared_index(ExprPool *pool, const ExprNode *atom, const void *model) {
    bool is_index = atom->op == OP_TABLE && atom->index == INDEX_TABLE;
    return is_index ? expr_atom(pool, OP_TABLE, atom->type, ((const Model *)model)->declared_table, EXPR_NONE)
                    : EXPR_NONE;
}

static bool rewrite(Renumbering *self, const char *path, Error *error) {
    ContainerWriter writer = {0};
    char *directory = path_directory(path);
    bool ok = container_create(&writer, path, FILE_MODEL, error) && spool_open(&self->spool, directory, error) &&
              stored_entries(&self->file, &self->model, spool_entries, self, error) &&
              spool_flush(&self->spool, error) && spool_store(&self->spool, &writer, error) &&
              write_tables(self, &writer, error);
    if (ok)
        model_replace_atoms(&self->model, declared_index, &self->model);
    ok = ok && model_add_sections(&writer, &self->model, error) && container_commit(&writer, error);
    spool_close(&self->spool);
    container_writer_close(&writer);
    memory_free(directory);
    return ok;
}

bool renumber_matrix(const char *path, Error *error) {
    Renumbering self = {0};
    double before = 0, after = 0;
    bool ok = model_read(&self.model, &self.file, path, error);
    self.count = (uint32_t)self.model.matrix_states;
    if (ok && self.model.matrix_states >= LEAST_STATES && self.model.matrix_states < UINT32_MAX)
        ok = find_far_share(&self, &before, error);
    if (ok && before > MANY_FAR && 8 * self.entries + 32 * (uint64_t)self.count < memory_available() / 2) {
        ok = find_order(&self, error) && find_far_share(&self, &after, error);
        if (ok && after < before / 2 && (ok = rewrite(&self, path, error)))
            progress_detail("the states are renumbered inside, for locality");
    }
    memory_free(self.numbers);
    model_free(&self.model);
    container_close(&self.file);
    return ok;
}
