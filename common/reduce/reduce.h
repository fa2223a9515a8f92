/* Replaces a model by a smaller one that gives the same answers to its properties. */
#ifndef STEADY_REDUCE_REDUCE_H
#define STEADY_REDUCE_REDUCE_H

#include "common/base/options.h"
#include "common/model/model.h"

typedef struct {
    bool is_forced;      /* reduce whatever the gain */
    bool keeps_states;   /* merge and drop none */
    uint64_t affordable; /* a chain of up to this many states is left whole, since its files may get other questions */
    TextList bounds;     /* as typed: the least limits of unbounded variables */
} ReduceOptions;

/* Records what was done in model->reduction. Faults of the model are left for the search of its states to report. */
bool reduce_model(Model *model, const ReduceOptions *options, Error *error);

#endif
