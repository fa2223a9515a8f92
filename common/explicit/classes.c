/* Two methods. Sweeps read the graph in order and need a few bits a state, but only suit a chain with few classes
 * whose paths mostly run one way. Where they do not get there soon, a depth-first search takes over. */
#include "common/explicit/classes.h"

#include "common/space/store.h"

enum { MOST_SWEPT_CLASSES = 16, WORKING_SETS = 2, WORD_BITS = 64, SKIPS_PER_ROW = 16 };
/* In readings of every row. A search that has to jump about on disk is worth many more. */
enum { EFFORT_IN_MEMORY = 8, EFFORT_ON_DISK = 200 };

enum { TRANSIENT, ABSORBING, FIRST_CLASS };

static void mark_class(Space *space, StateIndex state, uint64_t number) {
    space->transient_count += number == TRANSIENT;
    space->absorbing_count += number == ABSORBING;
    mark_add(&space->store->marks[MARK_CLASS], state, 1, (double)number);
}

static bool is_absorbing(Graph *graph, StateIndex state) {
    uint64_t start = graph_start(graph, state);
    return start == graph_start(graph, state + 1);
}

typedef struct {
    Graph *graph;
    StateIndex count;
    size_t words;
    uint64_t *settled; /* known to be transient or in a class; no other state leads to one */
    uint64_t *fresh;
    uint64_t *classes[MOST_SWEPT_CLASSES];
    size_t class_count, most_classes;
    int64_t effort; /* that is left */
} Sweeps;

static bool has(const uint64_t *set, StateIndex state) {
    return set[state / WORD_BITS] >> state % WORD_BITS & 1;
}

static void flip(uint64_t *set, StateIndex state) {
    set[state / WORD_BITS] ^= UINT64_C(1) << state % WORD_BITS;
}

/* Adds the targets of a fresh state to the set, and says whether it was one. */
static bool spread_forward(Sweeps *sweeps, uint64_t *set, StateIndex state) {
    if (!has(sweeps->fresh, state))
        return false;
    flip(sweeps->fresh, state);
    sweeps->effort--;
    for (uint64_t edge = graph_start(sweeps->graph, state), end = graph_start(sweeps->graph, state + 1); edge < end;
         edge++) {
        StateIndex target = graph_target(sweeps->graph, edge);
        if (!has(set, target)) {
            flip(set, target);
            flip(sweeps->fresh, target);
        }
    }
    return true;
}

/* Adds a state that leads into the set, and says whether it did. */
static bool spread_backward(Sweeps *sweeps, uint64_t *set, StateIndex state) {
    if (has(set, state))
        return false;
    sweeps->effort--;
    for (uint64_t edge = graph_start(sweeps->graph, state), end = graph_start(sweeps->graph, state + 1); edge < end;
         edge++)
        if (has(set, graph_target(sweeps->graph, edge))) {
            flip(set, state);
            return true;
        }
    return false;
}

/* Sweeps up and down until nothing changes; false where the effort runs out first. */
static bool close_set(Sweeps *sweeps, uint64_t *set, bool forward) {
    for (bool changed = true, rising = true; changed; rising = !rising) {
        sweeps->effort -= (int64_t)(sweeps->count / SKIPS_PER_ROW) + 1;
        if (sweeps->effort < 0)
            return false;
        changed = false;
        for (StateIndex k = 0; k < sweeps->count; k++) {
            StateIndex state = rising ? k : sweeps->count - 1 - k;
            changed |= forward ? spread_forward(sweeps, set, state) : spread_backward(sweeps, set, state);
        }
    }
    return true;
}

/* The last state that is not settled, among those of `set` unless that is NULL; or STATE_ABSENT. */
static StateIndex last_unsettled(const Sweeps *sweeps, const uint64_t *set) {
    for (StateIndex state = sweeps->count; state--;)
        if (!has(sweeps->settled, state) && (!set || has(set, state)))
            return state;
    return STATE_ABSENT;
}

