/* The .model file. Its identity is the chain's hash, so a new reward or property leaves later files fresh. */
#ifndef STEADY_MODEL_MODEL_FILE_H
#define STEADY_MODEL_MODEL_FILE_H

#include "common/model/model.h"
#include "formats/container/container.h"

/* Adds the model's sections to a new FILE_MODEL container and sets its identity: the chain's hash, extended by the
 * sections that the caller has added before (a bare matrix's entries). The caller commits. */
bool model_add_sections(ContainerWriter *writer, Model *model, Error *error);
Hash model_identity(const ContainerWriter *writer, Model *model); /* that the call above would set */

/* Leaves `file` open, for its identity and for a bare matrix's sections. Close it and free the model either way. */
bool model_read(Model *model, Container *file, const char *path, Error *error);
/* The kinds of reduction of the model in a file; 0 where it cannot be read. */
unsigned model_file_reductions(const char *path);

#endif
