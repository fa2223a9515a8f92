#include "common/space/seams.h"

bool space_seams(Space *space, const StateIndex *states, size_t count, uint32_t *seams, Error *error) {
    size_t width = space->model->variables.count;
    int32_t *values = memory_alloc(2 * width, sizeof *values);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        int32_t *state = values + i % 2 * width, *before = values + (i + 1) % 2 * width;
        ok = width == 0 || space_states(space, states[i], 1, state, error);
        for (seams[i] = 0; i > 0 && seams[i] + 1 < width && state[seams[i]] == before[seams[i]];)
            seams[i]++;
    }
    memory_free(values);
    return ok;
}
