#include "common/reduce/reduce.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/progress.h"
#include "common/reduce/steps.h"

/* A reduced model has events that span more variables, so a smaller gain in states may be none in time. */
static const double CLEAR_GAIN = 2;

typedef struct {
    const ReduceOptions *options;
    Model smallest;
    bool is_counted, is_listable;
    CensusOutcome whole_outcome;
    ChainSize whole, size; /* the second is that of `smallest` */
} Reducer;

/* Confluence keeps the chain, and may be what makes it countable. */
static CensusOutcome count(Reducer *reducer, const Model *model, ChainSize *size) {
    Model ordered = model_copy(model);
    model_clear_properties(&ordered);
    Verbosity verbosity = progress_verbosity();
    progress_set_verbosity(LESSER(verbosity, VERBOSITY_NORMAL));
    bool is_ordered = reduce_confluence(&ordered);
    CensusOutcome outcome = census_take(&ordered, size, &reducer->is_listable);
    model_free(&ordered);
    if (is_ordered && outcome == CENSUS_TOO_SLOW) { /* its priorities tell interchangeable components apart */
        ordered = model_copy(model);
        outcome = census_take(&ordered, size, &reducer->is_listable);
        model_free(&ordered);
    }
    progress_set_verbosity(verbosity);
    return outcome;
}

static void try_step(Reducer *reducer, unsigned kind) {
    Model trial = model_copy(&reducer->smallest);
    double least_gain = reducer->options->is_forced ? 1 : CLEAR_GAIN;
    bool is_found = kind == REDUCED_SYMMETRY ? reduce_symmetry(&trial) > least_gain
                    : kind == REDUCED_GOAL   ? reduce_goal(&trial)
                                             : reduce_independence(&trial);
    if (is_found && !reducer->is_counted) {
        reducer->whole_outcome = count(reducer, &reducer->smallest, &reducer->whole);
        reducer->size = reducer->whole;
        reducer->is_counted = true;
    }
    /* Where counting has given up, there is nothing to compare with, and it may well give up again. */
    ChainSize size = reducer->size;
    CensusOutcome outcome = is_found ? reducer->whole_outcome : CENSUS_FAULTY;
    if (outcome == CENSUS_COUNTED || outcome == CENSUS_TOO_MANY)
        outcome = count(reducer, &trial, &size);
    double before = reducer->size.states.rough;
    if (outcome != CENSUS_FAULTY && (isnan(before) || size.states.rough * least_gain < before)) {
        trial.reduction.kinds |= kind;
        model_adopt(&reducer->smallest, &trial);
        reducer->size = size;
    }
    model_free(&trial);
}

static bool is_affordable(const Reducer *reducer) {
    uint64_t affordable = reducer->options->affordable;
    return affordable > 0 && (reducer->whole_outcome == CENSUS_TOO_SLOW || reducer->whole.states.exact <= affordable);
}

static void reduce_for_questions(Model *model, const ReduceOptions *options, unsigned allowed) {
    Reducer reducer = {options, .smallest = model_copy(model)};
    for (unsigned kind = 1; kind & REDUCED_FOR_QUESTIONS; kind *= 2)
        if (allowed & kind)
            try_step(&reducer, kind);
    if (reducer.smallest.reduction.kinds && !is_affordable(&reducer)) {
        model_adopt(model, &reducer.smallest);
        model->reduction.whole = reducer.whole;
    } else if (reducer.smallest.reduction.kinds) {
        if (reducer.whole_outcome == CENSUS_TOO_SLOW)
            count(&reducer, &reducer.smallest, &reducer.size);
        if (!isnan(reducer.size.states.rough))
            progress_note("--reduce always would solve only %s states, but its files would answer fewer new questions",
                          large_count_text(reducer.size.states).text);
    }
    model_free(&reducer.smallest);
}

/* The names are for memory_free. */
static bool parse_bounds(const TextList *texts, NamedLimits *limits, Error *error) {
    for (size_t i = 0; i < texts->count; i++) {
        const char *equals = strrchr(texts->items[i], '=');
        char *end = NULL;
        long limit = equals ? strtol(equals + 1, &end, 10) : 0;
        if (limit < 1 || limit > INT32_MAX / 2 || *end)
            return error_set(error, STATUS_BAD_USAGE, "--bound %s: write VARIABLE=N, with N from 1", texts->items[i]);
        ARRAY_PUSH(*limits, (NamedLimit){memory_format("%.*s", (int)(equals - texts->items[i]), texts->items[i]),
                                         (int32_t)limit});
    }
    return true;
}

bool reduce_model(Model *model, const ReduceOptions *options, Error *error) {
    NamedLimits limits = {0};
    bool ok = parse_bounds(&options->bounds, &limits, error);
    QuestionSurvey survey = model_survey_questions(model);
    if (ok && model->kind == MODEL_EVENTS && model->initial == EXPR_NONE) {
        if (!options->keeps_states)
            reduce_for_questions(model, options, survey.allowed);
        if (reduce_confluence(model))
            model->reduction.kinds |= REDUCED_CONFLUENCE;
        ok = !(survey.allowed & REDUCED_TRUNCATION) || reduce_truncation(model, &limits, error);
    }
    ARRAY_FREE(survey.queries);
    for (size_t i = 0; i < limits.count; i++)
        memory_free(limits.items[i].name);
    ARRAY_FREE(limits);
    return ok;
}
