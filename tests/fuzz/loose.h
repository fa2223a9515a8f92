/* A container's sections end to end, each as a tag, flags, a 32-bit size and its plain contents. With no checksum,
 * offset or compression in the way, a mutation reaches the decoder behind them. */
#ifndef STEADY_FUZZ_LOOSE_H
#define STEADY_FUZZ_LOOSE_H

#include "formats/container/container.h"

bool loose_from_container(const Container *file, Bytes *loose, Error *error);
bool loose_to_container(Reader loose, ContainerWriter *writer, Error *error);

#endif
