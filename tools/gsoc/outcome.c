/* Records how a solve ended, and tells the user. */
#include <stdio.h>
#include <string.h>

#include "common/base/progress.h"
#include "common/base/text.h"
#include "common/model/rounding.h"
#include "formats/report/report.h"
#include "formats/vector/answers.h"
#include "tools/gsoc/run.h"

bool run_absorb_stop(Run *run, bool ok, Error *error) {
    if (ok || error->status != STATUS_NOT_CONVERGED)
        return ok;
    run->stopped = *error;
    *error = (Error){0};
    return true;
}

void run_keep_long_run(Run *run, LongRunResult *result) {
    SolveReport *report = &run->report;
    bool known = result->scale > 0 && isfinite(result->scale);
    report->converged = result->converged && !run->stopped.status;
    report->is_stuck = result->is_stuck;
    report->error_estimate = known ? result->error_estimate : INFINITY;
    report->residual = known ? result->residual : INFINITY;
    snprintf(report->method, sizeof report->method, "%s", result->method ? result->method : "none");
    ARRAY_PUSH(run->vectors,
               (VectorEntry){memory_string(LONG_RUN_VECTOR), 0, known ? result->scale : 1, result->errors});
    result->errors = NULL;
}

/* Compute's resident peak has the shared pages in it. The figure is that of the largest rank. */
static void complete_report(Run *run) {
    SolveReport *report = &run->report;
    double peak = (double)(report->peak_memory_bytes + machine_resident_peak());
    network_reduce(run->network, REDUCE_MAXIMUM, &peak, 1);
    report->peak_memory_bytes = (uint64_t)peak;
    report->is_stuck =
        !report->converged && !run->stopped.status && (report->is_stuck || !run->settings.solve.max_sweeps);
    report->budget_bytes = memory_budget();
    report->max_sweeps = run->settings.solve.max_sweeps;
    report->epsilon = run->settings.solve.epsilon;
    report->ranks = run->network ? run->network->count : 1;
}

static bool has_long_run(const Run *run) {
    return run->vectors.count > 0 && strcmp(run->vectors.items[0].name, LONG_RUN_VECTOR) == 0;
}

static void print_summary(const Run *run) {
    const SolveReport *report = &run->report;
    if (report->converged && !has_long_run(run))
        progress_note("done after %s (%s) in %s", text_counted(report->sweeps, "sweep").text,
                      storage_names[report->storage], text_duration(report->solve_seconds).text);
    else if (report->converged)
        progress_note("converged after %s (%s, %s) in %s; estimated error %.1e",
                      text_counted(report->sweeps, "sweep").text, report->method, storage_names[report->storage],
                      text_duration(report->solve_seconds).text, report->error_estimate);
    progress_detail("Compute: %s computing, %s waiting for the disk, %s waiting for other ranks; %s a sweep",
                    text_duration(report->compute_seconds).text, text_duration(report->disk_wait_seconds).text,
                    text_duration(report->rank_wait_seconds).text, text_duration(report->sweep_seconds).text);
    progress_detail("DiskIO: %s waiting for Compute, %s decompressing; %s read, %s written; peak memory %s",
                    text_duration(report->compute_wait_seconds).text, text_duration(report->decompress_seconds).text,
                    text_size(report->bytes_read).text, text_size(report->bytes_written).text,
                    text_size(report->peak_memory_bytes).text);
}

static bool publish(Run *run, Error *error) {
    answers_encode(&run->answers, &run->part.answers);
    run->part.has_final_long_run = run->in_queries && has_long_run(run);
    bool ok = run->up_to_date || part_finish(&run->part, &run->report, &run->vectors, error);
    if (!ok)
        return false;
    if (!run->up_to_date)
        print_summary(run);
    if (!run->settings.json)
        return !run->report.converged || options_print_path(run->output, error);
    progress_clear();
    report_json(stdout, &run->chain.space, &run->report, NULL);
    return options_flush_output(error);
}

static bool explain_unfinished(const Run *run, Error *error) {
    const SolveReport *report = &run->report;
    error_set(error, STATUS_NOT_CONVERGED, "%s%snot converged after %s", run->stopped.message,
              run->stopped.status ? ": " : "", text_counted(report->sweeps, "sweep").text);
    if (!run->in_queries) {
        if (isfinite(report->error_estimate))
            error_append(error, " (estimated error %.1e)", report->error_estimate);
        error_append(error,
                     report->is_stuck ? "; running it again would not help, and --unconverged shows what %s has"
                                      : "; the work is kept in %s, and the same command goes on from there",
                     run->part.path);
        return false;
    }
    error_append(error, "; %s keeps %s%s", run->part.path, has_long_run(run) ? "the long-run vector and " : "",
                 text_counted(run->answers.answers.count, "answer").text);
    if (report->is_stuck)
        error_append(error, ", not all within -e; running it again would not help: give a larger -e, or a larger -m, "
                            "in which elimination may fit");
    else if (!run->stopped.status)
        error_append(error, ", not all within -e; give a larger --max-sweeps or -e");
    else if (run->has_snapshot)
        error_append(error, ", and the same command goes on from there and from %s", run->part.step_path);
    else
        error_append(error, ", and the same command starts again on the question that was in hand");
    return false;
}

static const char *property_with(Run *run, ExprId question) {
    const Model *model = &run->chain.model;
    const char *name = NULL;
    for (size_t p = 0; !name && p < model->properties.count; p++) {
        Needs needs = {0};
        needs_list_some(&needs, &run->chain.space, p, 1);
        for (size_t i = 0; i < needs.means.count; i++)
            name = needs.means.items[i].question == question ? model->properties.items[p].name : name;
        needs_free(&needs);
    }
    return name ? name : "a property";
}

static bool explain_wide_bounds(Run *run, Error *error) {
    Answer widest = {0};
    ExprId question = EXPR_NONE;
    double reached = 0;
    for (size_t i = 0; i < run->wide_means.count; i++) {
        const Answer *answer =
            answer_set_find(&run->answers, model_question_hash(&run->chain.model, run->wide_means.items[i]));
        double width = answer->error / fabs(answer->value);
        if (!(width < reached)) {
            widest = *answer;
            question = run->wide_means.items[i];
            reached = width;
        }
    }
    error_set(error, STATUS_NOT_CONVERGED,
              "the proved bounds would not narrow to -e %g: the long-run mean in '%.200s' lies within [%.17g, %.17g]",
              run->settings.solve.epsilon, property_with(run, question), widest.lower, widest.upper);
    if (run->wide_means.count > 1)
        error_append(error, " (the widest of %zu)", run->wide_means.count);
    if (run->job.rate_error > LOST_DIGITS * 4)
        error_append(error, "; a rate loses digits, and is known only to a relative %.0e", run->job.rate_error);
    if (run->settings.solve.max_sweeps)
        error_append(error, "; a larger --max-sweeps may narrow them");
    if (reached < 0.01)
        error_append(error, "; -e %g asks for no more than was proved", pow(10, ceil(log10(2 * reached))));
    else
        error_append(error, "; leave out --certify for an estimate with no proof");
    error_append(error, "; --unconverged shows every measure in %s with its proved error", run->part.path);
    return false;
}

bool run_conclude(Run *run, Error *error) {
    const SolveReport *report = &run->report;
    if (!run->up_to_date)
        complete_report(run);
    if (run_leads(run) && !publish(run, error))
        return false;
    if (run->up_to_date || report->converged)
        return true;
    return run->wide_means.count > 0 && !run->stopped.status ? explain_wide_bounds(run, error)
                                                             : explain_unfinished(run, error);
}
