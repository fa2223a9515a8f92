#include "formats/pipeline/stages.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base/machine.h"
#include "common/base/progress.h"
#include "formats/exchange/import.h"
#include "formats/model/language.h"
#include "formats/model/model_file.h"
#include "formats/pipeline/capture.h"
#include "formats/pipeline/child.h"
#include "formats/pipeline/stamp.h"

PointFiles point_files_name(const char *base) {
    PointFiles files = {.base = memory_string(base), .part = memory_format("%s.vec.part", base)};
    for (PipelineStage stage = 0; stage < STAGE_MEASURE; stage++)
        files.made[stage] = memory_format("%s%s", base, file_kind_suffix((FileKind)(FILE_MODEL + stage)));
    files.bounds = folder_hidden_file(base, "bounds");
    return files;
}

void point_files_free(PointFiles *files) {
    for (PipelineStage stage = 0; stage < STAGE_MEASURE; stage++)
        memory_free(files->made[stage]);
    memory_free(files->bounds);
    memory_free(files->part);
    memory_free(files->base);
    *files = (PointFiles){0};
}

static void add_option(TextList *words, const char *option, const char *value) {
    if (!value || !*value)
        return;
    ARRAY_PUSH(*words, option);
    ARRAY_PUSH(*words, value);
}

/* Reading the cgroups is a fifth of a small stage, so stages that follow each other closely share one reading. A tool
 * prefers -m to it. */
static const char *default_budget(Pipeline *pipeline) {
    static const double GOOD_FOR_SECONDS = 0.1;
    if (getenv("STEADY_MEMORY"))
        return NULL;
    if (!pipeline->budget[0] || machine_seconds() - pipeline->budget_found_at > GOOD_FOR_SECONDS) {
        snprintf(pipeline->budget, sizeof pipeline->budget, "STEADY_MEMORY=%" PRIu64, options_default_budget());
        pipeline->budget_found_at = machine_seconds();
    }
    return pipeline->budget;
}

/* Runs a stage's tool, with the job's options in front of the child's words. */
static int run_tool(PointRun *run, PipelineStage stage, Child child) {
    const PipelineJob *job = run->pipeline->job;
    const WorkFolder *folder = run->pipeline->folder;
    bool on_ranks = stage == STAGE_GSOC && job->launcher.count > 0;
    TextList own = child.words;
    child.name = run->pipeline->last_tool = on_ranks ? "gsoc-mpi" : stage_name(stage);
    child.words = (TextList){0};
    if (on_ranks) {
        text_list_append(&child.words, &job->launcher);
        child.input = CHILD_NOTHING;
    }
    char *program = memory_format("%s/%s", job->tool_directory, child.name);
    ARRAY_PUSH(child.words, program);
    /* The plan is the result of a dry run, so --quiet does not hide it. */
    for (size_t i = 0; i < job->common.count; i++)
        if (!job->dry_run || stage != STAGE_PARTITION || strcmp(job->common.items[i], "--quiet") != 0)
            ARRAY_PUSH(child.words, job->common.items[i]);
    text_list_append(&child.words, &job->options[stage]);
    if (stage == STAGE_PARTITION)
        text_list_append(&child.words, &job->plan_budget);
    if (stage == STAGE_PARTITION && !job->dry_run)
        ARRAY_PUSH(child.words, "--check-disk");
    /* A model that is reduced for its questions holds them, in its own terms. */
    bool is_asked = stage == STAGE_GEN || (stage >= STAGE_GSOC && !(run->reductions & REDUCED_FOR_QUESTIONS));
    if (is_asked) {
        text_list_append(&child.words, &job->properties);
        text_list_append(&child.words, &job->measures);
    }
    if (stage == STAGE_GEN || (is_asked && job->properties.count > 0))
        add_option(&child.words, "-c", run->constants);
    text_list_append(&child.words, &own);
    /* Ranks see each other's writes only if these bypass their nodes' caches. */
    if (folder->is_private && !folder->is_unfinished && !on_ranks)
        child.settings[0] = "STEADY_FILES_ARE_TEMPORARY=1";
    if (!on_ranks && (stage != STAGE_PARTITION || job->launcher.count == 0))
        child.settings[1] = default_budget(run->pipeline);
    int status = child_run(&child);
    memory_free(program);
    ARRAY_FREE(own);
    return status;
}

