/* The direct methods. Sparse LU factors need no pivoting here, and taking each pivot as a sum costs nothing, so both
 * names lead to one elimination. */
#include "common/base/text.h"
#include "common/linalg/direct.h"
#include "common/solve/methods.h"

/* Some minutes' worth. */
#define MOST_WORK ((uint64_t)1 << 36)

static bool run_direct(Monitor *monitor, Error *error) {
    double relative_error = INFINITY;
    EliminationLimit needs = {0};
    const StoredProblem *problem = stored_of(monitor);
    bool is_hopeless = false;
    if (space_is_irreducible(monitor->problem->space) &&
        !direct_screen(problem->engine, problem->x, MOST_WORK, &is_hopeless, error))
        return false;
    if (!is_hopeless && !direct_long_run(problem->engine, problem->x, MOST_WORK, monitor->settings->epsilon,
                                         &relative_error, &needs, error))
        return false;
    const char *method = monitor->settings->method;
    StateIndex states = engine_facts(problem->engine)->state_count;
    if (relative_error == INFINITY && needs.work <= MOST_WORK && needs.bytes > 0)
        return error_set(error, STATUS_NO_RESOURCE,
                         "--method %s is for small chains: eliminating these %s states takes more than %s of memory; "
                         "use --method auto, or a larger -m",
                         method, text_count(states).text, text_size(needs.bytes).text);
    if (relative_error == INFINITY)
        return error_set(error, STATUS_NO_RESOURCE,
                         "--method %s is for small chains: eliminating these %s states takes too much memory or time; "
                         "use --method auto",
                         method, text_count(states).text);
    monitor_solved(monitor, relative_error);
    return true;
}

const Method gth_method = {.name = "gth", .run = run_direct};
const Method lu_method = {.name = "lu", .run = run_direct};
