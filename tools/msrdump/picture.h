/* The structure of a matrix as an SVG picture: the blocks that hold rates, and where the rates lie in them. */
#ifndef STEADY_MSRDUMP_PICTURE_H
#define STEADY_MSRDUMP_PICTURE_H

#include <stdio.h>

#include "formats/msr/msr_file.h"

bool picture_print(FILE *out, MsrFile *matrix, Error *error);

#endif