static Child converting(const char *input, const char *output) {
    Child child = {.output = CHILD_NOTHING};
    add_option(&child.words, "-o", output);
    ARRAY_PUSH(child.words, input);
    return child;
}

/* For memory_free. */
static char *recipe_of(const PipelineJob *job, PipelineStage stage) {
    Bytes recipe = {0};
    bytes_put(&recipe, stage_name(stage), strlen(stage_name(stage)));
    for (size_t i = 0; i < job->options[stage].count; i++) {
        const char *option = job->options[stage].items[i];
        if (strncmp(option, "--scratch=", strlen("--scratch=")) == 0)
            continue;
        bytes_put_u8(&recipe, ' ');
        bytes_put(&recipe, option, strlen(option));
    }
    bytes_put_u8(&recipe, 0);
    return (char *)recipe.items;
}

static bool reuses(PointRun *run, PipelineStage stage, const Making *making) {
    run->reused[stage] = !run->pipeline->folder->is_private && making->recipe && stamp_is_fresh(making);
    if (run->reused[stage])
        progress_note("%s is up to date", basename(making->output));
    return run->reused[stage];
}

static int remember(const PointRun *run, const Making *making) {
    Error error = {0};
    bool is_wanted = !run->pipeline->folder->is_private && making->recipe;
    return !is_wanted || stamp_write(making, &error) ? STATUS_DONE : error_report(&error);
}

int stage_make(PointRun *run, PipelineStage stage) {
    char *recipe = recipe_of(run->pipeline->job, stage);
    const Making making = {recipe, run->files.made[stage - 1], run->files.made[stage]};
    int status = STATUS_DONE;
    if (!reuses(run, stage, &making)) {
        status = run_tool(run, stage, converting(making.input, making.output));
        status = status ? status : remember(run, &making);
    }
    memory_free(recipe);
    return status;
}

static int run_gen(PointRun *run, const char *list) {
    Child child = {.output = CHILD_NOTHING};
    if (run->pipeline->rewinds_input)
        lseek(STDIN_FILENO, 0, SEEK_SET);
    add_option(&child.words, "--depends", list);
    add_option(&child.words, "-o", run->files.made[STAGE_GEN]);
    size_t size = 0;
    char *bounds = access(run->files.bounds, F_OK) == 0 ? source_load(run->files.bounds, &size, &(Error){0}) : NULL;
    for (char *rest = bounds; rest;)
        add_option(&child.words, "--bound", strsep(&rest, "\n"));
    text_list_append(&child.words, &run->pipeline->job->sources);
    int status = run_tool(run, STAGE_GEN, child);
    run->reductions = status == STATUS_DONE ? model_file_reductions(run->files.made[STAGE_GEN]) : 0;
    memory_free(bounds);
    return status;
}

static Hash hash_words(Hash hash, const TextList *words) {
    for (size_t i = 0; i < words->count; i++)
        hash = hash_extend(hash, words->items[i], strlen(words->items[i]) + 1);
    return hash;
}

/* Skips gen while its arguments, and the files that it read or looked for, are as they were. The arguments go into the
 * recipe as a hash, since properties may hold any text. */
static int import_unless_fresh(PointRun *run) {
    const PipelineJob *job = run->pipeline->job;
    const char *model = run->files.made[STAGE_GEN];
    Hash arguments = hash_bytes(run->constants, strlen(run->constants));
    arguments =
        hash_words(hash_words(hash_words(arguments, &job->options[STAGE_GEN]), &job->properties), &job->sources);
    char *list = folder_hidden_file(model, "depends");
    char *command = memory_format("gen %016llx", (unsigned long long)arguments.low);
    struct timespec started;
    timespec_get(&started, TIME_UTC);
    char *before = stamp_recipe_with_sources(command, list, started), *after = NULL;
    int status = STATUS_DONE;
    if (!reuses(run, STAGE_GEN, &(Making){before, NULL, model}) && (status = run_gen(run, list)) == STATUS_DONE) {
        after = stamp_recipe_with_sources(command, list, started);
        status = remember(run, &(Making){after, NULL, model});
    }
    memory_free(after);
    memory_free(before);
    memory_free(command);
    memory_free(list);
    return status;
}

