/* Decides where a solve starts: from unfinished work, from --start, from an earlier result, or from nothing. */
#include <string.h>

#include "common/base/progress.h"
#include "common/base/text.h"
#include "formats/vector/answers.h"
#include "formats/vector/vector_file.h"
#include "tools/gsoc/run.h"

typedef struct {
    Space *space; /* ours */
    DeclaredValues values;
} OtherOrder;

static bool read_other_order(void *context, StateIndex first, size_t count, double *values, Error *error) {
    OtherOrder *other = context;
    for (size_t k = 0; k < count; k++) {
        StateIndex state = first + k;
        if (!numbering_to_declared(other->space, &state, error) ||
            !declared_values_read(&other->values, state, 1, &values[k], error))
            return false;
    }
    return true;
}

static bool are_declared_alike(const Space *a, const Space *b) {
    bool alike = a->state_count == b->state_count && a->model->variables.count == b->model->variables.count;
    for (size_t i = 0; alike && i < a->model->variables.count; i++)
        alike = strcmp(a->model->variables.items[model_declared_variable(a->model, i)].name,
                       b->model->variables.items[model_declared_variable(b->model, i)].name) == 0;
    return alike;
}

/* A vector in the declared order needs no space of its own to be read. */
static bool copy_from_other_order(Run *run, VectorSource *source, bool *is_alike, Error *error) {
    const VectorFile *file = source->file;
    Space *space = &run->chain.space;
    SpaceFile chain = {0};
    OtherOrder other = {space, {file->is_reordered ? &chain.space : NULL, vector_source_read, .context = source}};
    bool ok = !file->is_reordered || space_file_follow(&chain, &file->file, error);
    *is_alike = ok && (file->is_reordered ? are_declared_alike(space, &chain.space)
                                          : file->blocks.starts[file->blocks.count] == space->state_count);
    if (*is_alike && !file->is_reordered)
        ok = declared_values_hold(&other.values, space->state_count, run->scratch_directory, error);
    ok = ok && (!*is_alike || part_copy_from(&run->part, read_other_order, &other, error));
    declared_values_free(&other.values);
    space_file_close(&chain);
    return ok;
}

static bool copy_long_run(Run *run, VectorFile *file, Error *error) {
    VectorSource source = {.file = file};
    bool is_same = hash_equal(file->states_hash, run->chain.space.states_hash), is_alike = false;
    bool may_be_alike = file->is_reordered || model_is_reordered(&run->chain.model);
    if ((is_same || may_be_alike) && !(vector_find(file, LONG_RUN_VECTOR, &source.vector, error) &&
                                       (is_same ? part_copy_from(&run->part, vector_source_read, &source, error)
                                                : copy_from_other_order(run, &source, &is_alike, error))))
        return false;
    if (!is_same && !is_alike)
        return error_set(error, STATUS_BAD_INPUT,
                         "%s is for other variables or states than %s; --start needs the same ones, so leave it out",
                         file->file.path, run->input.file.path);
    progress_note("starting from %s", file->file.path);
    return true;
}

/* What one way of solving has skipped, another may answer. */
static void take_kept_answers(Run *run) {
    AnswerSet kept = {0};
    size_t count = answers_decode(&kept, &run->part.answers, &(Container){.path = run->part.path}, &(Error){0})
                       ? kept.answers.count
                       : 0;
    for (size_t i = 0; i < count; i++)
        if (!kept.answers.items[i].skipped)
            answer_set_put(&run->answers, answer_set_question(&kept, i), kept.answers.items[i]);
    if (count > 0)
        progress_note("resuming with %s from %s", text_counted(count, "answer").text, run->part.path);
    answer_set_free(&kept);
}

