/* gen's part in reducing a model: when to, and for which questions. */
#ifndef STEADY_GEN_REDUCING_H
#define STEADY_GEN_REDUCING_H

#include "formats/selection/selection.h"

typedef struct {
    enum { REDUCE_AUTO, REDUCE_ALWAYS, REDUCE_NEVER } mode;
    bool keeps_states;
    TextList bounds;
} ReducingSettings;

extern const Option reducing_options[]; /* an OPTION_GROUP over ReducingSettings */

bool reducing_take_default(ReducingSettings *settings, Error *error); /* before the options are read */

/* The model has its properties. Where it is reduced for its questions, the selected measures become properties too. */
bool reducing_apply(Model *model, const ReducingSettings *settings, const MeasureSelection *selection,
                    const char *output, Error *error);

#endif
