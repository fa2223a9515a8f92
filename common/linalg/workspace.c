#include "common/linalg/workspace.h"

#include <float.h>
#include <math.h>

#include "common/base/simd.h"

Vector *work_vector(Workspace *work) {
    return work_ok(work) ? engine_vector(work->engine, work->error) : NULL;
}

Vector *work_vector_like(Workspace *work, const Vector *other) {
    return work_ok(work) && engine_is_narrow(other) ? engine_narrow_vector(work->engine, work->error)
                                                    : work_vector(work);
}

void work_free_each(Workspace *work, Vector *const *vectors, size_t count) {
    for (size_t i = 0; i < count; i++)
        engine_vector_free(work->engine, vectors[i]);
}

static bool may_run(const Workspace *work, const Pass *pass) {
    if (work_ok(work))
        return true;
    for (size_t i = 0; i < pass->sum_count; i++)
        pass->sums[i] = 0;
    for (size_t i = 0; i < pass->maximum_count; i++)
        pass->maxima[i] = 0;
    return false;
}

void work_visit(Workspace *work, Pass pass) {
    if (may_run(work, &pass))
        engine_visit(work->engine, &pass, work->error);
}

void work_gather(Workspace *work, Side side, Vector *x, Pass pass) {
    if (may_run(work, &pass))
        engine_gather(work->engine, side, x, &pass, work->error);
}

BlockChange work_sweep(Workspace *work, Sweep sweep) {
    BlockChange change = {0};
    if (work_ok(work))
        engine_sweep(work->engine, &sweep, &change, work->error);
    return change;
}

int pass_enlist(Pass *pass, Vector *vector, Access access) {
    if (!vector)
        return NO_OPERAND;
    int at = 0;
    while (pass->operands[at].vector && pass->operands[at].vector != vector)
        at++;
    pass->operands[at] = (Operand){vector, pass->operands[at].access | access};
    return at;
}

/* Operand 0 becomes the constant plus the sum of weight times operand. */
typedef struct {
    double constant, weights[MOST_OPERANDS];
} Weights;

enum { LANES = 4, FLOAT_LANES = 8 };
typedef float EightFloats __attribute__((vector_size(FLOAT_LANES * sizeof(float)), aligned(sizeof(float)), may_alias));
typedef double FourLanes __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double)), may_alias));

/* An operand with no weight is not read, since it may be undefined. */
WIDE static void combine_block(const Visit *visit, void *context) {
    const Weights sum = *(const Weights *)context;
    const double *from[MOST_OPERANDS];
    double *to = visit->values[0], weights[MOST_OPERANDS];
    size_t count = 0, k = 0, size = visit->size;
    for (size_t i = sum.weights[0] == 0; visit->values[i]; i++) {
        from[count] = visit->values[i];
        weights[count++] = sum.weights[i];
    }
    for (; k + LANES <= size; k += LANES) {
        FourLanes total = (FourLanes){0} + sum.constant;
        for (size_t i = 0; i < count; i++)
            total += weights[i] * *(const FourLanes *)(from[i] + k);
        *(FourLanes *)(to + k) = total;
    }
    for (; k < size; k++) {
        double total = sum.constant;
        for (size_t i = 0; i < count; i++)
            total += weights[i] * from[i][k];
        to[k] = total;
    }
}

/* With no constant. The sum takes the scale of its largest term. */
WIDE static void combine_narrow_block(const Visit *visit, NarrowBlock *blocks, void *context) {
    const Weights *sum = context;
    const float *from[MOST_OPERANDS];
    float *to = blocks->values, weights[MOST_OPERANDS];
    size_t count = 0, k = 0, size = visit->size;
    double scale = DBL_MIN;
    for (size_t i = 0; i < MOST_OPERANDS; i++)
        scale = sum->weights[i] != 0 ? fmax(scale, fabs(sum->weights[i]) * blocks[i].scale) : scale;
    scale = ldexp(1, ilogb(fmin(scale, DBL_MAX)));
    for (size_t i = 0; i < MOST_OPERANDS; i++)
        if (sum->weights[i] != 0) {
            from[count] = blocks[i].values;
            weights[count++] = (float)(sum->weights[i] * blocks[i].scale / scale);
        }
    for (; k + FLOAT_LANES <= size; k += FLOAT_LANES) {
        EightFloats total = {0};
        for (size_t i = 0; i < count; i++)
            total += weights[i] * *(const EightFloats *)(from[i] + k);
        *(EightFloats *)(to + k) = total;
    }
    for (; k < size; k++) {
        float total = 0;
        for (size_t i = 0; i < count; i++)
            total += weights[i] * from[i][k];
        to[k] = total;
    }
    blocks->scale = scale;
}

