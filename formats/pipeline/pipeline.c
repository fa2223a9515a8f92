#include "formats/pipeline/pipeline.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/input.h"
#include "common/base/progress.h"
#include "common/model/reduction.h"
#include "formats/pipeline/capture.h"
#include "formats/pipeline/child.h"
#include "formats/pipeline/lock.h"
#include "formats/pipeline/solved.h"
#include "formats/pipeline/stages.h"
#include "formats/pipeline/stamp.h"
#include "formats/pipeline/stem.h"
#include "formats/vector/vector_file.h"

/* Where only rates have changed, a solve starts from the point before. We do not wait for a run that is using that
 * point, since it may be waiting for ours. */
static int solve_from_neighbour(PointRun *run) {
    const Pipeline *pipeline = run->pipeline;
    const char *earlier = pipeline->solved_base;
    if (!earlier)
        return stage_solve(run, pipeline->job->start);
    PointLock lock = {0};
    char *vector = memory_format("%s.vec", earlier);
    bool is_ours = pipeline->folder->is_private || strcmp(earlier, run->files.base) == 0 || lock_try(&lock, earlier);
    bool helps =
        is_ours && access(run->files.part, F_OK) != 0 && solved_can_start(vector, run->files.made[STAGE_REACH]);
    if (!helps)
        lock_release(&lock);
    int status = stage_solve(run, helps ? vector : NULL);
    lock_release(&lock);
    memory_free(vector);
    return status;
}

/* Everything before the solver. */
static int prepare(PointRun *run) {
    const PipelineJob *job = run->pipeline->job;
    int status = stage_make_model(run);
    status = status ? status : stage_make(run, STAGE_REACH);
    if (job->dry_run)
        return status ? status : stage_show_plan(run);
    status = status ? status : stage_make_plan(run);
    return status || job->on_the_fly ? status : stage_make(run, STAGE_MSRPACK);
}

/* Damage to a large file shows as bad input in the tool that reads it. */
static bool forget_damaged_files(PointRun *run, int status) {
    bool found = false;
    for (PipelineStage stage = 0; stage < STAGE_GSOC && status == STATUS_BAD_INPUT; stage++)
        found |= run->reused[stage] && stamp_remove_if_damaged(run->files.made[stage]);
    return found;
}

static bool is_stuck(const char *part) {
    VectorFile file = {0};
    bool stuck = vector_file_open_head(&file, part, &(Error){0}) && file.report.is_stuck;
    vector_file_close(&file);
    return stuck;
}

static void keep_if_resumable(PointRun *run, int status) {
    WorkFolder *folder = run->pipeline->folder;
    struct stat part;
    if (stat(run->files.part, &part) != 0 || part.st_size == 0 || is_stuck(run->files.part))
        return;
    folder->is_unfinished = true;
    folder->lacked_room = status == STATUS_NO_RESOURCE;
    folder->is_reduced |= (run->reductions & REDUCED_FOR_QUESTIONS) != 0;
    if (folder->is_private)
        stage_make_lasting(run->pipeline->job, &run->files);
}

static int solve(PointRun *run) {
    int status;
    bool solver_ran;
    do {
        memset(run->reused, 0, sizeof run->reused);
        status = prepare(run);
        solver_ran = status == STATUS_DONE && !run->pipeline->job->dry_run;
        if (solver_ran)
            status = solve_from_neighbour(run);
    } while (forget_damaged_files(run, status));
    if (solver_ran && status != STATUS_DONE)
        keep_if_resumable(run, status);
    return status;
}

/* Proved bounds are worth showing however wide they are. */
static void report_unconverged(PointRun *run, int output) {
    Pipeline *pipeline = run->pipeline;
    const PipelineJob *job = pipeline->job;
    const char *solver = pipeline->last_tool;
    Error error = {0};
    if (access(run->files.part, F_OK) == 0 && !child_caught_signal() &&
        (job->unconverged || (job->certify && solved_has_answers(run->files.part))))
        stage_measure(run, true, output);
    else if (pipeline->report && capture_rewind(pipeline->report) &&
             !capture_send(pipeline->report, output == CHILD_INHERITS ? STDOUT_FILENO : output, &error))
        error_report(&error);
    pipeline->last_tool = solver;
}

