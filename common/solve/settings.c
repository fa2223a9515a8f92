/* The options of a long-run solve, and the table of methods. */
#include "common/solve/long_run.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/suggestion.h"
#include "common/solve/methods.h"

static const double DEFAULT_EPSILON = 1e-6;
static const char *const direction_names[] = {"auto", "forward", "backward", "alternate", NULL};
static const char *const stop_names[] = {"error", "change", NULL};
static const char *const precision_names[] = {"auto", "double", NULL};
/* For --help and completion. The last three are for --on-the-fly, and are no Methods. */
static const char *const method_names[] = {
    "auto",     "gs",        "sor",   "block-gs", "power", "jacobi", "jor", "pseudo-gs", "bicg", "cgnr", "cgs",
    "bicgstab", "bicgstab2", "tfqmr", "ai",       "air",   "gth",    "lu",  "column-gs", "ags",  "mags", NULL};
static const Method *const methods[] = {&auto_method,      &gs_method,     &sor_method, &block_gs_method,
                                        &power_method,     &jacobi_method, &jor_method, &pseudo_gs_method,
                                        &bicg_method,      &cgnr_method,   &cgs_method, &bicgstab_method,
                                        &bicgstab2_method, &tfqmr_method,  &ai_method,  &air_method,
                                        &gth_method,       &lu_method,     NULL};

const Option solve_options[] = {
    {.name = "method",
     .kind = OPTION_TEXT,
     .offset = offsetof(SolveSettings, method),
     .value_name = "NAME",
     .choices = method_names,
     .help = "how to solve (default auto); see steady-methods(7)"},
    {.name = "direction",
     .kind = OPTION_CHOICE,
     .offset = offsetof(SolveSettings, direction),
     .choices = direction_names,
     .help = "the order of a sweep; auto follows the flow of probability"},
    {.name = "epsilon",
     .letter = 'e',
     .kind = OPTION_REAL,
     .offset = offsetof(SolveSettings, epsilon),
     .value_name = "EPS",
     .help = "the relative error to reach (default 1e-6)"},
    {.name = "stop",
     .kind = OPTION_CHOICE,
     .offset = offsetof(SolveSettings, stop),
     .choices = stop_names,
     .help = "stop on the estimated error (the default), or on the largest relative change"},
    {.name = "precision",
     .kind = OPTION_TEXT,
     .value_name = "WHICH",
     .offset = offsetof(SolveSettings, precision),
     .choices = precision_names,
     .help = "auto lets sweeps use 32 bits on the way (default: auto, but double under a named --method)"},
    {.name = "max-sweeps",
     .kind = OPTION_COUNT,
     .offset = offsetof(SolveSettings, max_sweeps),
     .value_name = "N",
     .help = "stop after N passes over the matrix, and keep the work"},
    {.name = "omega",
     .kind = OPTION_REAL,
     .offset = offsetof(SolveSettings, omega),
     .value_name = "W",
     .help = "a fixed relaxation factor, between 0 and 2"},
    {.name = "inner",
     .kind = OPTION_COUNT,
     .offset = offsetof(SolveSettings, inner),
     .value_name = "N",
     .help = "passes over each block in a sweep of block-gs"},
    {.name = "log",
     .kind = OPTION_TEXT,
     .offset = offsetof(SolveSettings, log_path),
     .value_name = "FILE.csv",
     .help = "record each sweep"},
    {0},
};

const Method *method_named(const char *name) {
    size_t place = 0;
    while (methods[place] && strcmp(methods[place]->name, name) != 0)
        place++;
    return methods[place];
}

static bool refuse_method(const char *name, Error *error) {
    for (size_t i = 0; method_names[i]; i++)
        if (strcmp(method_names[i], name) == 0)
            return error_set(error, STATUS_BAD_USAGE, "--method %s works only with --on-the-fly", name);
    Suggestion suggestion = {.typed = name};
    for (size_t i = 0; methods[i]; i++)
        suggestion_offer(&suggestion, methods[i]->name);
    error_set(error, STATUS_BAD_USAGE, "unknown method '%s'", name);
    if (suggestion.best)
        error_append(error, "; did you mean '%s'?", suggestion.best);
    for (size_t i = 0; methods[i]; i++)
        error_append(error, "%s%s", i == 0 ? "\nthe methods are " : ", ", methods[i]->name);
    return false;
}

static bool refuse_option(const Method *method, bool omega, Error *error) {
    error_set(error, STATUS_BAD_USAGE, "--method %s takes no --%s; it is for", method->name, omega ? "omega" : "inner");
    const char *separator = " ";
    for (size_t i = 0; methods[i]; i++)
        if (omega ? methods[i]->takes_omega : methods[i]->takes_inner) {
            error_append(error, "%s%s", separator, methods[i]->name);
            separator = ", ";
        }
    return false;
}

/* 0 where the model sets none that makes sense. */
static double model_number(const Model *model, const char *name) {
    const char *text = model_default(model, name);
    double value = text ? strtod(text, NULL) : 0;
    return value > 0 && value < 1e18 ? value : 0;
}

bool solve_settings_complete(SolveSettings *settings, const Model *model, Error *error) {
    if (!settings->method) {
        settings->method = model_default(model, "method");
        settings->method_from_model = settings->method != NULL;
    }
    if (!settings->method)
        settings->method = auto_method.name;
    const Method *method = method_named(settings->method);
    if (!method)
        return refuse_method(settings->method, error);
    if (settings->precision && strcmp(settings->precision, "auto") != 0 && strcmp(settings->precision, "double") != 0)
        return error_set(error, STATUS_BAD_USAGE, "--precision must be auto or double, not '%s'", settings->precision);
    settings->may_narrow = settings->precision ? strcmp(settings->precision, "auto") == 0 : method == &auto_method;
    if (settings->omega != 0 && !method->takes_omega)
        return refuse_option(method, true, error);
    if (settings->inner != 0 && !method->takes_inner)
        return refuse_option(method, false, error);
    if (settings->omega == 0 && method->takes_omega)
        settings->omega = model_number(model, "omega");
    if (settings->max_sweeps == 0)
        settings->max_sweeps = (uint64_t)model_number(model, "max-sweeps");
    if (settings->epsilon == 0)
        settings->epsilon = model_number(model, "epsilon");
    if (settings->epsilon == 0)
        settings->epsilon = DEFAULT_EPSILON;
    if (settings->epsilon >= 1)
        return error_set(error, STATUS_BAD_USAGE, "-e is a relative error, and must be below 1; try -e 1e-6");
    if (settings->omega >= 2)
        return error_set(error, STATUS_BAD_USAGE, "--omega must be below 2, or the sweeps diverge");
    if (settings->inner > UINT16_MAX)
        return error_set(error, STATUS_BAD_USAGE, "--inner must be at most %d", UINT16_MAX);
    return true;
}

bool long_run_needs_outflow(const SolveSettings *settings) {
    const Method *method = method_named(settings->method);
    return method && method->needs_outflow;
}

bool long_run_has_inner_passes(const SolveSettings *settings) {
    const Method *method = method_named(settings->method);
    return method && method->takes_inner;
}
