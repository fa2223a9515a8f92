#include "tools/gsoc/settings.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_THREADS = 1024 };

static const Option gsoc_options[] = {
    {"output", 'o', OPTION_TEXT, offsetof(Settings, output), .value_name = "FILE",
     .help = "write the solution here (default: the input's name with .vec)"},
    {.kind = OPTION_GROUP, .offset = offsetof(Settings, selection), .group = selection_options},
    {.kind = OPTION_GROUP, .offset = offsetof(Settings, solve), .group = solve_options},
    {.kind = OPTION_GROUP, .offset = offsetof(Settings, query), .group = query_options},
    {"threads", 'j', OPTION_COUNT, offsetof(Settings, threads), .value_name = "N",
     .help = "compute on N threads (default: STEADY_THREADS, else the cores that we may use)"},
    {"max-time", 0, OPTION_DURATION, offsetof(Settings, max_seconds), .value_name = "TIME",
     .help = "save the work and exit with status 3 after this long, as in 90s, 15m or 2h"},
    {"start", 0, OPTION_TEXT, offsetof(Settings, start), .value_name = "FILE",
     .help = "start from this solution of a model with the same states"},
    {"storage", 0, OPTION_CHOICE, offsetof(Settings, storage), .choices = storage_names,
     .help = "what stays on disk during a sweep (default: as planned)"},
    {"scratch", 0, OPTION_TEXT, offsetof(Settings, scratch_directory), .value_name = "DIR",
     .help = "keep working files here (default: beside the output)"},
    {"on-the-fly", 0, OPTION_FLAG, offsetof(Settings, on_the_fly),
     .help = "use no stored matrix: take rows from the model; the input may be a .plan"},
    {"kernel", 0, OPTION_CHOICE, offsetof(Settings, kernel), .choices = kernel_names, .default_text = "auto",
     .help = "the instruction set for the arithmetic"},
    {"json", 0, OPTION_FLAG, offsetof(Settings, json), .help = "print a report in JSON in place of the path"},
    {0},
};

static const Command gsoc_command = {.operands = "[FILE.msr]",
                                     .summary = "Solve a Markov chain, in memory or out of core.",
                                     .most_operands = 1,
                                     .reads_path = true,
                                     .options = gsoc_options};

static bool choose_threads(Settings *settings, Error *error) {
    const char *text = getenv("STEADY_THREADS");
    if (!settings->threads && text && *text) {
        settings->threads = text[strspn(text, "0123456789")] ? 0 : strtoull(text, NULL, 10);
        if (!settings->threads)
            return error_set(error, STATUS_BAD_USAGE, "STEADY_THREADS must be a whole number above 0, not '%s'", text);
    }
    return settings->threads <= MOST_THREADS ||
           error_set(error, STATUS_BAD_USAGE, "at most %d threads can be used; give a smaller -j", MOST_THREADS);
}

bool settings_parse(Settings *settings, int argc, char **argv, Error *error) {
    return options_parse(&gsoc_command, argc, argv, settings, error) && choose_threads(settings, error) &&
           (kernel_choose(settings->kernel) ||
            error_set(error, STATUS_BAD_USAGE, "this processor lacks %s; leave out --kernel",
                      kernel_names[settings->kernel]));
}

Hash settings_hash(const Settings *settings, bool flat, Storage forced_by_plan) {
    const SolveSettings *solve = &settings->solve;
    const double numbers[] = {solve->direction,
                              solve->stop,
                              solve->omega,
                              (double)solve->inner,
                              settings->kernel,
                              settings->on_the_fly,
                              settings->storage ? settings->storage : forced_by_plan,
                              settings->start != NULL,
                              flat};
    const char *method = solve->method ? solve->method : "";
    Hash hash = hash_extend(hash_bytes(numbers, sizeof numbers), method, strlen(method));
    return solve->precision ? hash_extend(hash, solve->precision, strlen(solve->precision)) : hash;
}

void settings_free(Settings *settings) {
    selection_free(&settings->selection);
    ARRAY_FREE(settings->query.times);
    ARRAY_FREE(settings->common.operands);
}
