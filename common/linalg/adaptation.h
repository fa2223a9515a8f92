/* Whether the corrections of a refinement use levels, and which. */
#ifndef STEADY_LINALG_ADAPTATION_H
#define STEADY_LINALG_ADAPTATION_H

#include "common/linalg/refinement.h"

/* The passes of one correction: by sweeps, before the levels are tried, whose building takes about as long; and by
 * levels, before its gain is looked at. */
enum { SWEEP_PASSES = 48, LEVEL_PASSES = 90 };

uint64_t adaptation_delay_end(const Workspace *work); /* for a refinement that starts now */
/* The pass at which x has had enough sweeps to warm up, and may go to the levels as it is. */
uint64_t adaptation_last_warming(const Refinement *refinement, uint64_t last_pass);
/* Call with each new misfit. Where the last correction was a trial that has failed, x is as it was before. */
bool adaptation_takes_back(Refinement *refinement, double misfit);
/* Call before each correction of `subject`, with the factor by which the last one has cut the misfit. */
void adaptation_judge(Refinement *refinement, const Vector *subject, bool was_cut_short, double gain,
                      uint64_t last_pass);
uint64_t adaptation_passes(const Refinement *refinement);          /* for the next correction */
void adaptation_shape(Refinement *refinement, uint64_t last_pass); /* x, on SIDE_INFLOW */
/* Frees the system's levels and fixed states, or leaves them spare. */
void adaptation_end(Refinement *refinement);
void spare_levels_free(SpareLevels *spare, Workspace *work);

#endif
