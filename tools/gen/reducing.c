#include "tools/gen/reducing.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/machine.h"
#include "common/base/path.h"
#include "common/reduce/reduce.h"

static const char *const mode_names[] = {"auto", "always", "never", NULL};

const Option reducing_options[] = {
    {"reduce", 0, OPTION_CHOICE, offsetof(ReducingSettings, mode), .choices = mode_names,
     .help = "solve a smaller chain that answers the same questions (default: STEADY_REDUCE, or auto)"},
    {"keep-states", 0, OPTION_FLAG, offsetof(ReducingSettings, keeps_states),
     .help = "make no reduction that merges or drops states"},
    {"bound", 0, OPTION_LIST, offsetof(ReducingSettings, bounds), .value_name = "VARIABLE=N",
     .help = "truncate this unbounded variable no sooner than at N"},
    {0},
};

bool reducing_take_default(ReducingSettings *settings, Error *error) {
    const char *name = getenv("STEADY_REDUCE");
    for (unsigned mode = 0; name && mode_names[mode]; mode++)
        if (strcmp(name, mode_names[mode]) == 0) {
            settings->mode = mode;
            return true;
        }
    return !name || !*name || error_set(error, STATUS_BAD_USAGE, "STEADY_REDUCE must be auto, always or never");
}

static bool asks_for_states(const Model *model) {
    return model_default(model, "states-file") || model_default(model, "vector-file") ||
           model_default(model, "matrix-file") || model_default(model, "start");
}

/* steady sets the variable where it will remove the files. A solve needs room for two vectors. */
static uint64_t affordable_states(const Model *model, const char *output) {
    if (getenv("STEADY_FILES_ARE_TEMPORARY") && model->properties.count > 0)
        return 0;
    char *directory = path_directory(output);
    uint64_t states = machine_free_disk(directory) / (2 * sizeof(double)) + 1;
    memory_free(directory);
    return states;
}

/* The chain answers any question, so it keeps the properties that it would have had. Their queries have been rewritten
 * with the rest of the copy. */
static void take_properties(Model *copy, Model *model) {
    model_clear_properties(copy);
    copy->properties = model->properties;
    model->properties.items = NULL;
    model->properties.count = 0;
}

bool reducing_apply(Model *model, const ReducingSettings *settings, const MeasureSelection *selection,
                    const char *output, Error *error) {
    if (settings->mode == REDUCE_NEVER || model->kind != MODEL_EVENTS)
        return true;
    Model asked = model_copy(model);
    bool ok = selection_add_measures(&asked, selection, error), is_forced = settings->mode == REDUCE_ALWAYS;
    ReduceOptions options = {is_forced, settings->keeps_states || asks_for_states(model),
                             is_forced ? 0 : affordable_states(&asked, output), settings->bounds};
    ok = ok && reduce_model(&asked, &options, error);
    unsigned kinds = ok ? asked.reduction.kinds : 0;
    if (kinds && !(kinds & REDUCED_FOR_QUESTIONS) && selection_has_measures(selection))
        take_properties(&asked, model);
    if (kinds)
        model_adopt(model, &asked);
    model_free(&asked);
    return ok;
}