/* What a pivot leads to is a class if it all leads back. Either way, whatever leads to the pivot is then settled. */
static bool settle_all(Sweeps *sweeps, StateIndex root) {
    bool any_absorbing = false;
    for (StateIndex state = 0; state < sweeps->count; state++)
        if (is_absorbing(sweeps->graph, state)) {
            flip(sweeps->settled, state);
            any_absorbing = true;
        }
    if (any_absorbing && !close_set(sweeps, sweeps->settled, false))
        return false;
    for (StateIndex pivot = root == STATE_ABSENT || any_absorbing ? last_unsettled(sweeps, NULL) : root;
         pivot != STATE_ABSENT;) {
        if (sweeps->class_count == sweeps->most_classes)
            return false;
        uint64_t **reached = &sweeps->classes[sweeps->class_count];
        memory_free(*reached);
        *reached = memory_alloc(sweeps->words, sizeof(uint64_t));
        flip(*reached, pivot);
        if (pivot == root)
            memset(*reached, UINT8_MAX, sweeps->words * sizeof(uint64_t));
        else
            flip(sweeps->fresh, pivot);
        flip(sweeps->settled, pivot);
        if ((pivot != root && !close_set(sweeps, *reached, true)) || !close_set(sweeps, sweeps->settled, false))
            return false;
        pivot = last_unsettled(sweeps, *reached);
        if (pivot == STATE_ABSENT) {
            sweeps->class_count++;
            pivot = last_unsettled(sweeps, NULL);
        }
    }
    return true;
}

static void mark_swept(const Sweeps *sweeps) {
    Space *space = sweeps->graph->space;
    uint64_t numbers[MOST_SWEPT_CLASSES] = {0};
    for (StateIndex state = 0; state < sweeps->count; state++) {
        size_t k = 0;
        while (k < sweeps->class_count && !has(sweeps->classes[k], state))
            k++;
        if (k < sweeps->class_count && !numbers[k])
            numbers[k] = FIRST_CLASS + space->larger_class_count++;
        mark_class(space, state,
                   k < sweeps->class_count              ? numbers[k]
                   : is_absorbing(sweeps->graph, state) ? ABSORBING
                                                        : TRANSIENT);
    }
}

static bool find_by_sweeps(Graph *graph, StateIndex root, uint64_t memory_bytes) {
    StateIndex count = graph->space->state_count;
    Sweeps sweeps = {.graph = graph, .count = count, .words = count / WORD_BITS + 1};
    uint64_t sets = memory_bytes / sizeof(uint64_t) / sweeps.words;
    if (sets <= WORKING_SETS)
        return false;
    bool on_disk = graph->targets.stored_pages || graph->starts.stored_pages || memory_bytes / 2 / sizeof count < count;
    sweeps.most_classes = LESSER(sets - WORKING_SETS, MOST_SWEPT_CLASSES);
    sweeps.effort = (int64_t)count * (on_disk ? EFFORT_ON_DISK : EFFORT_IN_MEMORY);
    sweeps.settled = memory_alloc(sweeps.words, sizeof(uint64_t));
    sweeps.fresh = memory_alloc(sweeps.words, sizeof(uint64_t));
    bool found = settle_all(&sweeps, root);
    if (found)
        mark_swept(&sweeps);
    for (size_t k = 0; k < MOST_SWEPT_CLASSES; k++)
        memory_free(sweeps.classes[k]);
    memory_free(sweeps.settled);
    memory_free(sweeps.fresh);
    return found;
}

/* A state's label is 0 until it is met, then its frame's position + 1, and at last FINISHED with TRANSIENT, ABSORBING,
 * or FIRST_CLASS + the lowest state of its class. */
#define FINISHED (UINT64_C(1) << 63)

typedef struct {
    StateIndex state;
    uint64_t next_edge, parent, lowest_reached;
} Frame;

typedef struct {
    Graph *graph;
    PagedArray labels, frames;
} DepthFirst;

static bool has_failed(const DepthFirst *search) {
    return search->labels.failure || search->frames.failure || search->graph->starts.failure ||
           search->graph->targets.failure;
}

