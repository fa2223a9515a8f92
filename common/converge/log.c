#include "common/converge/log.h"

#include <errno.h>
#include <inttypes.h>

#include "common/base/machine.h"

static bool flush_log(const ConvergenceLog *self, Error *error) {
    return fflush(self->file) == 0 || error_system(error, errno, "cannot write %s", self->settings->log_path);
}

bool convergence_log_open(ConvergenceLog *self, const ChainFacts *facts, const SolveSettings *settings, Error *error) {
    const char *path = settings->log_path;
    *self = (ConvergenceLog){.facts = facts,
                             .settings = settings,
                             .progress = {.task = "solving", .unit = "sweeps"},
                             .started = machine_seconds(),
                             .reference_error = INFINITY};
    if (!path || !facts->is_first_rank)
        return true;
    self->file = fopen(path, facts->passes > 0 ? "ae" : "we");
    if (!self->file)
        return error_system(error, errno, "cannot write %s", path);
    if (ftell(self->file) <= 0)
        fputs("sweep,seconds,method,change,relative_change,error_estimate\n", self->file);
    return flush_log(self, error);
}

/* The pass at which the goal will be reached at the rate so far, or 0. */
static double expected_passes(ConvergenceLog *self, double estimate, double goal) {
    uint64_t passes = self->facts->passes;
    if (!(estimate < self->reference_error) || self->reference_error > 1) {
        self->reference_pass = passes;
        self->reference_error = estimate;
        return 0;
    }
    double rate = log(self->reference_error / estimate) / (double)(passes - self->reference_pass);
    return (double)passes + ceil(fmax(log(estimate / goal), 0) / rate);
}

bool convergence_log_step(ConvergenceLog *self, const char *method, BlockChange change, double estimate, double goal,
                          Error *error) {
    if (!self->facts->is_first_rank)
        return true;
    char remark[80], estimate_text[32] = "";
    double moved = change.change / change.mass;
    if (isfinite(estimate)) {
        snprintf(estimate_text, sizeof estimate_text, "%.6g", estimate);
        snprintf(remark, sizeof remark, "%s, error %.1e", method, estimate);
    } else {
        snprintf(remark, sizeof remark, "%s, change %.1e", method, moved);
    }
    double distance = self->settings->stop == STOP_CHANGE ? change.relative_change : estimate;
    progress_update(&self->progress, (double)self->facts->passes, expected_passes(self, distance, goal), remark);
    if (!self->file)
        return true;
    fprintf(self->file, "%" PRIu64 ",%.6f,%s,%.6g,%.6g,%s\n", self->facts->passes, machine_seconds() - self->started,
            method, moved, change.relative_change, estimate_text);
    return flush_log(self, error);
}

void convergence_log_close(ConvergenceLog *self) {
    progress_clear();
    if (self->file)
        fclose(self->file);
    self->file = NULL;
}
