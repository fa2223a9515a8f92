/* Three passes: a search finds the states, a sort numbers them, and their transitions, by number, give the classes. */
#include "common/explicit/explore.h"

#include <stdlib.h>

#include "common/base/order.h"
#include "common/base/progress.h"
#include "common/base/text.h"
#include "common/explicit/breadth_first.h"
#include "common/explicit/diagram_builder.h"
#include "common/explicit/graph.h"
#include "common/explicit/transitions.h"
#include "common/space/store.h"

enum { LEAST_BYTES = 2 << 20, COMPACTED_WORKING_BYTES = 12 << 20, FEW_TARGETS = 48 };
/* A diagram is kept while it is small, or no larger than the table, and within a share of the memory. */
enum { SMALL_DIAGRAM_BYTES = 64 << 20, DIAGRAM_SHARE = 5, MARK_DIAGRAM_SHARE = 16 };

/* Hash compaction is there to save memory, so the other parts then keep to little, and use the disk. */
static uint64_t working_bytes(const ExplicitSettings *settings, StateIndex state_count) {
    uint64_t available = memory_available();
    return settings->omission_probability > 0 ? LESSER(available / 2, GREATER(COMPACTED_WORKING_BYTES, 4 * state_count))
                                              : available;
}

static bool start_search(BreadthFirst *search, Model *model, const ExplicitSettings *settings, Error *error) {
    *search = (BreadthFirst){.model = model, .max_states = settings->max_states, .max_depth = settings->max_depth};
    visited_init(&search->visited, model, working_bytes(settings, 0) / 8 * 7, settings->omission_probability,
                 settings->scratch_directory);
    return memory_require_at_least(LEAST_BYTES, "the explicit engine", error);
}

/* Replaces the table by a diagram, unless that grows too large. */
static bool try_diagram(Space *space, Error *error) {
    SortedList *table = &space->store->table;
    uint64_t table_bytes = space->state_count * table->records.record_bytes;
    DiagramBuilder builder;
    diagram_builder_init(&builder, (uint32_t)space->model->variables.count,
                         LESSER(GREATER(table_bytes, SMALL_DIAGRAM_BYTES), memory_available() / DIAGRAM_SHARE));
    int32_t *values = memory_alloc(builder.levels, sizeof *values);
    bool ok = true, fits = true;
    for (StateIndex state = 0; ok && fits && state < space->state_count; state++) {
        ok = space_states(space, state, 1, values, error);
        fits = ok && diagram_builder_add(&builder, values);
    }
    if (fits) {
        space->kind = SPACE_DIAGRAM;
        space->mdd = diagram_builder_finish(&builder, &space->root);
        sorted_list_free(table);
    }
    diagram_builder_free(&builder);
    memory_free(values);
    return ok;
}

static bool sort_initial_states(BreadthFirst *search, Space *space, Sorter *sorter, Error *error) {
    Successors start = {.count = search->initial_count};
    bool ok =
        !search->starts_vanishing || stepper_resolve_initial(search->stepper, search->start, &start, &(bool){0}, error);
    for (size_t k = 0; ok && k < start.count; k++) {
        uint64_t record[2] = {0, word_from_real(start.steps ? start.steps[k].rate : 1)};
        if (!start.steps)
            visited_state(&search->visited, k, search->state);
        ok = space_index(space, start.steps ? start.targets + k * space->model->variables.count : search->state, record,
                         error) &&
             (record[0] == STATE_ABSENT || sorter_add(sorter, record, error));
    }
    return ok && paged_array_check(&search->visited.log, error) && sorter_finish(sorter, error);
}

static bool mark_initial_states(BreadthFirst *search, Space *space, Error *error) {
    MarkStore *mark = &space->store->marks[MARK_INITIAL];
    Sorter *sorter = sorter_create(2, memory_available() / 4, search->visited.directory);
    const uint64_t *record = NULL;
    bool ok = sort_initial_states(search, space, sorter, error) && sorter_next(sorter, &record, error);
    while (ok && record) {
        StateIndex state = record[0];
        double probability = 0;
        for (; ok && record && record[0] == state; ok = sorter_next(sorter, &record, error))
            probability += word_to_real(record[1]);
        mark_add(mark, state, 1, probability);
        space->initial_count++;
    }
    mark_close(mark);
    sorter_free(sorter);
    space->initial_is_distribution = search->starts_vanishing;
    return ok;
}

static bool number_states(BreadthFirst *search, Space *space, Error *error) {
    Visited *visited = &search->visited;
    space_init(space, search->model, SPACE_TABLE, visited->directory);
    space->state_count = visited->log.count;
    space->omission_probability = visited->risk;
    if (visited->compacted_bytes)
        progress_detail("hash compaction took %s, or %.1f bytes a state", text_size(visited->compacted_bytes).text,
                        (double)visited->compacted_bytes / (double)space->state_count);
    space->store->packing = visited->packing;
    space->store->packing.fields = memory_copy(visited->packing.fields, visited->packing.count, sizeof(PackedField));
    return visited_sort(visited, &space->store->table, error) && mark_initial_states(search, space, error);
}

