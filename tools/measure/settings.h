/* The command line of measure. */
#ifndef STEADY_MEASURE_SETTINGS_H
#define STEADY_MEASURE_SETTINGS_H

#include "formats/selection/selection.h"

typedef struct {
    CommonSettings common;
    MeasureSelection selection;
    uint64_t top_count;
    const char *vector_name, *wider_path;
    bool json, csv, no_header, unconverged;
} Settings;

#endif