void work_combine(Workspace *work, Vector *out, Combination sum) {
    Weights weights = {0};
    Pass pass = {.visit = combine_block,
                 .context = &weights,
                 .operands = {{out, ACCESS_WRITE}},
                 .visit_narrow = combine_narrow_block};
    for (size_t i = 0; i < COUNT_OF(sum.terms) && sum.terms[i].vector; i++)
        weights.weights[pass_enlist(&pass, sum.terms[i].vector, ACCESS_READ)] += sum.terms[i].weight;
    work_visit(work, pass);
}

void work_fill(Workspace *work, Vector *out, double value) {
    work_visit(work, (Pass){combine_block, &(Weights){.constant = value}, .operands = {{out, ACCESS_WRITE}}});
}

WIDE static void dot_block(const Visit *visit, void *context) {
    const int *operands = context;
    const double *a = visit->values[operands[0]], *b = visit->values[operands[1]];
    const double *unit = operands[2] == NO_OPERAND ? NULL : visit->values[operands[2]];
    typedef int64_t Mask __attribute__((vector_size(sizeof(FourLanes))));
    FourLanes sums = {0};
    size_t k = 0, size = visit->size;
    for (; k + LANES <= size; k += LANES) {
        FourLanes weight = (FourLanes){0} + 1;
        if (unit)
            weight = (FourLanes)((Mask)(1 / *(const FourLanes *)(unit + k)) & (*(const FourLanes *)(unit + k) > 0));
        sums += (*(const FourLanes *)(a + k) * weight) * (*(const FourLanes *)(b + k) * weight);
    }
    for (; k < size; k++) {
        double weight = !unit ? 1 : unit[k] > 0 ? 1 / unit[k] : 0;
        sums[0] += (a[k] * weight) * (b[k] * weight);
    }
    visit->sums[0] += sums[0] + sums[1] + sums[2] + sums[3];
}

/* With no unit. */
WIDE static void dot_narrow_block(const Visit *visit, NarrowBlock *blocks, void *context) {
    const int *operands = context;
    const NarrowBlock a = blocks[operands[0]], b = blocks[operands[1]];
    double sums[LINE_REALS] = {0}, sum = 0;
    size_t k = 0;
    for (; k + LINE_REALS <= visit->size; k += LINE_REALS)
        EACH_IN_LINE sums[lane] += (double)a.values[k + lane] * b.values[k + lane];
    EACH_IN_LINE sum += sums[lane];
    for (; k < visit->size; k++)
        sum += (double)a.values[k] * b.values[k];
    visit->sums[0] += sum * a.scale * b.scale;
}

double work_dot(Workspace *work, Vector *a, Vector *b, Vector *unit) {
    double sum = 0;
    int operands[3];
    Pass pass = {.visit = dot_block,
                 .context = operands,
                 .sums = &sum,
                 .sum_count = 1,
                 .visit_narrow = unit ? NULL : dot_narrow_block};
    operands[0] = pass_enlist(&pass, a, ACCESS_READ);
    operands[1] = pass_enlist(&pass, b, ACCESS_READ);
    operands[2] = pass_enlist(&pass, unit, ACCESS_READ);
    work_visit(work, pass);
    return sum;
}

static void total_block(const Visit *visit, void *context) {
    (void)context;
    const double *x = visit->values[0];
    double sum = 0, absolute_sum = 0, largest = visit->maxima[0];
    for (uint32_t k = 0; k < visit->size; k++) {
        sum += x[k];
        absolute_sum += fabs(x[k]);
        largest = GREATER(largest, fabs(x[k]));
    }
    visit->sums[0] += sum;
    visit->sums[1] += absolute_sum;
    visit->maxima[0] = largest;
}

Norms work_norms(Workspace *work, Vector *x) {
    double sums[2] = {0}, largest = 0;
    work_visit(work, (Pass){total_block, NULL, {{x, ACCESS_READ}}, sums, &largest, .sum_count = 2, .maximum_count = 1});
    return (Norms){sums[0], sums[1], largest};
}

Vector *work_copy(Workspace *work, Vector *from) {
    Vector *out = work_vector_like(work, from);
    WORK_SET(work, out, {1, from});
    return out;
}

Vector *work_constant(Workspace *work, double value) {
    Vector *out = work_vector(work);
    work_fill(work, out, value);
    return out;
}
