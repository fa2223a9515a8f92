/* The options that say what to measure. A solver and `measure` take the same ones. */
#ifndef STEADY_SELECTION_SELECTION_H
#define STEADY_SELECTION_SELECTION_H

#include "formats/model/language.h"

typedef struct {
    PropertyOptions properties;
    TextList means, variances, distributions, throughputs;
    bool all_marginals, all_throughputs;
} MeasureSelection;

extern const Option selection_options[]; /* an OPTION_GROUP over Selection; it holds property_options */

/* Where anything is selected, it replaces the model's properties. */
bool selection_apply(Model *model, const MeasureSelection *selection, Error *error);
/* The second half of that: all but -p and --props. */
bool selection_add_measures(Model *model, const MeasureSelection *selection, Error *error);
bool selection_has_measures(const MeasureSelection *selection);
bool selection_is_empty(const MeasureSelection *selection);
void selection_free(MeasureSelection *selection);

#endif
