/* The .space file, opened together with the model that it was made from. */
#ifndef STEADY_SPACE_SPACE_FILE_H
#define STEADY_SPACE_SPACE_FILE_H

#include "common/space/space.h"
#include "formats/container/container.h"

typedef struct ListPages ListPages;

/* Must not move while it is open. Zeroed, it is safe to close. */
typedef struct {
    Container file, model_file;
    Model model;
    Space space;
    ListPages *pages; /* where the lists of the space find their pages */
} SpaceFile;

bool space_file_open(SpaceFile *opened, const char *path, Error *error);
/* Opens the space that `from` links to, after checking that it is not stale. */
bool space_file_follow(SpaceFile *opened, const Container *from, Error *error);
void space_file_close(SpaceFile *opened);

/* Starts a file that space_write fills and commits. Close the writer either way. */
bool space_file_create(ContainerWriter *writer, const char *path, const Container *model_file, Error *error);
bool space_write(ContainerWriter *writer, Space *space, Error *error);

#endif
