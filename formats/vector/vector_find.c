#include "formats/vector/vector_find.h"

#include <string.h>

bool vector_find(const VectorFile *file, const char *name, size_t *vector, Error *error) {
    for (*vector = 0; *vector < file->vectors.count; ++*vector)
        if (strcmp(file->vectors.items[*vector].name, name) == 0)
            return true;
    error_set(error, STATUS_BAD_INPUT, "%s has no vector '%s'; ", file->file.path, name);
    error_append(error, file->vectors.count ? "give --vector with one of" : "it holds only answers to properties");
    for (size_t i = 0; i < file->vectors.count; i++)
        error_append(error, "%s %s", i ? "," : "", file->vectors.items[i].name);
    return false;
}
