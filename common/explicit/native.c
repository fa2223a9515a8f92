#include "common/explicit/native.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/output.h"
#include "common/base/progress.h"

/* For memory_free; NULL where the user has no home. */
static char *approved_path(const Model *model) {
    const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    bool own_cache = cache && cache[0] == '/';
    if (!own_cache && !(home && home[0] == '/'))
        return NULL;
    Hash hash = hash_bytes(model->native_code.items, model->native_code.count);
    return memory_format("%s%s/steady/native/%016" PRIx64 "%016" PRIx64, own_cache ? cache : home,
                         own_cache ? "" : "/.cache", hash.high, hash.low);
}

/* The hash only names the copy. It could be forged, so the bytes are compared. */
static bool is_approved(const Model *model) {
    char *path = approved_path(model);
    int descriptor = path ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    size_t size = model->native_code.count;
    void *copy = memory_alloc(size, 1);
    struct stat status;
    bool approved = descriptor >= 0 && fstat(descriptor, &status) == 0 && status.st_uid == geteuid() &&
                    (uint64_t)status.st_size == size && file_read_at(descriptor, copy, size, 0, path, &(Error){0}) &&
                    memcmp(copy, model->native_code.items, size) == 0;
    if (descriptor >= 0)
        close(descriptor);
    memory_free(copy);
    memory_free(path);
    return approved;
}

static void make_parents(char *path) {
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, S_IRWXU); /* a failure shows when the file is opened */
        *slash = '/';
    }
}

void native_approve(const Model *model) {
    if (is_approved(model))
        return;
    char *path = approved_path(model);
    OutputFile output = {0};
    Error error = {0};
    if (path)
        make_parents(path);
    bool ok = path && output_open(&output, path, &error) &&
              file_write_at(output.descriptor, model->native_code.items, model->native_code.count, 0, path, &error) &&
              output_commit(&output, &error);
    if (!ok)
        progress_warn("cannot record that you built this code (%s); set STEADY_NATIVE=1 to let the later stages run it",
                      path ? error.message : "HOME is not set");
    output_close(&output);
    memory_free(path);
}

bool native_load(NativeCode *code, const Model *model, Error *error) {
    const char *vouched = getenv("STEADY_NATIVE");
    if (!(vouched && strcmp(vouched, "1") == 0) && !is_approved(model))
        return error_set(error, STATUS_BAD_INPUT,
                         "the model made from %s holds machine code that you did not build here; run gen --native on "
                         "its source, or set STEADY_NATIVE=1 if you trust the file",
                         model->source);
    /* It stays open while the code is loaded, or a second model would get the same name, and so the first one's code.
     */
    int descriptor = memfd_create("steady-native", MFD_CLOEXEC);
    if (descriptor < 0)
        return error_system(error, errno, "cannot load the model's compiled code");
    char path[40];
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    if (!file_write_at(descriptor, model->native_code.items, model->native_code.count, 0, path, error)) {
        close(descriptor);
        return false;
    }
    *code = (NativeCode){.library = dlopen(path, RTLD_NOW | RTLD_LOCAL), .descriptor = descriptor};
    void *symbol = code->library ? dlsym(code->library, "steady_native") : NULL;
    memcpy((void *)&code->call, (const void *)&symbol, sizeof symbol);
    if (!symbol)
        error_set(error, STATUS_BAD_INPUT, "cannot load the model's compiled code (%s); run gen --native again",
                  dlerror());
    if (!code->library)
        close(descriptor);
    return symbol != NULL;
}

void native_unload(NativeCode *code) {
    if (code->library) {
        dlclose(code->library);
        close(code->descriptor);
    }
    *code = (NativeCode){0};
}