static bool is_matrix_file(const PipelineJob *job) {
    const char *language = NULL;
    for (size_t i = 0; i < job->options[STAGE_GEN].count; i++)
        if (strncmp(job->options[STAGE_GEN].items[i], "--language=", strlen("--language=")) == 0)
            language = strchr(job->options[STAGE_GEN].items[i], '=') + 1;
    char *named = memory_format("m.%s", language ? language : "");
    const char *path = job->sources.items[0];
    bool is_matrix = import_stem_length(path) || import_stem_length(named);
    memory_free(named);
    return is_matrix && strcmp(path, "-") != 0;
}

/* Importing a matrix may take long. Compiling does not, and leaves the identity alone unless the chain has changed. */
int stage_make_model(PointRun *run) {
    bool may_skip = !run->pipeline->folder->is_private && is_matrix_file(run->pipeline->job);
    return may_skip ? import_unless_fresh(run) : run_gen(run, NULL);
}

/* A new budget gets a new plan, unless that could throw away a solve: gsoc adapts to the plan that there is. */
int stage_make_plan(PointRun *run) {
    const PointFiles *files = &run->files;
    const char *plan = files->made[STAGE_PARTITION];
    if (access(plan, F_OK) == 0 && access(files->made[STAGE_GSOC], F_OK) != 0 && access(files->part, F_OK) != 0)
        unlink(plan);
    return stage_make(run, STAGE_PARTITION);
}

int stage_show_plan(PointRun *run) {
    char *plan = memory_format("%s.dry-run.plan", run->files.base);
    int status = run_tool(run, STAGE_PARTITION, converting(run->files.made[STAGE_REACH], plan));
    unlink(plan);
    memory_free(plan);
    return status;
}

int stage_solve(PointRun *run, const char *start) {
    Pipeline *pipeline = run->pipeline;
    Error error = {0};
    if (pipeline->job->json && !capture_begin(&pipeline->report, pipeline->folder->path, &error))
        return error_report(&error);
    char *const *made = run->files.made;
    Child child = converting(made[pipeline->job->on_the_fly ? STAGE_PARTITION : STAGE_MSRPACK], made[STAGE_GSOC]);
    add_option(&child.words, "--start", start);
    if (pipeline->report)
        child.output = fileno(pipeline->report);
    return run_tool(run, STAGE_GSOC, child);
}

int stage_measure(PointRun *run, bool is_unconverged, int output) {
    Child child = {.output = output};
    char *wider = memory_format("%s.new", run->files.bounds);
    bool may_widen = !is_unconverged && (run->reductions & REDUCED_TRUNCATION);
    if (is_unconverged)
        ARRAY_PUSH(child.words, "--unconverged");
    if (may_widen) {
        unlink(wider);
        add_option(&child.words, "--wider-bounds", wider);
    }
    ARRAY_PUSH(child.words, is_unconverged ? run->files.part : run->files.made[STAGE_GSOC]);
    int status = run_tool(run, STAGE_MEASURE, child);
    run->has_wider_bounds = may_widen && status == STATUS_DONE && rename(wider, run->files.bounds) == 0;
    memory_free(wider);
    return status;
}

void stage_make_lasting(const PipelineJob *job, const PointFiles *files) {
    Error error = {0};
    for (PipelineStage stage = 0; stage <= STAGE_MEASURE && !error.status; stage++) {
        const char *path = stage < STAGE_MEASURE ? files->made[stage] : files->part;
        int descriptor = open(path, O_RDONLY | O_CLOEXEC);
        if (descriptor < 0)
            continue;
        char *recipe = recipe_of(job, stage);
        if (file_sync(descriptor, path, &error) && stage > STAGE_GEN && stage < STAGE_GSOC)
            stamp_write(&(Making){recipe, files->made[stage - 1], path}, &error);
        memory_free(recipe);
        close(descriptor);
    }
    file_sync_name(files->base, &error);
    if (error.status)
        progress_warn("resuming may repeat a stage: %s", error.message);
}
