/* Solves with a stored matrix, on the engine. */
#include <stdio.h>
#include <unistd.h>

#include <string.h>

#include "common/base/machine.h"
#include "common/base/progress.h"
#include "common/linalg/workspace.h"
#include "common/query/sensitivity.h"
#include "formats/msr/engine_matrix.h"
#include "formats/msr/msr_file.h"
#include "tools/gsoc/checkpointer.h"

/* How a long-run solve goes on where a proof has stalled: this much tighter, for at most so many times its sweeps. */
#define TIGHTER 1e-4
#define LEAST_EPSILON 1e-13
enum { MORE_SWEEPS = 3, LEAST_SWEEPS = 200 };

typedef struct {
    Run *run;
    MsrFile transpose;
    MsrStored matrices[MOST_MATRICES];
    Division division;
    Engine *engine;
    uint64_t long_run_sweeps;
} StoredSolver;

/* The file has no name, so that nothing stays behind; each rank makes its own. */
static bool make_transpose(StoredSolver *solver, Error *error) {
    Run *run = solver->run;
    int descriptor = file_open_scratch(run->scratch_directory, error);
    if (descriptor < 0)
        return false;
    char path[64];
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    ContainerWriter writer;
    container_attach(&writer, descriptor, "the transposed matrix", FILE_MSR);
    bool ok = msr_transpose(&run->input, &writer, run->scratch_directory, error) && container_commit(&writer, error);
    container_writer_close(&writer);
    msr_forget(&run->input);
    ok = ok && msr_open(&solver->transpose, path, error) &&
         msr_stored_open(&solver->matrices[SIDE_OUTFLOW], &solver->transpose, error);
    close(descriptor);
    return ok;
}

static ChainFacts facts_of(const Run *run) {
    const MsrSummary *summary = &run->input.summary;
    /* Ranks share their machine's cores in a way that we cannot see. */
    unsigned threads = run->settings.threads ? (unsigned)run->settings.threads : run->under_mpi ? 1 : machine_cores();
    return (ChainFacts){.blocks = &run->input.plan.blocks,
                        .state_count = run->chain.space.state_count,
                        .entry_count = summary->entry_count,
                        .largest_exit_rate = summary->largest_exit_rate,
                        .largest_rate = summary->largest_rate,
                        .smallest_rate = summary->smallest_rate,
                        .threads = threads,
                        .is_first_rank = run_leads(run),
                        .passes = run->part.stamp.passes};
}

static bool divide_among_ranks(StoredSolver *solver, Error *error) {
    Run *run = solver->run;
    /* All ranks need the same. */
    double budget = network_least(run->network, (double)LESSER(memory_budget(), run->input.plan.budget_bytes));
    PageGraph graph;
    page_graph_build(&graph, &run->pages, solver->matrices[SIDE_INFLOW].matrix.graph);
    bool ok =
        division_choose(&solver->division, &graph, &run->chain.space, run->network->count, (uint64_t)budget, error);
    page_graph_free(&graph);
    return ok;
}

static bool start_engine(StoredSolver *solver, bool long_run, Error *error) {
    Run *run = solver->run;
    const Settings *settings = &run->settings;
    const Plan *plan = &run->input.plan;
    bool outflow = query_needs_outflow(&run->job) || (long_run && long_run_needs_outflow(&settings->solve));
    if ((outflow && !make_transpose(solver, error)) ||
        !msr_stored_open(&solver->matrices[SIDE_INFLOW], &run->input, error) ||
        (run->network && !divide_among_ranks(solver, error)))
        return false;
    bool as_planned =
        memory_budget() == plan->budget_bytes && plan->rank_count == (run->network ? run->network->count : 1);
    EngineSetup setup = {
        .facts = facts_of(run),
        .matrices = {&solver->matrices[SIDE_INFLOW].matrix, outflow ? &solver->matrices[SIDE_OUTFLOW].matrix : NULL},
        .pages = &run->pages,
        .kernel = kernel_choose(settings->kernel),
        .storage = settings->storage                    ? settings->storage
                   : plan->storage_forced || as_planned ? plan->storage
                                                        : STORAGE_AUTO,
        .storage_forced = settings->storage || plan->storage_forced,
        .name = run->input.file.path,
        .scratch_directory = run->scratch_directory,
        .result = run->part.direct,
        .result_offset = run->part.offset,
        .result_has_values = run->part.has_values,
        .tuning = run->part.stamp.tuning,
        .limit = run->limit,
        .sweeps_within_blocks = long_run_has_inner_passes(&settings->solve),
        .must_not_fork = run->under_mpi,
        .network = run->network,
        .division = &solver->division};
    run->job.shared_plan = run->input.summary.flat ? NULL : plan;
    run->job.engine = solver->engine = engine_start(&setup, error);
    return solver->engine != NULL;
}

