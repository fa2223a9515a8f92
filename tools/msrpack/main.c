/* msrpack: write the rate matrix of a Markov chain as compact-MSR blocks. */
#include "common/base/machine.h"
#include "common/base/path.h"
#include "common/base/progress.h"
#include "common/base/text.h"
#include "common/explicit/transitions.h"
#include "common/symbolic/two_layer.h"
#include "formats/msr/msr_file.h"
#include "formats/pipeline/operands.h"
#include "formats/plan/plan_file.h"
#include "formats/space/bare_matrix_space.h"
#include "formats/space/space_file.h"

typedef struct {
    CommonSettings common;
    const char *output, *scratch_directory;
    bool flat;
} Settings;

static const Option msrpack_options[] = {
    {"output", 'o', OPTION_TEXT, offsetof(Settings, output), .value_name = "FILE",
     .help = "write the matrix here (default: the plan's name with .msr)"},
    {"flat", 0, OPTION_FLAG, offsetof(Settings, flat), .help = "share no blocks: store every entry"},
    {"scratch", 0, OPTION_TEXT, offsetof(Settings, scratch_directory), .value_name = "DIR",
     .help = "keep working files here (default: beside the output)"},
    {0},
};

static const Command msrpack_command = {.operands = "[FILE.plan]",
                                        .summary = "Write the rate matrix of a Markov chain as compact-MSR blocks.",
                                        .most_operands = 1,
                                        .reads_path = true,
                                        .options = msrpack_options};

static bool check_plan(const Plan *plan, const Container *plan_file, const Space *space, Error *error) {
    bool cut_suits = plan->cut == NO_CUT || (two_layer_applies(space) && plan->cut <= space->model->variables.count);
    return plan_check_states(plan, plan_file, space->state_count, error) &&
           (cut_suits || container_damaged(plan_file, "it does not suit its states", error));
}

/* A cut that is too fine to solve with may still give the entries, many times sooner than the states do one by one. Its
 * blocks must be small enough to multiply out. */
static uint32_t cut_for_building(const Space *space, Blocks *blocks) {
    enum { BUDGET_A_STATE = 2048, LEAVES_SHARE = 8, BUDGET_AN_ENTRY = 96 };
    uint64_t budget = memory_budget(), most_entries = 0;
    CutLeaves *kept = NULL;
    uint32_t cut = !two_layer_applies(space)
                       ? NO_CUT
                       : two_layer_choose_cut(space, (uint32_t)LESSER(budget / BUDGET_A_STATE, MOST_BLOCK_STATES),
                                              budget / LEAVES_SHARE, &kept);
    if (cut != NO_CUT && two_layer_blocks(space, cut, blocks, &(Error){0})) {
        BlockGraph graph = {0};
        two_layer_count(space, cut, blocks, &kept, &(TwoLayerSize){0}, &graph);
        for (BlockIndex block = 0; block < blocks->count; block++)
            most_entries = GREATER(most_entries, graph.entries[block]);
        block_graph_free(&graph);
    }
    two_layer_forget(&kept);
    return blocks->starts && most_entries <= budget / BUDGET_AN_ENTRY ? cut : NO_CUT;
}

static bool build(SpaceFile *chain, const Plan *plan, MsrWriter *writer, const char *scratch_directory, Error *error) {
    MatrixSink *sink = msr_writer_sink(writer);
    if (plan->cut != NO_CUT)
        return two_layer_build(&chain->space, plan->cut, sink, error);
    if (chain->model.kind == MODEL_MATRIX)
        return matrix_pack(&chain->model_file, &chain->model, &plan->blocks, sink, scratch_directory, error);
    Blocks shared = {0};
    uint32_t cut = cut_for_building(&chain->space, &shared);
    msr_writer_expect(writer, &shared);
    bool ok = cut != NO_CUT ? two_layer_build(&chain->space, cut, sink, error)
                            : flat_pack(&chain->space, &plan->blocks, sink, scratch_directory, error);
    blocks_free(&shared);
    return ok;
}

static void print_summary(const MsrSummary *summary, uint64_t file_bytes, double seconds) {
    char *entries =
        memory_format("%s %s", text_count(summary->entry_count).text, summary->entry_count == 1 ? "entry" : "entries");
    if (summary->flat)
        progress_note("%s, flat, in %s (%s before zstd); %s", entries, text_size(file_bytes).text,
                      text_size(summary->raw_bytes).text, text_duration(seconds).text);
    else
        progress_note("%s as %s over %s %s, in %s; %s", entries, text_counted(summary->term_count, "term").text,
                      text_count(summary->leaf_count).text, summary->leaf_count == 1 ? "leaf" : "leaves",
                      text_size(file_bytes).text, text_duration(seconds).text);
    memory_free(entries);
}

static bool pack(SpaceFile *chain, const Plan *plan, const Container *plan_file, const Settings *settings,
                 Error *error) {
    char *path =
        settings->output ? memory_string(settings->output) : path_with_suffix(plan_file->path, ".plan", ".msr");
    char *beside = path_directory(path);
    bool flat = settings->flat || plan->cut == NO_CUT;
    uint64_t least_bytes = flat ? chain->space.transition_count / 2 : 0; /* zstd seldom saves more than 7 bytes in 8 */
    double started = machine_seconds();
    ContainerWriter container = {0};
    MsrWriter *writer = msr_writer_create(&container, plan, flat);
    MsrSummary summary;
    bool ok = container_create(&container, path, FILE_MSR, error) &&
              file_require_space(beside, least_bytes, "the flat matrix", error) &&
              container_add_link(&container, FILE_PLAN, plan_file->path, plan_file->identity, error) &&
              container_add_link(&container, FILE_SPACE, chain->file.path, chain->file.identity, error) &&
              build(chain, plan, writer, settings->scratch_directory ? settings->scratch_directory : beside, error) &&
              msr_writer_finish(writer, &summary, error) && container_commit(&container, error);
    if (ok)
        print_summary(&summary, container.end, machine_seconds() - started);
    ok = ok && options_print_path(path, error);
    msr_writer_free(writer);
    container_writer_close(&container);
    memory_free(beside);
    memory_free(path);
    return ok;
}

int main(int argc, char **argv) {
    Settings settings = {0};
    Plan plan = {0};
    Container plan_file = {0};
    SpaceFile chain = {0};
    Error error = {0};
    bool ok = options_parse(&msrpack_command, argc, argv, &settings, &error) &&
              operands_take_each(&settings.common, settings.output ? "-o" : NULL, &error) &&
              plan_read(&plan, &plan_file, settings.common.operands.items[0], &error);
    plan_inherit_budget(settings.common.budget_bytes, ok ? plan.budget_bytes : 0);
    ok = ok && space_file_follow(&chain, &plan_file, &error) && check_plan(&plan, &plan_file, &chain.space, &error) &&
         pack(&chain, &plan, &plan_file, &settings, &error);
    space_file_close(&chain);
    container_close(&plan_file);
    plan_free(&plan);
    ARRAY_FREE(settings.common.operands);
    return ok ? STATUS_DONE : error_report(&error);
}
