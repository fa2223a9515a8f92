/* What this process may use of the machine, its cgroup's limits included. */
#ifndef STEADY_BASE_MACHINE_H
#define STEADY_BASE_MACHINE_H

#include <stdint.h>

uint64_t machine_total_memory(void); /* used or not */
uint64_t machine_free_memory(void);
uint64_t machine_resident_peak(void); /* of this process; 0 when unknown */
unsigned machine_cores(void);
uint64_t machine_free_disk(const char *directory); /* UINT64_MAX when unknown */
double machine_seconds(void);                      /* a monotonic clock */

/* From now on, machine_free_memory is this process's share among so many. */
void machine_share_memory(unsigned processes);
/* Lets the calling thread, and those that it starts, run on all the cores of the process that started this one. */
void machine_unbind(void);

#endif
