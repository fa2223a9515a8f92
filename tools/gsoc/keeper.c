#include "tools/gsoc/keeper.h"

#include "common/base/machine.h"
#include "common/base/progress.h"
#include "formats/answers/answers.h"

static bool offer_answers(Keeper *keeper, const AnswerSet *answers, Error *error) {
    RunKeeper *own = (RunKeeper *)keeper;
    double started = machine_seconds();
    if (!run_leads(own->run) || started < own->answers_due)
        return true;
    answers_encode(answers, &own->run->part.answers);
    bool ok = part_keep_answers(&own->run->part, error);
    own->answers_due = run_next_saving(started);
    return ok;
}

/* A solve that has no room for its checkpoints can still finish. */
static bool has_room(const RunKeeper *own, const Generation *generation) {
    char *directory = path_directory(own->file.path);
    Error why = {0};
    double lacks = !file_require_space(directory, step_file_bytes(&own->file, generation), "a checkpoint", &why);
    memory_free(directory);
    network_reduce(own->run->network, REDUCE_MAXIMUM, &lacks, 1);
    if (why.status)
        progress_warn("going on without checkpoints; %s", why.message);
    return lacks == 0;
}

static bool offer(Keeper *keeper, const Generation *generation, Error *error) {
    RunKeeper *own = (RunKeeper *)keeper;
    double started = machine_seconds(), early = started < own->generation_due;
    network_reduce(own->run->network, REDUCE_MAXIMUM, &early, 1);
    if (early > 0)
        return true;
    own->generation_due = INFINITY;
    if (!has_room(own, generation))
        return true;
    own->answers_due = 0; /* they are quick to save, and would else be found again before the iteration goes on */
    bool ok = offer_answers(keeper, &own->run->answers, error) && step_file_write(&own->file, generation, error);
    own->generation_due = run_next_saving(started);
    own->run->has_generation |= ok;
    return ok;
}

static bool restore(Keeper *keeper, const Generation *generation, bool *found, Error *error) {
    RunKeeper *own = (RunKeeper *)keeper;
    bool ok = step_file_read(&own->file, generation, found, error);
    if (ok && *found)
        progress_note("resuming a uniformisation from %s", own->file.path);
    own->run->has_generation |= *found;
    return ok;
}

RunKeeper keeper_of(Run *run) {
    double due = run_next_saving(machine_seconds());
    return (RunKeeper){{offer_answers, offer, restore},
                       run,
                       {run->part.step_path, run->chain.file.identity, run->job.engine, run->network},
                       due,
                       due};
}
