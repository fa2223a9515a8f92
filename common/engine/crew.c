#include "common/engine/crew.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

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
};

void crew_pause(unsigned *turns) {
    if (++*turns > SPINS)
        sched_yield();
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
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

void crew_run(Crew *crew, CrewJob *job, void *context) {
    announce(crew, job, context);
    job(context, 0);
    pthread_mutex_lock(&crew->lock);
    crew->job = NULL;
    pthread_mutex_unlock(&crew->lock);
    for (unsigned turns = 0; crew->working > 0;)
        crew_pause(&turns);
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
