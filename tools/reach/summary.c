#include "tools/reach/engines.h"

#include <inttypes.h>

#include "common/base/progress.h"
#include "common/base/text.h"
#include "tools/reach/vanishing_count.h"

static const char *plural(uint64_t count, const char *ending) {
    return count == 1 ? "" : ending;
}

static void print_classes(const Space *space) {
    uint64_t classes = space->absorbing_count + space->larger_class_count;
    if (space_is_irreducible(space))
        progress_detail("the chain is irreducible");
    else
        progress_note("%s recurrent class%s (%s absorbing state%s) and %s transient state%s", text_count(classes).text,
                      plural(classes, "es"), text_count(space->absorbing_count).text,
                      plural(space->absorbing_count, "s"), text_count(space->transient_count).text,
                      plural(space->transient_count, "s"));
}

/* For memory_free; NULL on error. */
static char *describe_deadlock(Space *space, Error *error) {
    StateIndex state;
    if (!space_next_marked(space, MARK_DEADLOCK, 0, &state, error))
        return NULL;
    if (space->kind == SPACE_COUNT)
        return memory_format("state %" PRIu64 " (counting from 0)", state);
    int32_t *values = memory_alloc(space->model->variables.count, sizeof *values);
    char *text = space_states(space, state, 1, values, error) ? model_state_text(space->model, values) : NULL;
    memory_free(values);
    return text;
}

static bool print_deadlocks(Space *space, const char *trace, Error *error) {
    if (space->model->reduction.kinds & (REDUCED_GOAL | REDUCED_TRUNCATION)) {
        progress_note("no transition leaves %s, which may be at a goal or a bound",
                      text_counted(space->deadlock_count, "state").text);
        return true;
    }
    char *example = describe_deadlock(space, error);
    if (!example)
        return false;
    if (space->deadlock_count == 1)
        progress_note("1 deadlock, which gets a self-loop: %s", example);
    else
        progress_note("%s deadlocks, which get self-loops; the first is %s", text_count(space->deadlock_count).text,
                      example);
    memory_free(example);
    if (trace)
        progress_note("a shortest trace to a deadlock:%s", trace);
    else if (space->kind != SPACE_COUNT)
        progress_note("--engine explicit gives a shortest trace to a deadlock");
    return true;
}

/* Counting them takes another pass over the states, so a large chain has it only on request. After a reduction, the
 * count would not be the model's. */
static bool print_vanishing(Space *space, Error *error) {
    enum { MOST_STEPS = 200000 };
    uint64_t count = 0, most_steps = progress_verbosity() == VERBOSITY_DETAILED ? UINT64_MAX : MOST_STEPS;
    bool ok = progress_verbosity() < VERBOSITY_NORMAL || space->model->reduction.kinds ||
              vanishing_count(space, most_steps, &count, error);
    if (count)
        progress_note("%s vanishing marking%s eliminated", text_count(count).text, count == 1 ? " is" : "s are");
    return ok;
}

bool print_summary(Space *space, const char *engine, double seconds, const char *deadlock_trace, Error *error) {
    progress_note("%s state%s and %s transition%s (%s, %s)", text_count(space->state_count).text,
                  plural(space->state_count, "s"), text_count(space->transition_count).text,
                  plural(space->transition_count, "s"), engine, text_duration(seconds).text);
    if (!print_vanishing(space, error))
        return false;
    if (space->initial_is_distribution)
        progress_note("the initial state is vanishing, and leads to %s tangible state%s",
                      text_count(space->initial_count).text, plural(space->initial_count, "s"));
    else if (space->initial_count > 1)
        progress_note("%s initial states", text_count(space->initial_count).text);
    if (space->unreachable_count)
        progress_note("%s state%s unreachable from the initial state%s", text_count(space->unreachable_count).text,
                      space->unreachable_count == 1 ? " is" : "s are", plural(space->initial_count, "s"));
    if (space->kind == SPACE_DIAGRAM)
        progress_detail("kept as a diagram of %s nodes", text_count(mdd_node_count(space->mdd) - 2).text);
    else if (space->kind == SPACE_TABLE)
        progress_detail("kept as a table");
    if (space->omission_probability > 0)
        progress_note("the probability that hash compaction missed a state is at most %.2g",
                      space->omission_probability);
    print_classes(space);
    return space->deadlock_count == 0 || print_deadlocks(space, deadlock_trace, error);
}
