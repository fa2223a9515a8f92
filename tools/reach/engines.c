#include "tools/reach/engines.h"

#include <stdlib.h>

#include "common/base/progress.h"
#include "common/explicit/explore.h"
#include "common/explicit/unbounded.h"
#include "common/symbolic/explore.h"
#include "formats/space/bare_matrix_space.h"
#include "tools/reach/time_limit.h"

#define DEFAULT_OMISSION_PROBABILITY 1e-6
/* The limits on a model that may be unbounded, where it sets none. */
#define MAX_VALUES UINT64_C(2000000)
#define EXPLICIT_MAX_STATES UINT64_C(100000000)
#define EXPLICIT_MAX_DEPTH UINT64_C(2000000)
#define SYMBOLIC_MAX_STATES UINT64_C(100000000000)

/* How far to look for a trace to what the symbolic engine has found. */
enum { STATES_FOR_DEADLOCK_TRACE = 200000, STATES_FOR_ERROR_TRACE = 2000000 };

static StateIndex given_limit(const Model *model, const Request *request) {
    const char *in_model = model_default(model, "max-states");
    return request->max_states ? request->max_states : in_model ? strtoull(in_model, NULL, 10) : 0;
}

static StateIndex state_limit(const Model *model, const Request *request, StateIndex fallback) {
    StateIndex limit = given_limit(model, request);
    return limit ? limit : may_be_unbounded(model) ? fallback : 0;
}

static bool wants_compaction(const Request *request) {
    return request->hash_compaction || request->omission_probability > 0;
}

static bool run_explicit(Model *model, const Request *request, Found *found, Error *error) {
    ExplicitSettings settings = {state_limit(model, request, EXPLICIT_MAX_STATES),
                                 given_limit(model, request) || !may_be_unbounded(model) ? 0 : EXPLICIT_MAX_DEPTH,
                                 request->omission_probability, request->scratch_directory};
    if (request->hash_compaction && settings.omission_probability == 0)
        settings.omission_probability = DEFAULT_OMISSION_PROBABILITY;
    found->engine = "explicit engine";
    return explicit_explore(model, &settings, &found->space, &found->deadlock_trace, error);
}

/* The symbolic engine knows states, but not the ways to them. A short search finds those that lie near the start. */
static bool run_symbolic(Model *model, const Request *request, bool *gave_up, Found *found, Error *error) {
    bool left_start = false;
    SymbolicLimits limits = {.max_states = state_limit(model, request, SYMBOLIC_MAX_STATES),
                             .gave_up = gave_up,
                             .left_start = &left_start,
                             .scratch_directory = request->scratch_directory};
    ExplicitSettings nearby = {.max_states = STATES_FOR_DEADLOCK_TRACE,
                               .scratch_directory = request->scratch_directory};
    Error traced = {0};
    found->engine = "symbolic engine";
    if (symbolic_explore(model, &limits, &found->space, error)) {
        if (found->space.deadlock_count && progress_verbosity() != VERBOSITY_QUIET)
            explicit_find_trace(model, &nearby, &found->deadlock_trace, &traced);
        return true;
    }
    nearby.max_states = LESSER(limits.max_states ? limits.max_states : UINT64_MAX, STATES_FOR_ERROR_TRACE);
    if (left_start && error->status == STATUS_BAD_INPUT && !explicit_find_trace(model, &nearby, NULL, &traced) &&
        traced.status == STATUS_BAD_INPUT)
        *error = traced;
    return false;
}

static bool run_engine(Model *model, const Container *model_file, const Request *request, Found *found, Error *error) {
    if (request->omission_probability >= 1)
        return error_set(error, STATUS_BAD_USAGE, "--omission-probability must be below 1");
    if (request->engine == ENGINE_SYMBOLIC && wants_compaction(request))
        return error_set(error, STATUS_BAD_USAGE, "hash compaction is for the explicit engine, not the symbolic one");
    if (model->kind == MODEL_MATRIX) {
        found->engine = "bare matrix";
        return matrix_space(model_file, model, request->scratch_directory, &found->space, error);
    }
    const char *obstacle = symbolic_obstacle(model);
    if (obstacle && request->engine == ENGINE_SYMBOLIC)
        return error_set(error, STATUS_BAD_INPUT, "the symbolic engine cannot take %s, as in %s; use --engine explicit",
                         obstacle, model->source);
    if (!given_limit(model, request) && may_be_unbounded(model) && !refuse_unbounded(model, MAX_VALUES, error))
        return false;
    if (obstacle || request->engine == ENGINE_EXPLICIT || wants_compaction(request))
        return run_explicit(model, request, found, error);
    bool gave_up = false;
    if (!run_symbolic(model, request, request->engine == ENGINE_AUTO ? &gave_up : NULL, found, error))
        return false;
    if (gave_up)
        progress_detail("a diagram does no better than a list here; changing to the explicit engine");
    return !gave_up || run_explicit(model, request, found, error);
}

bool find_states(Model *model, const Container *model_file, const Request *request, Found *found, Error *error) {
    const char *in_model = model_default(model, "max-cpu-time");
    double seconds = request->max_cpu_seconds > 0 ? request->max_cpu_seconds : in_model ? strtod(in_model, NULL) : 0;
    TimeLimit limit = {0};
    bool ok = (!(seconds > 0) || time_limit_start(&limit, seconds, error)) &&
              run_engine(model, model_file, request, found, error);
    time_limit_stop(&limit);
    return ok;
}
