/* gsoc: solve a Markov chain, in memory or out of core. */
#include "common/base/input.h"
#include "common/base/machine.h"
#include "common/base/progress.h"
#include "common/ranks/network.h"
#include "common/solve/onthefly/onthefly.h"
#include "formats/model/report_style.h"
#include "formats/pipeline/operands.h"
#include "tools/gsoc/run.h"

static volatile sig_atomic_t stop;

static void note_stop(int signal_number) {
    (void)signal_number;
    stop = 1;
}

/* From here on, a signal ends the solve at the next batch, and the work is saved. Under nohup, a hang-up does not. */
static bool catch_stops(Run *run) {
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    struct sigaction old, action = {.sa_handler = note_stop, .sa_flags = SA_RESTART};
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        if (sigaction(signals[i], NULL, &old) == 0 && (old.sa_handler != SIG_IGN || signals[i] != SIGHUP))
            sigaction(signals[i], &action, NULL);
    run->limit.signalled = &stop;
    run->limit.deadline = run->settings.max_seconds > 0 ? run->started + run->settings.max_seconds : INFINITY;
    return true;
}

/* DNAmaca's own vector files have no published format, and a start changes no answer, so a bad one is no error. */
static const char *start_named_by(const Model *model) {
    const char *path = model_default(model, "start");
    VectorFile file = {0};
    Error problem = {0};
    bool usable = path && vector_file_open(&file, path, &problem);
    if (path && !usable)
        progress_warn("the model's start vector is passed over: %s", problem.message);
    vector_file_close(&file);
    return usable ? path : NULL;
}

static bool complete_settings(Run *run, Error *error) {
    Settings *settings = &run->settings;
    report_style_apply(&run->chain.model, SOLUTION_STYLE);
    settings->start = settings->start ? settings->start : start_named_by(&run->chain.model);
    return settings->on_the_fly ? onthefly_prepare(&run->chain.space, &settings->solve, error)
                                : solve_settings_complete(&settings->solve, &run->chain.model, error);
}

static bool solve(Run *run, Error *error) {
    return run->up_to_date || (run->settings.on_the_fly ? run_solve_on_the_fly : run_solve_stored)(run, error);
}

/* A process that has joined MPI must not fork, and only the first rank has a standard input. */
static bool take_each(Run *run, Error *error) {
    Settings *settings = &run->settings;
    const TextList *files = &settings->selection.properties.files;
    const char *obstacle = run->under_mpi             ? "gsoc-mpi"
                           : settings->output         ? "-o"
                           : settings->solve.log_path ? "--log"
                                                      : NULL;
    bool ok = input_allow_rereading(files->items, files->count, error) &&
              operands_take_each(&settings->common, obstacle, error);
    if (!run_leads(run) && settings->common.operands.count == 0)
        error_append(error, "give the matrix as an operand, since only the first rank has a standard input");
    run->started = machine_seconds();
    return ok;
}

int main(int argc, char **argv) {
    const Network *network = ranks_join(&argc, &argv);
    Run run = {.network = network && network->count > 1 ? network : NULL, .under_mpi = network != NULL};
    Error error = {0};
    bool ok = settings_parse(&run.settings, argc, argv, &error) && take_each(&run, &error);
    if (run.under_mpi && run.settings.threads > machine_cores()) /* a launcher binds a rank to one core */
        machine_unbind();
    if (!run_leads(&run))
        progress_set_verbosity(VERBOSITY_SILENT);
    memory_allow_overdraft();
    ok = ok && run_open_inputs(&run, &error) && complete_settings(&run, &error) && run_find_start(&run, &error) &&
         catch_stops(&run) && solve(&run, &error) && run_conclude(&run, &error);
    answer_set_free(&run.answers);
    ARRAY_FREE(run.wide_means);
    vector_entries_free(&run.vectors);
    part_close(&run.part);
    run_close_inputs(&run);
    settings_free(&run.settings);
    return ranks_leave(ok ? NULL : &error);
}
