#include "common/measure/ranking.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/order.h"
#include "common/measure/state_fields.h"

bool ranking_fits(const Ranking *ranking, Space *space, Error *error) {
    /* Twice as many candidates as outcomes, in arrays that grow by half, and a short value for each field. */
    uint64_t each = 5 * sizeof(Outcome) + sizeof(ShortText);
    FieldArray fields = {0};
    fields_list(&fields, space->model);
    for (size_t i = 0; i < fields.count; i++)
        each += strlen(fields.items[i].name) + strlen("=false, ");
    ARRAY_FREE(fields);
    return memory_require(LESSER(ranking->wanted, space->state_count) * each, "so many of the most probable states",
                          error);
}

static int by_rank(const void *a, const void *b) {
    const Outcome *first = a, *second = b;
    if (first->probability != second->probability)
        return ORDER(second->probability, first->probability);
    return ORDER(first->state, second->state);
}

static void keep_the_best(Ranking *ranking) {
    qsort(ranking->candidates.items, ranking->candidates.count, sizeof(Outcome), by_rank);
    ranking->is_full = ranking->candidates.count >= ranking->wanted;
    ranking->candidates.count = LESSER(ranking->candidates.count, ranking->wanted);
    ranking->bar = ranking->candidates.items[ranking->candidates.count - 1].probability;
}

void ranking_add(Ranking *ranking, const Segment *segment) {
    for (size_t k = 0; k < segment->count; k++) {
        double probability = segment->probabilities[k];
        if (ranking->is_full && probability <= ranking->bar)
            continue;
        double error = block_error_of_mean(segment->error, 1, probability) + SUMMATION_ERROR * probability +
                       segment_may_underflow(segment, k) * LEAST_TRUSTED_PROBABILITY;
        ARRAY_PUSH(ranking->candidates,
                   (Outcome){.state = segment->first + k, .probability = probability, .error = fmin(error, 1)});
        if (ranking->candidates.count / 2 >= ranking->wanted)
            keep_the_best(ranking);
    }
}

bool ranking_outcomes(Ranking *ranking, Space *space, double mass, Result *result, Error *error) {
    StateFields fields = {0};
    state_fields_create(&fields, space);
    keep_the_best(ranking);
    bool ok = true;
    for (size_t i = 0; ok && i < ranking->candidates.count; i++)
        ok = numbering_to_declared(space, &ranking->candidates.items[i].state, error);
    keep_the_best(ranking);
    for (size_t i = 0; ok && i < ranking->candidates.count; i++) {
        Outcome outcome = ranking->candidates.items[i];
        ok = state_fields_load(&fields, outcome.state, error);
        outcome.probability /= mass;
        outcome.text = state_fields_text(&fields);
        ARRAY_PUSH(result->outcomes, outcome);
    }
    state_fields_free(&fields);
    return ok;
}

void ranking_free(Ranking *ranking) {
    ARRAY_FREE(ranking->candidates);
}
