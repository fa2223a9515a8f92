#include "common/measure/result.h"

void results_free(Results *results) {
    for (size_t i = 0; i < results->count; i++) {
        Result *result = &results->items[i];
        for (size_t k = 0; k < result->outcomes.count; k++)
            memory_free(result->outcomes.items[k].text);
        ARRAY_FREE(result->outcomes);
        memory_free(result->name);
    }
    ARRAY_FREE(*results);
}
