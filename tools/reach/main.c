/* reach: find and number the reachable states of a model, and report its deadlocks and recurrent classes. */
#include "common/base/machine.h"
#include "common/base/options.h"
#include "common/symbolic/explore.h"
#include "formats/model/model_file.h"
#include "formats/space/space_file.h"
#include "tools/reach/summary.h"

typedef struct {
    CommonSettings common;
    const char *output;
    uint64_t max_states;
} Settings;

static const Option reach_options[] = {
    {.name = "output",
     .letter = 'o',
     .kind = OPTION_TEXT,
     .offset = offsetof(Settings, output),
     .value_name = "FILE",
     .help = "where to write the states (default: the model's name with .space)"},
    {.name = "max-states",
     .kind = OPTION_COUNT,
     .offset = offsetof(Settings, max_states),
     .value_name = "N",
     .help = "stop beyond this many states"},
    {0},
};

static const Command reach_command = {.operands = "[FILE.model]",
                                      .summary = "Find and number the reachable states of a model.",
                                      .most_operands = 1,
                                      .reads_path = true,
                                      .options = reach_options};

int main(int argc, char **argv) {
    Settings settings = {0};
    Model model = {0};
    Container model_file = {0};
    Space space = {0};
    Error error = {0};
    char *output = NULL;
    double started = machine_seconds();
    bool ok = options_parse(&reach_command, argc, argv, &settings, &error) &&
              model_read(&model, &model_file, settings.common.operands.items[0], &error);
    if (ok)
        output =
            settings.output ? memory_string(settings.output) : path_with_suffix(model_file.path, ".model", ".space");
    if (ok && symbolic_obstacle(&model))
        ok = error_set(&error, STATUS_BAD_INPUT, "the symbolic engine cannot take %s", symbolic_obstacle(&model));
    ok = ok && symbolic_explore(&model, &(SymbolicLimits){.max_states = settings.max_states}, &space, &error) &&
         space_write(&space, &model_file, output, &error) &&
         print_summary(&space, "symbolic engine", machine_seconds() - started, NULL, &error) &&
         options_print_path(output, &error);
    memory_free(output);
    space_free(&space);
    model_free(&model);
    container_close(&model_file);
    ARRAY_FREE(settings.common.operands);
    return ok ? STATUS_DONE : error_report(&error);
}
