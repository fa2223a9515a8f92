/* The directory that holds the files of a run. */
#ifndef STEADY_PIPELINE_FOLDER_H
#define STEADY_PIPELINE_FOLDER_H

#include "common/base/error.h"

/* Zeroed, it is safe to close. */
typedef struct {
    char *path;
    bool is_private;    /* made for this run, and removed at its end */
    bool is_unfinished; /* it holds a solve that can be resumed, so even a private one stays */
    bool lacked_room;   /* that solve ended for want of memory or disk */
    bool is_reduced;    /* and that is of a chain that was reduced for its questions */
} WorkFolder;

/* Opens `named`, or where that is NULL makes a private directory: under `scratch`, or else in a temporary directory on
 * a disk. MPI ranks on other nodes see no local one, so `for_ranks` prefers the current directory. */
bool folder_open(WorkFolder *folder, const char *named, const char *scratch, bool for_ranks, Error *error);
void folder_close(WorkFolder *folder);

/* The hidden file that goes with `path`, for memory_free: work/q.msr and "stamp" give work/.q.msr.stamp. */
char *folder_hidden_file(const char *path, const char *suffix);

#endif