static bool lead(Run *run, const PartOrigin *origin, Error *error) {
    Part *part = &run->part;
    VectorFile earlier = {0}, given = {0};
    bool ok = part_lock(part, run->output, origin, error);
    bool helps = ok && !part->has_values && run_use_earlier_result(run, &earlier);
    if (ok && part->has_values && vector_file_open_head(&earlier, part->path, &(Error){0}))
        run_judge_long_run(run, &earlier);
    ok = ok && (run->up_to_date || part_resume(part, error));
    take_kept_answers(run);
    if (ok && run->up_to_date) {
        ok = memory_require(0, run->input.file.path, error);
        if (ok)
            progress_note("%s is up to date", run->output);
    } else if (ok && part->has_values) {
        progress_note("resuming from %s, after %s", part->path, text_counted(part->stamp.passes, "sweep").text);
    } else if (ok && helps) {
        part->stamp.passes = earlier.report.sweeps;
        run->kept.scale = 1;
        if (!copy_long_run(run, &earlier, &(Error){0}))
            part->stamp.passes = 0;
    } else if (ok && run->settings.start) {
        ok = vector_file_open(&given, run->settings.start, error) && copy_long_run(run, &given, error);
    }
    run->kept.converged &= part->has_values;
    vector_file_close(&given);
    vector_file_close(&earlier);
    return ok;
}

/* The other ranks have no answers, and give zeros. */
static bool share_answers(Run *run, Error *error) {
    Bytes bytes = {0};
    answers_encode(&run->answers, &bytes);
    double size = (double)bytes.count;
    network_reduce(run->network, REDUCE_MAXIMUM, &size, 1);
    double *values = memory_alloc((size_t)size, sizeof *values);
    for (size_t i = 0; i < bytes.count; i++)
        values[i] = bytes.items[i];
    network_reduce(run->network, REDUCE_MAXIMUM, values, (size_t)size);
    bytes.count = 0;
    for (size_t i = 0; i < (size_t)size; i++)
        bytes_put_u8(&bytes, (uint8_t)values[i]);
    bool ok = run_leads(run) || answers_decode(&run->answers, &bytes, &run->input.file, error);
    memory_free(values);
    ARRAY_FREE(bytes);
    return ok;
}

static void share_kept_long_run(Run *run) {
    LongRunResult *kept = &run->kept;
    size_t count = run->input.plan.blocks.count;
    double facts[] = {kept->converged, kept->scale};
    network_reduce(run->network, REDUCE_MAXIMUM, facts, COUNT_OF(facts));
    if (facts[0] == 0)
        return;
    if (!run_leads(run))
        *kept = (LongRunResult){true, .scale = facts[1], .errors = memory_alloc(count, sizeof *kept->errors)};
    network_reduce(run->network, REDUCE_MAXIMUM, &kept->errors->absolute, 2 * count);
}

/* The first rank tells the others what it has found. */
static bool follow(Run *run, const PartOrigin *origin, Error *error) {
    Part *part = &run->part;
    double facts[] = {run->up_to_date,
                      part->has_values,
                      (double)part->offset,
                      (double)part->stamp.passes,
                      (uint32_t)part->stamp.tuning,
                      (uint32_t)(part->stamp.tuning >> 32),
                      part->first.is_stored};
    network_reduce(run->network, REDUCE_MAXIMUM, facts, COUNT_OF(facts));
    run->up_to_date = facts[0] > 0;
    if (!run_leads(run) && !run->up_to_date && !part_join(part, run->output, origin, error))
        return false;
    part->has_values = facts[1] > 0;
    part->offset = (uint64_t)facts[2];
    part->stamp = (PageStamp){(uint64_t)facts[3], (uint64_t)facts[5] << 32 | (uint64_t)facts[4]};
    part->first.is_stored = facts[6] > 0;
    share_kept_long_run(run);
    return share_answers(run, error);
}

bool run_find_start(Run *run, Error *error) {
    PartOrigin origin = {&run->chain.file,
                         &run->input.file,
                         run->chain.space.states_hash,
                         settings_hash(&run->settings, run->input.summary.flat,
                                       run->input.plan.storage_forced ? run->input.plan.storage : STORAGE_AUTO),
                         &run->pages,
                         model_is_reordered(&run->chain.model)};
    if ((run_leads(run) && !lead(run, &origin, error)) || (run->network && !follow(run, &origin, error)))
        return false;
    run->job.epsilon = run->settings.solve.epsilon;
    run->job.max_sweeps = run->settings.solve.max_sweeps;
    return true;
}

LongRunProblem run_long_run_problem(Run *run) {
    return (LongRunProblem){.space = &run->chain.space,
                            .settings = &run->settings.solve,
                            .measures = run->measures.items,
                            .measure_count = run->measures.count,
                            .started = run->part.has_values,
                            .tuning = run->part.stamp.tuning,
                            .first = &run->part.first};
}
