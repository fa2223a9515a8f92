#include "common/engine/crew.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "common/base/machine.h"
#include "common/base/memory.h"

enum { SPINS = 256, TURNS_BEFORE_SLEEP = SPINS + 64 };

struct Crew {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    ARRAY(pthread_t) threads;
    CrewJob *job; /* NULL when there is none to join */
    void *context;
    bool quit;
    _Atomic unsigned generation, working, numbered;
    _Atomic uint64_t stalled_microseconds;
    double stall_debt, alone_until; /* in seconds */
};

void crew_pause(unsigned *turns) {
    if (++*turns > SPINS)
        sched_yield();
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
}

static void note_wait(Crew *crew, double started) {
    enum { LEAST_STALL_MICROSECONDS = 1000 };
    uint64_t microseconds = (uint64_t)((machine_seconds() - started) * 1e6);
    if (microseconds >= LEAST_STALL_MICROSECONDS)
        crew->stalled_microseconds += microseconds;
}

void crew_await(Crew *crew, const _Atomic uint8_t *flag) {
    if (atomic_load_explicit(flag, memory_order_acquire))
        return;
    double started = machine_seconds();
    for (unsigned turns = 0; !atomic_load_explicit(flag, memory_order_acquire);)
        crew_pause(&turns);
    note_wait(crew, started);
}

static void *run_member(void *argument) {
    Crew *crew = argument;
    unsigned thread = ++crew->numbered;
    for (unsigned seen = 0;;) {
        for (unsigned turns = 0; crew->generation == seen && turns < TURNS_BEFORE_SLEEP;)
            crew_pause(&turns);
        pthread_mutex_lock(&crew->lock);
        while (crew->generation == seen)
            pthread_cond_wait(&crew->wake, &crew->lock);
        seen = crew->generation;
        CrewJob *job = crew->job;
        bool quit = crew->quit;
        crew->working += job != NULL;
        pthread_mutex_unlock(&crew->lock);
        if (quit)
            return NULL;
        if (job) {
            job(crew->context, thread);
            crew->working--;
        }
    }
}

Crew *crew_create(unsigned size) {
    Crew *crew = memory_alloc(1, sizeof *crew);
    pthread_mutex_init(&crew->lock, NULL);
    pthread_cond_init(&crew->wake, NULL);
    for (pthread_t thread; crew->threads.count + 1 < size && pthread_create(&thread, NULL, run_member, crew) == 0;)
        ARRAY_PUSH(crew->threads, thread);
    return crew;
}

static void announce(Crew *crew, CrewJob *job, void *context) {
    pthread_mutex_lock(&crew->lock);
    crew->job = job;
    crew->context = context;
    crew->quit = job == NULL;
    crew->generation++;
    pthread_mutex_unlock(&crew->lock);
    pthread_cond_broadcast(&crew->wake);
}

/* Stalls run up a debt, which work pays off. A stray stall is forgiven. */
static void judge_run(Crew *crew, double started) {
    const double tolerated_share = 0.4, most_debt = 0.05, alone_per_debt = 40, longest_alone = 10;
    double now = machine_seconds(), stalled = 1e-6 * (double)atomic_exchange(&crew->stalled_microseconds, 0);
    double debt = crew->stall_debt + stalled / (double)crew->threads.count - tolerated_share * (now - started);
    crew->stall_debt = debt > most_debt ? 0 : GREATER(debt, 0);
    if (debt > most_debt)
        crew->alone_until = now + LESSER(alone_per_debt * debt, longest_alone);
}

void crew_run(Crew *crew, CrewJob *job, void *context) {
    double started = machine_seconds();
    if (started < crew->alone_until || crew->threads.count == 0) {
        job(context, 0);
        return;
    }
    announce(crew, job, context);
    job(context, 0);
    pthread_mutex_lock(&crew->lock);
    crew->job = NULL;
    pthread_mutex_unlock(&crew->lock);
    double finished = machine_seconds();
    for (unsigned turns = 0; crew->working > 0;)
        crew_pause(&turns);
    note_wait(crew, finished);
    judge_run(crew, started);
}

void crew_free(Crew *crew) {
    if (!crew)
        return;
    announce(crew, NULL, NULL);
    for (size_t i = 0; i < crew->threads.count; i++)
        pthread_join(crew->threads.items[i], NULL);
    pthread_mutex_destroy(&crew->lock);
    pthread_cond_destroy(&crew->wake);
    ARRAY_FREE(crew->threads);
    memory_free(crew);
}
