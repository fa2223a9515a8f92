/* The transpose of a stored matrix. */
#ifndef STEADY_TRANSPOSE_TRANSPOSE_H
#define STEADY_TRANSPOSE_TRANSPOSE_H

#include "formats/msr/msr_file.h"

/* Writes into a new FILE_MSR, which the caller commits, the matrix with the same blocks, exit rates and self-loops and
 * every entry reversed. A shared matrix stays shared. */
bool msr_transpose(MsrFile *msr, ContainerWriter *into, const char *scratch_directory, Error *error);

#endif
