/* Groups from the level sets of a slow mode. */
#include "common/solve/stored.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "common/base/file.h"

/* More groups keep more sets apart, and make a larger chain to solve in each cycle. */
enum { MOST_BITS = 10, CHUNK = 1024 };
/* The logarithm of a ratio is mostly of this size, and the groups are narrowest there. */
static const double USUAL_LOGARITHM = 0.25;

typedef struct {
    const char *path;
    int descriptor;
    double scale;
    Partition partition;
    Error *error;
    bool ok;
} Binner;

static void label_block(const Visit *visit, void *context) {
    Binner *binner = context;
    Partition partition = binner->partition;
    double stored[CHUNK], *labels = visit->values[1];
    for (uint32_t k = 0; k < visit->size; k++) {
        if (k % CHUNK == 0)
            binner->ok =
                binner->ok && file_read_at(binner->descriptor, stored, LESSER(CHUNK, visit->size - k) * sizeof *stored,
                                           (visit->first + k) * sizeof *stored, binner->path, binner->error);
        double ratio = binner->ok ? fabs(visit->values[0][k] * binner->scale / stored[k % CHUNK]) : 1;
        double place = (atan(log(ratio) / USUAL_LOGARITHM) / M_PI + 0.5) * partition.group_count;
        uint64_t group = place > 0 ? (uint64_t)fmin(place, partition.group_count - 1) : 0;
        uint64_t earlier = partition.shift > 0 ? (uint64_t)labels[k] % (UINT64_C(1) << partition.shift) : 0;
        labels[k] = (double)(earlier | group << partition.shift);
    }
}

bool slow_modes_add(StoredProblem *problem, double scale, bool *added, Error *error) {
    SlowModes *modes = &problem->slow_modes;
    Engine *engine = problem->engine;
    *added = modes->count < MOST_SLOW_MODES && engine_room(engine) >= (modes->labels ? 1U : 2U);
    if (!*added)
        return true;
    if (!modes->labels && !(modes->labels = engine_vector(engine, error)))
        return false;
    unsigned bits = MOST_BITS;
    for (uint64_t most_groups = aggregation_most_groups(engine); bits > 1 && (UINT64_C(1) << bits) > most_groups;)
        bits--;
    Binner binner = {problem->common.first->path,
                     open(problem->common.first->path, O_RDONLY | O_CLOEXEC),
                     scale,
                     {modes->labels, modes->count * MOST_BITS, bits, 1U << bits},
                     error,
                     true};
    if (binner.descriptor < 0)
        return error_system(error, errno, "cannot open %s", binner.path);
    Pass pass = {.visit = label_block,
                 .context = &binner,
                 .operands = {{problem->x, ACCESS_READ}, {modes->labels, modes->count ? ACCESS_UPDATE : ACCESS_WRITE}},
                 .serial = true};
    bool ok = engine_visit(engine, &pass, error) && binner.ok;
    close(binner.descriptor);
    modes->partitions[modes->count++] = binner.partition;
    return ok;
}
