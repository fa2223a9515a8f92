/* Chooses how many bits each variable gets in a packed state, when its bounds show only as the search goes on. */
#ifndef STEADY_EXPLICIT_WIDTHS_H
#define STEADY_EXPLICIT_WIDTHS_H

#include "common/model/model.h"
#include "common/space/packing.h"

/* Fills a zeroed packing that holds `state` and, unless `old` is NULL, all that the old one does. Every widening costs
 * a pass over the states, so it gives more room the more `widenings` there have been. */
void widths_choose(Packing *packing, const Model *model, const Packing *old, const int32_t *state, unsigned widenings);

#endif
