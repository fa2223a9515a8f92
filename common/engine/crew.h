/* A team of threads that run one job at a time, the caller among them. */
#ifndef STEADY_ENGINE_CREW_H
#define STEADY_ENGINE_CREW_H

#include <stdint.h>

typedef struct Crew Crew;
typedef void CrewJob(void *context, unsigned thread);

/* Has fewer than `size` threads where the system refuses more. */
Crew *crew_create(unsigned size);
void crew_free(Crew *crew); /* accepts NULL */
/* Calls the job on the caller, as thread 0, and on each other thread that is free before that call returns. Returns
 * when all those calls have. */
void crew_run(Crew *crew, CrewJob *job, void *context);

/* For a job: waits until another thread sets the flag. Where such waits are long, some thread is often without a core,
 * and holds up the rest; so the crew then leaves the next jobs to the caller. */
void crew_await(Crew *crew, const _Atomic uint8_t *flag);

/* One turn of a busy wait; `turns` starts at 0. A long wait gives the core away. */
void crew_pause(unsigned *turns);

#endif
