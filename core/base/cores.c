#include "cores.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

int omt_cores_to_use(int setting)
{
    cpu_set_t allowed;
    if (setting > 0)
        return setting;
    return sched_getaffinity(0, sizeof allowed, &allowed) ? 1 : CPU_COUNT(&allowed);
}

typedef struct {
    void (*job)(void *user, int index);
    void *user;
    int count;
    atomic_int next;
} jobs;

static void *take_jobs(void *state)
{
    jobs *j = state;
    for (int index; (index = atomic_fetch_add(&j->next, 1)) < j->count;)
        j->job(j->user, index);
    return NULL;
}

void omt_cores_share(int threads, int count, void (*job)(void *user, int index), void *user)
{
    jobs j = {job, user, count, 0};
    int wanted = (threads < count ? threads : count) - 1, started = 0;
    pthread_t *others = wanted > 0 ? calloc(wanted, sizeof *others) : NULL;
    while (others && started < wanted && !pthread_create(&others[started], NULL, take_jobs, &j))
        started++;
    take_jobs(&j);
    while (started)
        pthread_join(others[--started], NULL);
    free(others);
}
