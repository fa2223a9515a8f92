/* The rates from one block of states into another. */
#ifndef STEADY_MSRDUMP_BLOCK_H
#define STEADY_MSRDUMP_BLOCK_H

#include <stdio.h>

#include "formats/msr/msr_file.h"

/* A block on the diagonal also shows its states' exit rates and self-loops. */
bool block_print(FILE *out, MsrFile *matrix, uint64_t source, uint64_t target, bool as_json, Error *error);

#endif
