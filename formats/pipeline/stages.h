/* Each tool's part in one point. Private to this folder. */
#ifndef STEADY_PIPELINE_STAGES_H
#define STEADY_PIPELINE_STAGES_H

#include "formats/pipeline/pipeline.h"

typedef struct {
    char *base;
    char *made[STAGE_MEASURE]; /* the output of each stage */
    char *part;                /* an unfinished solve */
    char *bounds;              /* those of a truncation, once they have had to grow */
} PointFiles;

PointFiles point_files_name(const char *base);
void point_files_free(PointFiles *files);

typedef struct {
    Pipeline *pipeline;
    const char *constants;
    PointFiles files;
    bool reused[STAGE_GSOC];
    unsigned reductions;
    bool has_wider_bounds; /* measure has printed nothing, and the point is to be solved again */
} PointRun;

/* These three skip a tool whose output is fresh. */
int stage_make_model(PointRun *run);
int stage_make_plan(PointRun *run);
int stage_make(PointRun *run, PipelineStage stage); /* for reach and msrpack */

int stage_show_plan(PointRun *run);
int stage_solve(PointRun *run, const char *start); /* `start` may be NULL */
int stage_measure(PointRun *run, bool is_unconverged, int output);

/* A private folder has no stamps and no syncs until it has to be kept. This makes up for them. */
void stage_make_lasting(const PipelineJob *job, const PointFiles *files);

#endif
