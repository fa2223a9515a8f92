#include "tools/measure/bounds.h"

#include <string.h>

#include "common/base/output.h"
#include "common/base/progress.h"
#include "common/explicit/unbounded.h"

/* A strain is the relative error that one bound gives an answer. */
static const double GRAVE_STRAIN = 0.1;
/* How far to grow: while the answers say nothing yet, and once they only lack digits. */
static const double WIDEST_IN_THE_DARK = 2e5, MOST_STATES_IN_THE_DARK = 4e6, MOST_STATES = 2e8;

static const Variable *bounded_variable(const Model *model, size_t bound) {
    return model_bounded_variable(model, &model->reduction.bounds.items[bound]);
}

/* In a geometric tail, the digits that are right grow in proportion to the bound. */
static double growth_for(double strain, double aim, size_t strained) {
    double most = pow(4, 1 / sqrt((double)strained));
    return strain >= 1 ? most : fmin(fmax(1.1 * log(aim / 1e3) / log(strain / 1e3), 1.2), most);
}

static bool write_bounds(const char *path, const char *text, Error *error) {
    OutputFile file = {0};
    bool ok = output_open(&file, path, error) &&
              file_write_at(file.descriptor, text, strlen(text), 0, file.path, error) && output_commit(&file, error);
    output_close(&file);
    return ok;
}

bool bounds_judge(const SolvedChain *solution, const char *wider_path, bool *is_deferred, Error *error) {
    const Model *model = &solution->chain.model;
    const double *strains = solution->evaluation.strains;
    size_t count = model->reduction.bounds.count, strained = 0, worst = 0;
    double aim = solution->file.report.epsilon / (double)(2 * count),
           states = (double)solution->chain.space.state_count;
    for (size_t i = 0; i < count; i++) {
        strained += strains[i] > aim;
        worst = strains[i] > strains[worst] ? i : worst;
    }
    if (strained == 0 || !solution->file.report.converged)
        return true;
    char *text = memory_string("");
    int32_t wanted = 0, limit = model->reduction.bounds.items[worst].limit;
    for (size_t i = 0; i < count; i++) {
        double old = model->reduction.bounds.items[i].limit;
        double next =
            fmax(fmin(ceil(old * (strains[i] > aim ? growth_for(strains[i], aim, strained) : 1)), WIDEST_BOUND), old);
        char *longer = memory_format("%s%s=%.0f\n", text, bounded_variable(model, i)->name, next);
        memory_free(text);
        text = longer;
        states *= next / old;
        wanted = i == worst ? (int32_t)next : wanted;
    }
    const char *name = bounded_variable(model, worst)->name;
    bool is_grave = strains[worst] > GRAVE_STRAIN, ok = true;
    bool may_grow = wanted > limit && (is_grave ? wanted <= WIDEST_IN_THE_DARK && states <= MOST_STATES_IN_THE_DARK
                                                : states <= MOST_STATES);
    if ((*is_deferred = may_grow && wider_path))
        ok = write_bounds(wider_path, text, error);
    else if (is_grave && !may_grow)
        ok = error_at(error, model->source, 0, 0,
                      "%s seems to drift off: the answers still depend on its bound of %d; bound it in the model, or "
                      "give a larger --bound",
                      name, limit);
    else
        progress_warn("the bound of %d on %s adds a relative error of %.1e; try --bound %s=%d", limit, name,
                      strains[worst], name, GREATER(wanted, limit + limit / 2));
    memory_free(text);
    return ok;
}

static bool is_a_count(const Model *model, const Variable *variable) {
    enum { FEWEST_VALUES = 8 };
    bool is_ours = variable->name[0] == '#';
    for (size_t i = 0; i < model->reduction.bounds.count; i++)
        is_ours |= bounded_variable(model, i) == variable;
    return !is_ours && !variable_is_open(variable) && (int64_t)variable->high - variable->low >= FEWEST_VALUES;
}

static const VectorSum *at_top(VectorSums *sums, uint32_t v) {
    const Model *model = sums->space->model;
    ExprId top = expr_constant(model->pool, TYPE_INT, model->variables.items[v].high);
    return vector_sums_item(sums, expr_binary(model->pool, OP_EQUAL, expr_variable(model->pool, TYPE_INT, v), top),
                            false);
}

bool bounds_tell_of_declared(SolvedChain *solution, Error *error) {
    enum { MOST_VARIABLES = 256 };
    const double noticeable = 1e-4;
    const Model *model = &solution->chain.model;
    uint32_t count =
        solution->evaluation.vector && model->variables.count <= MOST_VARIABLES ? (uint32_t)model->variables.count : 0;
    VectorSums sums = {.space = &solution->chain.space};
    for (uint32_t v = 0; v < count; v++)
        if (is_a_count(model, &model->variables.items[v]))
            at_top(&sums, v);
    bool ok = !vector_sums_are_waiting(&sums) || vector_sums_run(&sums, solution->evaluation.vector, error);
    for (uint32_t v = 0; ok && v < count; v++) {
        const Variable *variable = &model->variables.items[v];
        double probability =
            is_a_count(model, variable) ? compensated_total(at_top(&sums, v)->mean.sum) / sums.mass : 0;
        if (probability > noticeable)
            progress_detail("%s is at its bound of %d with probability %.2g; if the real count has none, this one cuts "
                            "its distribution off",
                            variable->name, variable->high, probability);
    }
    vector_sums_free(&sums);
    return ok;
}