static void use_long_run(StoredSolver *solver, const LongRunResult *result) {
    Run *run = solver->run;
    run->job.long_run = engine_first_vector(solver->engine);
    run->job.long_run_scale = result->scale;
    run->job.long_run_errors = result->errors;
    run->job.long_run_omega = result->omega;
    run->job.long_run_passes = engine_facts(solver->engine)->passes;
    run->job.may_narrow = run->settings.solve.may_narrow;
    run->job.needed_levels = result->method && strcmp(result->method, "aggregation") == 0;
}

static bool keep_long_run(StoredSolver *solver, LongRunResult *result, Error *error) {
    Run *run = solver->run;
    use_long_run(solver, result);
    vector_entries_free(&run->vectors);
    run_keep_long_run(run, result);
    return engine_save(solver->engine, run->job.long_run, run->part.offset, error);
}

static bool solve_long_run(StoredSolver *solver, Error *error) {
    Run *run = solver->run;
    LongRunProblem problem = run_long_run_problem(run);
    SolveSettings settings = run->settings.solve;
    settings.epsilon = query_long_run_epsilon(&run->job, settings.epsilon);
    problem.settings = &settings;
    LongRunResult result = {0};
    if (run->kept.converged) {
        result = run->kept;
        run->kept.errors = NULL;
    }
    bool ok =
        result.converged ||
        run_absorb_stop(
            run, long_run_solve(&problem, solver->engine, engine_first_vector(solver->engine), &result, error), error);
    solver->long_run_sweeps = engine_facts(solver->engine)->passes;
    run->part.has_values |= solver->long_run_sweeps > (ok ? 0 : 1); /* a method that refuses has only read the chain */
    ok = ok && keep_long_run(solver, &result, error);
    memory_free(result.errors);
    return ok;
}

static bool keep_distribution(void *context, const char *name, Vector *distribution, const BlockError *errors,
                              Error *error) {
    StoredSolver *solver = context;
    Run *run = solver->run;
    uint64_t offset = 0;
    if (run_leads(run) && !part_add_region(&run->part, &offset, error))
        return false;
    double agreed = (double)offset;
    network_reduce(run->network, REDUCE_MAXIMUM, &agreed, 1);
    if (!engine_save(solver->engine, distribution, (uint64_t)agreed, error))
        return false;
    BlockError *copy = errors ? memory_copy(errors, run->input.plan.blocks.count, sizeof *errors) : NULL;
    ARRAY_PUSH(run->vectors, (VectorEntry){memory_string(name), run->part.region_count - 1, 1, copy});
    return true;
}

/* Goes on from a copy of the vector, which takes its place only if it converges. */
static bool improve_long_run(StoredSolver *solver, Error *error) {
    Run *run = solver->run;
    SolveSettings settings = run->settings.solve;
    uint64_t limit = solver->long_run_sweeps * MORE_SWEEPS + LEAST_SWEEPS;
    settings.epsilon = fmin(fmax(settings.epsilon * TIGHTER, LEAST_EPSILON), settings.epsilon);
    settings.max_sweeps = settings.max_sweeps ? LESSER(settings.max_sweeps, limit) : limit;
    settings.log_path = NULL;
    progress_note("the proved bounds are still wide; solving on, to an error of %.0e", settings.epsilon);
    Workspace work = work_start(solver->engine, error);
    LongRunProblem problem = run_long_run_problem(run);
    problem.settings = &settings;
    Vector *copy = work_copy(&work, run->job.long_run);
    LongRunResult result = {0};
    bool is_better =
        work_ok(&work) && long_run_solve(&problem, solver->engine, copy, &result, error) && result.converged;
    run->part.first.is_stored = false;
    if (is_better)
        WORK_SET(&work, run->job.long_run, {1, copy});
    if (is_better && work_ok(&work))
        keep_long_run(solver, &result, error);
    else /* over any checkpoint of the copy */
        engine_save(solver->engine, run->job.long_run, run->part.offset, work_ok(&work) ? error : &(Error){0});
    memory_free(result.errors);
    WORK_FREE(&work, copy);
    return work_ok(&work);
}

