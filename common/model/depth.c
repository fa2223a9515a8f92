#include "common/model/depth.h"

#include <sys/resource.h>

bool model_reserve_depth(const Model *model, Error *error) {
    enum { BYTES_A_VARIABLE = 1200, USUAL_BYTES = 4 << 20 }; /* the kernel leaves 128 MiB free below the stack */
    static uint64_t reserved = USUAL_BYTES;
    uint64_t count = model->variables.count, bytes = count * BYTES_A_VARIABLE;
    if (count > MOST_MODEL_VARIABLES)
        return error_at(error, model->source, 0, 0,
                        "the model has %s variables, and the most is %s; count like "
                        "components, or give the chain as a matrix",
                        text_count(count).text, text_count(MOST_MODEL_VARIABLES).text);
    if (bytes <= reserved)
        return true;
    struct rlimit limit;
    if (getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur < bytes + USUAL_BYTES) {
        limit.rlim_cur = LESSER(bytes + USUAL_BYTES, limit.rlim_max);
        if (limit.rlim_cur < bytes || setrlimit(RLIMIT_STACK, &limit) != 0)
            return error_set(error, STATUS_NO_RESOURCE, "%s variables need a stack of %s; raise it with ulimit -Hs",
                             text_count(count).text, text_size(bytes + USUAL_BYTES).text);
    }
    memory_account((int64_t)(bytes - reserved));
    reserved = bytes;
    return true;
}
