#include "common/query/prover.h"

#include <math.h>

#include "common/base/progress.h"
#include "common/base/text.h"
#include "common/linalg/elementwise.h"

static void range_block(const Visit *visit, void *context) {
    (void)context;
    const double *values = visit->values[0], *classes = visit->values[1];
    for (uint32_t k = 0; k < visit->size;) {
        double class = classes[k], least = INFINITY, greatest = -INFINITY, poison = 0;
        for (; k < visit->size && classes[k] == class; k++) {
            least = LESSER(least, values[k]);
            greatest = GREATER(greatest, values[k]);
            poison += values[k] * 0;
        }
        signed_maximum_raise(visit->maxima + 4 * (size_t) class, isnan(poison) ? INFINITY : greatest);
        signed_maximum_raise(visit->maxima + 4 * (size_t) class + 2, isnan(poison) ? INFINITY : -least);
    }
}

void certificate_start(Checker *checker, Vector *reward, Vector *classes, double *lows, double *highs) {
    size_t count = checker->space->larger_class_count + 2;
    double *pairs = memory_alloc(count, 4 * sizeof *pairs);
    work_visit(checker->work, (Pass){.visit = range_block,
                                     .operands = {{reward, ACCESS_READ}, {classes, ACCESS_READ}},
                                     .maxima = pairs,
                                     .maximum_count = 4 * count,
                                     .serial = count > 1024});
    for (size_t i = 0; i < count; i++) {
        lows[i] = 0 - signed_maximum(pairs + 4 * i + 2);
        highs[i] = signed_maximum(pairs + 4 * i);
    }
    memory_free(pairs);
}

double prover_spread(const Prover *prover, const double *lows, const double *highs) {
    double largest = 0;
    for (size_t i = 2; i < prover->count; i++) {
        double width = highs[i] - lows[i];
        double size = prover->means[i] != 0 ? fabs(prover->means[i]) : fmax(fabs(lows[i]), fabs(highs[i]));
        if (width > NEGLIGIBLE)
            largest = fmax(largest, width < INFINITY ? width / (2 * size) : INFINITY);
    }
    return largest;
}

double prover_look_at(Prover *prover, Vector *values) {
    class_estimates(prover->checker, values, prover->classes, prover->means, NULL);
    certificate_start(prover->checker, values, prover->classes, prover->leasts, prover->greatests);
    return prover_spread(prover, prover->leasts, prover->greatests);
}

static void deviation_block(const Visit *visit, void *context) {
    const Prover *prover = context;
    double *values = visit->values[0];
    const double *classes = visit->values[1];
    for (uint32_t k = 0; k < visit->size; k++)
        values[k] = classes[k] >= 2 ? values[k] - prover->means[(size_t)classes[k]] : 0;
}

void prover_subtract_means(Prover *prover, Vector *values) {
    work_visit(prover->work,
               (Pass){deviation_block, prover, .operands = {{values, ACCESS_UPDATE}, {prover->classes, ACCESS_READ}}});
}

bool prover_may_go_on(const Prover *prover) {
    return !prover->has_stalled && prover->passes <= MOST_PROOF_PASSES &&
           work_passes(prover->work) < prover->last_pass && work_ok(prover->work);
}

void prover_tell_range(const Workspace *work, const char *method, double range) {
    if (work_ok(work) && engine_facts(work->engine)->is_first_rank)
        progress_detail("Poisson equation, by %s: a relative range of %.1e after %s", method, range,
                        text_counted(work_passes(work), "sweep").text);
}