static bool certify_means(StoredSolver *solver, Error *error) {
    Run *run = solver->run;
    run->job.is_first_try = true;
    bool ok = query_certify(&run->job, &run->answers, &run->wide_means, error);
    run->job.is_first_try = false;
    if (!ok || run->wide_means.count == 0)
        return ok;
    run->wide_means.count = 0;
    return improve_long_run(solver, error) && query_certify(&run->job, &run->answers, &run->wide_means, error);
}

static bool answer_questions(StoredSolver *solver, Error *error) {
    Run *run = solver->run;
    RunCheckpointer checkpointer = checkpointer_of(run);
    run->job.checkpointer = &checkpointer.checkpointer;
    run->in_queries = true;
    bool converged = true;
    bool ok = query_answer(&run->job, &run->answers, &converged, error) && certify_means(solver, error) &&
              (!converged || sensitivity_answer(&run->job, &run->answers, error)) &&
              query_distributions(&run->job, keep_distribution, solver, &converged, error);
    run->job.checkpointer = NULL;
    run->report.converged = ok && converged && run->wide_means.count == 0;
    return run_absorb_stop(run, ok, error);
}

static void count_costs(StoredSolver *solver) {
    SolveReport *report = &solver->run->report;
    EngineCounts counts = engine_counts(solver->engine);
    double traffic[] = {(double)counts.disk.bytes_read, (double)counts.disk.bytes_written};
    network_reduce(solver->run->network, REDUCE_SUM, traffic, COUNT_OF(traffic));
    report->storage = counts.storage;
    report->threads = engine_facts(solver->engine)->threads;
    report->sweeps = engine_facts(solver->engine)->passes;
    report->matrix_bytes = solver->run->input.file.file_size;
    report->bytes_read = (uint64_t)traffic[0];
    report->bytes_written = (uint64_t)traffic[1];
    report->peak_memory_bytes = counts.disk.own_bytes;
    report->sweep_seconds = counts.sweep_seconds;
    report->compute_seconds = counts.compute_seconds;
    report->disk_wait_seconds = counts.disk_wait_seconds;
    report->rank_wait_seconds = counts.rank_wait_seconds;
    report->compute_wait_seconds = counts.disk.idle_seconds;
    report->decompress_seconds = counts.disk.decompress_seconds;
    progress_detail("DiskIO used %s", counts.disk.batched ? "io_uring" : "plain reads and writes");
}

static void stop_engine(StoredSolver *solver) {
    engine_stop(solver->engine);
    for (size_t side = 0; side < MOST_MATRICES; side++)
        msr_stored_free(&solver->matrices[side]);
    msr_close(&solver->transpose);
    division_free(&solver->division);
}

bool run_solve_aside(Run *run, Error *error) {
    StoredSolver solver = {.run = run};
    bool long_run = query_needs_long_run(&run->job), ok = start_engine(&solver, long_run, error);
    LongRunResult result = {0};
    if (ok && long_run) {
        LongRunProblem problem = run_long_run_problem(run);
        ok = long_run_solve(&problem, solver.engine, engine_first_vector(solver.engine), &result, error);
        use_long_run(&solver, &result);
    }
    ok = ok && ((long_run && !result.converged) || query_answer(&run->job, &run->answers, &(bool){true}, error));
    run->report.sweeps = ok ? engine_facts(solver.engine)->passes : 0;
    memory_free(result.errors);
    stop_engine(&solver);
    return ok;
}

bool run_solve_stored(Run *run, Error *error) {
    StoredSolver solver = {.run = run};
    bool long_run = query_needs_long_run(&run->job) || run->part.has_values;
    run->report = (SolveReport){.converged = true, .method = "none"};
    bool ok =
        (!run->settings.query.certify || query_bound_rates(&run->job, error)) && start_engine(&solver, long_run, error);
    double started = machine_seconds();
    ok = ok && (!long_run || solve_long_run(&solver, error)) &&
         (!run->report.converged || answer_questions(&solver, error));
    run->report.solve_seconds = machine_seconds() - started;
    ok = ok && (run_leads(run) || part_flush(&run->part, error));
    if (ok)
        count_costs(&solver);
    stop_engine(&solver);
    started = machine_seconds();
    ok = ok && (!run->report.converged || run_take_differences(run, error));
    run->report.solve_seconds += machine_seconds() - started;
    return ok;
}