static uint64_t push(DepthFirst *search, StateIndex state, uint64_t parent) {
    uint64_t position = search->frames.count;
    *(Frame *)paged_array_append(&search->frames) = (Frame){state, graph_start(search->graph, state), parent, position};
    paged_array_set(&search->labels, state, position + 1);
    return position;
}

/* Tarjan's search, as far as the first component, which must be a class. Returns the position of its first frame, or
 * the end of the frames where a finished state is met before. All the frames below lead there, so they are transient.
 */
static uint64_t search_for_class(DepthFirst *search, StateIndex root) {
    for (uint64_t at = push(search, root, 0), returned = UINT64_MAX; !has_failed(search);) {
        Frame *frame = paged_array_write(&search->frames, at);
        uint64_t end = graph_start(search->graph, frame->state + 1), label = 1;
        StateIndex target = 0;
        frame->lowest_reached = LESSER(frame->lowest_reached, returned);
        while (frame->next_edge < end) {
            target = graph_target(search->graph, frame->next_edge++);
            label = paged_array_get(&search->labels, target);
            if (label & FINISHED)
                return search->frames.count;
            if (label == 0)
                break;
            frame->lowest_reached = LESSER(frame->lowest_reached, label - 1);
        }
        if (label != 0 && frame->lowest_reached == at)
            return at;
        returned = label == 0 ? UINT64_MAX : frame->lowest_reached;
        at = label == 0 ? push(search, target, at) : frame->parent;
    }
    return search->frames.count;
}

static StateIndex frame_state(DepthFirst *search, uint64_t position) {
    return ((const Frame *)paged_array_read(&search->frames, position))->state;
}

static void finish_frames(DepthFirst *search, uint64_t class_start) {
    StateIndex lowest = STATE_ABSENT;
    for (uint64_t at = class_start; at < search->frames.count; at++) {
        StateIndex state = frame_state(search, at);
        lowest = LESSER(lowest, state);
    }
    uint64_t label = search->frames.count - class_start > 1 ? FIRST_CLASS + lowest : ABSORBING;
    for (uint64_t at = 0; at < search->frames.count; at++)
        paged_array_set(&search->labels, frame_state(search, at), FINISHED | (at < class_start ? TRANSIENT : label));
    search->frames.count = 0;
}

/* The label of a class's lowest state becomes the class's number. */
static void mark_labelled(DepthFirst *search) {
    Space *space = search->graph->space;
    for (StateIndex state = 0; state < space->state_count; state++) {
        uint64_t label = paged_array_get(&search->labels, state) & ~FINISHED;
        if (label == FIRST_CLASS + state)
            paged_array_set(&search->labels, state, FIRST_CLASS + space->larger_class_count++);
        mark_class(space, state, label < FIRST_CLASS ? label : paged_array_get(&search->labels, label - FIRST_CLASS));
    }
}

static bool find_depth_first(Graph *graph, uint64_t memory_bytes, Error *error) {
    DepthFirst search = {.graph = graph};
    paged_array_init(&search.labels, sizeof(uint64_t), PAGE_FOR_JUMPS, memory_bytes / 4 * 3, graph->starts.directory);
    paged_array_init(&search.frames, sizeof(Frame), PAGE_FOR_JUMPS, memory_bytes / 4, graph->starts.directory);
    for (StateIndex root = 0; root < graph->space->state_count && !has_failed(&search); root++)
        if (paged_array_get(&search.labels, root) == 0)
            finish_frames(&search, search_for_class(&search, root));
    if (!has_failed(&search))
        mark_labelled(&search);
    bool ok = paged_array_check(&search.labels, error) && paged_array_check(&search.frames, error);
    paged_array_free(&search.labels);
    paged_array_free(&search.frames);
    return ok;
}

bool classes_find(Graph *graph, StateIndex root, uint64_t memory_bytes, Error *error) {
    bool ok = find_by_sweeps(graph, root, memory_bytes) || find_depth_first(graph, memory_bytes, error);
    mark_close(&graph->space->store->marks[MARK_CLASS]);
    return ok && graph_check(graph, error);
}
