/* What reach tells a person about the states that it found. */
#ifndef STEADY_REACH_SUMMARY_H
#define STEADY_REACH_SUMMARY_H

#include "common/space/space.h"

/* `deadlock_trace` is a shortest way to a deadlock, or NULL where none is known. */
bool print_summary(Space *space, const char *engine, double seconds, const char *deadlock_trace, Error *error);

#endif