typedef struct {
    Graph graph;
    ARRAY(StateIndex) sorted;
} Linker;

/* Adds each target once. */
static bool link_state(void *context, const Transitions *out, Error *error) {
    Linker *linker = context;
    const StateIndex *targets = out->targets;
    if (out->count > FEW_TARGETS) {
        ARRAY_RESERVE(linker->sorted, out->count);
        targets = memcpy(linker->sorted.items, targets, out->count * sizeof *targets);
        qsort(linker->sorted.items, out->count, sizeof *targets, order_uint64);
    }
    uint64_t seen = 0; /* a bit for each target's hash, which spares most comparisons */
    for (size_t k = 0; k < out->count; k++) {
        uint64_t bit = UINT64_C(1) << (targets[k] * UINT64_C(0x9e3779b97f4a7c15) >> 58);
        bool repeated = false;
        if (seen & bit)
            for (size_t earlier = out->count > FEW_TARGETS ? k - 1 : 0; earlier < k; earlier++)
                repeated |= targets[earlier] == targets[k];
        seen |= bit;
        if (!repeated)
            graph_add(&linker->graph, out->source, targets[k]);
    }
    return graph_check(&linker->graph, error);
}

static bool classify_states(Space *space, const ExplicitSettings *settings, Error *error) {
    uint64_t bytes = working_bytes(settings, space->state_count);
    Linker linker = {0};
    StateIndex root = STATE_ABSENT;
    graph_init(&linker.graph, space, bytes / 8 * 3, settings->scratch_directory);
    bool ok = transitions_visit(space, bytes / 8 * 3, settings->scratch_directory, "finding classes", link_state,
                                &linker, error) &&
              graph_finish(&linker.graph, error) &&
              (space->initial_count > 1 || space_next_marked(space, MARK_INITIAL, 0, &root, error)) &&
              classes_find(&linker.graph, root, LESSER(bytes / 2, memory_available() / 4 * 3), error);
    graph_free(&linker.graph);
    ARRAY_FREE(linker.sorted);
    return ok;
}

/* Turns a mark of many runs into a diagram, as the symbolic engine leaves it, unless that grows too large. */
static bool try_mark_diagram(Space *space, MarkStore *mark, Error *error) {
    uint32_t levels = mdd_level_count(space->mdd);
    DiagramBuilder builder;
    diagram_builder_init(&builder, levels + 1, LESSER(memory_available() / MARK_DIAGRAM_SHARE, SMALL_DIAGRAM_BYTES));
    int32_t *values = memory_alloc(builder.levels, sizeof *values);
    bool fits = space->larger_class_count < INT32_MAX;
    for (uint64_t position = 0; fits && position < mark->runs.records.count; position++) {
        const uint64_t *run = sorted_list_at(&mark->runs, position);
        values[levels] = (int32_t)word_to_real(run[RUN_VALUE]);
        for (StateIndex state = run[RUN_FIRST]; fits && state < run[RUN_END]; state++) {
            mdd_state(space->mdd, space->root, state, values);
            fits = diagram_builder_add(&builder, values);
        }
    }
    bool ok = paged_array_check(&mark->runs.records, error);
    if (ok && fits) {
        mark->mdd = diagram_builder_finish(&builder, &mark->root);
        mark_drop_runs(mark);
    }
    diagram_builder_free(&builder);
    memory_free(values);
    return ok;
}

bool explicit_explore(Model *model, const ExplicitSettings *settings, Space *space, char **deadlock_trace,
                      Error *error) {
    BreadthFirst search;
    bool ok = start_search(&search, model, settings, error) && breadth_first_run(&search, error) &&
              (search.end == SEARCH_COMPLETE || breadth_first_refuse_size(&search, error)) &&
              (search.first_deadlock == NO_PARENT ||
               (*deadlock_trace = breadth_first_deadlock_trace(&search, error)) != NULL) &&
              number_states(&search, space, error);
    breadth_first_free(&search);
    ok = ok && try_diagram(space, error) && space_hash_states(space, error) && classify_states(space, settings, error);
    for (Mark mark = space->initial_is_distribution ? MARK_DEADLOCK : MARK_INITIAL; ok && mark < MARK_COUNT; mark++)
        if (space->kind == SPACE_DIAGRAM && space->store->marks[mark].runs.records.count > MOST_PLAIN_RUNS)
            ok = try_mark_diagram(space, &space->store->marks[mark], error);
    return ok;
}

bool explicit_find_trace(Model *model, const ExplicitSettings *settings, char **deadlock_trace, Error *error) {
    BreadthFirst search;
    bool ok = start_search(&search, model, settings, error);
    search.stop_at_deadlock = deadlock_trace != NULL;
    ok = ok && breadth_first_run(&search, error) &&
         (!deadlock_trace || search.end != SEARCH_AT_DEADLOCK ||
          (*deadlock_trace = breadth_first_deadlock_trace(&search, error)) != NULL);
    breadth_first_free(&search);
    return ok;
}
