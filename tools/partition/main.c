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

static void name_widest_variables(Space *space, Error *error) {
    enum { MOST_NAMED = 4 };
    VariableRange *ranges = ranges_count(space) > 0 ? ranges_find(space, &(Error){0}) : NULL;
    size_t left = 0;
    for (size_t v = 0; ranges && v < ranges_count(space); v++)
        left += ranges[v].is_free;
    for (unsigned named = 0; left > 0 && named < MOST_NAMED; named++, left--) {
        size_t widest = SIZE_MAX;
        for (size_t v = 0; v < ranges_count(space); v++)
            if (ranges[v].is_free && (widest == SIZE_MAX || range_width(ranges[v]) > range_width(ranges[widest])))
                widest = v;
        error_append(error, "%s %s (%s values)", named ? "," : ", made by", space->model->variables.items[widest].name,
                     text_count(range_width(ranges[widest])).text);
        ranges[widest].is_free = false;
    }
    if (left > 0)
        error_append(error, " and %zu more", left);
    memory_free(ranges);
}

static bool check_disk(Space *space, const char *directory, Error *error) {
    if (file_require_space(directory, LESSER(space->state_count, UINT64_MAX / 8) * sizeof(double), "the vector", error))
        return true;
    error_append(error, "\nthe chain has %s states", text_count(space->state_count).text);
    name_widest_variables(space, error);
    return false;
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
