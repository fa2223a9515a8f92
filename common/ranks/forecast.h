/* What a division will cost, by playing its forward sweep through on a model of the machines and the network. */
#ifndef STEADY_RANKS_FORECAST_H
#define STEADY_RANKS_FORECAST_H

#include "common/ranks/division.h"

/* A rank pays for each state and entry, and for each task. A message arrives after the latency, and both of its ends
 * are busy for as long as its bytes take. */
#define STATE_SECONDS 2e-9
#define ENTRY_SECONDS 0.3e-9
#define TASK_SECONDS 30e-6
#define LATENCY_SECONDS 2e-6
#define NETWORK_BYTES_A_SECOND 12.5e9

typedef struct {
    double seconds, speedup;
    double balance;       /* the largest rank's work, over the mean */
    double critical_path; /* the longest chain of tasks that wait for each other, as a share of all the work */
    uint64_t traffic_bytes;
} Forecast;

double forecast_page_seconds(const PageGraph *graph, PageIndex page);
double forecast_pages_seconds(const PageGraph *graph, PageIndex first, PageIndex end);
Forecast forecast_sweep(const Division *division, const PageGraph *graph);
/* For the division that the solver would choose. */
bool forecast_ranks(Forecast *forecast, const Blocks *blocks, const BlockGraph *graph, Space *space,
                    unsigned rank_count, uint64_t budget_bytes, Error *error);

#endif
