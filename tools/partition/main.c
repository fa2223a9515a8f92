/* partition: choose blocks, panels and a storage mode that fit a memory budget. */
#include "common/base/file.h"
#include "common/base/machine.h"
#include "common/base/path.h"
#include "formats/pipeline/operands.h"
#include "formats/plan/plan_file.h"
#include "formats/space/space_file.h"
#include "tools/partition/choose.h"

typedef struct {
    CommonSettings common;
    const char *output;
    Overrides overrides;
    bool needs_disk;
} Settings;

static const Option partition_options[] = {
    {"output", 'o', OPTION_TEXT, offsetof(Settings, output), .value_name = "FILE",
     .help = "write the plan here (default: the input's name with .plan)"},
    {"storage", 0, OPTION_CHOICE, offsetof(Settings, overrides.storage), .choices = storage_names,
     .default_text = "auto", .help = "what stays on disk during a sweep"},
    {"cut", 0, OPTION_TEXT, offsetof(Settings, overrides.cut), .value_name = "VARIABLE",
     .help = "make a block of each valuation of the variables before this one"},
    {"panels", 0, OPTION_COUNT, offsetof(Settings, overrides.panel_count), .value_name = "N",
     .help = "stream the matrix in N pieces"},
    {"ranks", 0, OPTION_COUNT, offsetof(Settings, overrides.rank_count), .value_name = "N",
     .help = "plan for N MPI ranks, each with the budget of -m"},
    {"check-disk", 0, OPTION_FLAG, offsetof(Settings, needs_disk),
     .help = "refuse, and not only warn, where the vector will not fit beside the plan"},
    {0},
};

static const Command partition_command = {.operands = "[FILE.space]",
                                          .summary =
                                              "Choose blocks, panels and a storage mode that fit a memory budget.",
                                          .most_operands = 1,
                                          .reads_path = true,
                                          .options = partition_options};

static bool check_disk(const Space *space, const char *directory, Error *error) {
    return file_require_space(directory, LESSER(space->state_count, UINT64_MAX / 8) * sizeof(double), "the vector",
                              error);
}

static bool partition(SpaceFile *chain, const Settings *settings, Error *error) {
    const char *input = chain->file.path;
    char *path = settings->output ? memory_string(settings->output) : path_with_suffix(input, ".space", ".plan");
    char *directory = path_directory(path);
    Layout layout = {0};
    bool ok = (!settings->needs_disk || check_disk(&chain->space, directory, error)) &&
              layout_choose(&layout, &chain->space, &settings->overrides, input, error);
    bool keeps_graph = layout.plan.rank_count > 1 && layout.graph.firsts;
    ok = ok && print_costs(&layout, &chain->space, directory, error) &&
         plan_write(&layout.plan, keeps_graph ? &layout.graph : NULL, &chain->file, path, error) &&
         options_print_path(path, error);
    layout_free(&layout);
    memory_free(directory);
    memory_free(path);
    return ok;
}

/* With no -m, the ranks are taken to share this machine. */
static bool share_budget(const Settings *settings, Error *error) {
    machine_share_memory((unsigned)LESSER(settings->overrides.rank_count, MOST_RANKS));
    return settings->overrides.rank_count <= 1 || options_set_budget(&settings->common, error);
}

int main(int argc, char **argv) {
    Settings settings = {0};
    SpaceFile chain = {0};
    Error error = {0};
    memory_allow_overdraft();
    bool ok = options_parse(&partition_command, argc, argv, &settings, &error) && share_budget(&settings, &error) &&
              operands_take_each(&settings.common, settings.output ? "-o" : NULL, &error) &&
              space_file_open(&chain, settings.common.operands.items[0], &error) &&
              partition(&chain, &settings, &error);
    space_file_close(&chain);
    ARRAY_FREE(settings.common.operands);
    return ok ? STATUS_DONE : error_report(&error);
}