/* In a private folder only the last solved point is kept, for the next to start from. */
static void advance(Pipeline *pipeline, const char *base) {
    if (pipeline->folder->is_private && pipeline->solved_base && strcmp(pipeline->solved_base, base) != 0) {
        PointFiles earlier = point_files_name(pipeline->solved_base);
        for (PipelineStage stage = 0; stage < STAGE_MEASURE; stage++)
            unlink(earlier.made[stage]);
        point_files_free(&earlier);
    }
    memory_free(pipeline->solved_base);
    pipeline->solved_base = memory_string(base);
}

static int solve_and_measure_once(PointRun *run, int output) {
    run->has_wider_bounds = false;
    int status = solve(run);
    if (status == STATUS_NOT_CONVERGED)
        report_unconverged(run, output);
    if (status != STATUS_DONE || run->pipeline->job->dry_run)
        return status;
    status = stage_measure(run, false, output);
    forget_damaged_files(run, status);
    if (status == STATUS_DONE)
        advance(run->pipeline, run->files.base);
    return status;
}

/* Bounds only grow, but a type may stop them; so the rounds are counted too. */
static int solve_and_measure(PointRun *run, int output) {
    enum { MOST_ROUNDS = 32 };
    int status = solve_and_measure_once(run, output);
    for (unsigned round = 1; run->has_wider_bounds && round < MOST_ROUNDS; round++) {
        progress_note("the truncation is too tight; solving again within wider bounds");
        status = solve_and_measure_once(run, output);
    }
    Error error = {0};
    if (run->has_wider_bounds)
        error_at(&error, run->pipeline->job->sources.items[0], 0, 0,
                 "a variable outgrows its type; bound it in the model");
    return run->has_wider_bounds ? error_report(&error) : status;
}

int pipeline_run(Pipeline *pipeline, const char *point, int output) {
    char *stem = stem_for(pipeline->job->sources.items[0], point);
    char *base = memory_format("%s/%s", pipeline->folder->path, stem);
    PointRun run = {.pipeline = pipeline, .constants = point, .files = point_files_name(base)};
    PointLock lock = {0};
    Error error = {0};
    pipeline->last_tool = stage_name(STAGE_GEN);
    bool is_ours = pipeline->folder->is_private || lock_take(&lock, base, &error);
    int status = is_ours ? solve_and_measure(&run, output) : error_report(&error);
    lock_release(&lock);
    capture_close(&pipeline->report);
    point_files_free(&run.files);
    memory_free(base);
    memory_free(stem);
    return status;
}

/* The reader of a pipe may be waiting for another run, as in diff <(steady ...) <(steady ...), so we must not wait for
 * it while we hold a lock. Where the messages go down the same pipe, their order matters more. */
static bool must_hold_output_back(const Pipeline *pipeline) {
    struct stat output, errors;
    return !pipeline->folder->is_private && fstat(STDOUT_FILENO, &output) == 0 && S_ISFIFO(output.st_mode) &&
           fstat(STDERR_FILENO, &errors) == 0 && (errors.st_ino != output.st_ino || errors.st_dev != output.st_dev);
}

int pipeline_print(Pipeline *pipeline, const char *point) {
    FILE *results = NULL;
    Error error = {0};
    if (!must_hold_output_back(pipeline) || !capture_begin(&results, pipeline->folder->path, &error))
        return pipeline_run(pipeline, point, CHILD_INHERITS);
    int status = pipeline_run(pipeline, point, fileno(results));
    if (capture_rewind(results) && !capture_send(results, STDOUT_FILENO, &error) && !child_caught_signal())
        status = error_report(&error);
    capture_close(&results);
    return status;
}

bool pipeline_keep_sources(Pipeline *pipeline, Error *error) {
    const TextList *sources = &pipeline->job->sources;
    pipeline->rewinds_input = strcmp(sources->items[0], "-") == 0;
    return (!pipeline->rewinds_input || input_keep_standard(pipeline->folder->path, &(Hash){0}, error)) &&
           input_allow_rereading(sources->items, sources->count, error);
}

void pipeline_close(Pipeline *pipeline) {
    if (pipeline->solved_base && pipeline->folder->is_private && pipeline->folder->is_unfinished) {
        PointFiles solved = point_files_name(pipeline->solved_base);
        stage_make_lasting(pipeline->job, &solved);
        point_files_free(&solved);
    }
    memory_free(pipeline->solved_base);
    pipeline->solved_base = NULL;
}
