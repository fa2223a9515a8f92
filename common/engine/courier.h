/* Carries pages of the gathered vector between ranks, by messages that overlap the arithmetic. */
#ifndef STEADY_ENGINE_COURIER_H
#define STEADY_ENGINE_COURIER_H

#include "common/engine/worker.h"
#include "common/ranks/route.h"

typedef struct Courier Courier;

/* Needs the engine's setup, with its network and division. */
Courier *courier_create(Engine *engine);
void courier_free(Courier *courier);                   /* accepts NULL */
uint64_t courier_buffer_bytes(const Courier *courier); /* the most that its buffers will take */

const Route *courier_route(const Courier *courier, const Job *job);
/* In a pass over the matrix, call before each batch, with its pages in hand. It sends them, or waits for the remote
 * pages that they need. */
void courier_reach(Courier *courier, const Job *job, uint32_t errand);
void courier_poll(Courier *courier); /* moves messages along */
void courier_finish(Courier *courier);

#endif
