#include "floats.h"

#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "clock.h"

enum { LINE_BYTES = 64, HUGE_PAGE_BYTES = 2 << 20, LEAST_KEPT = 1 << 18 };

typedef struct block {
    size_t count;
    double freed_s;
    struct block *next;
    _Alignas(LINE_BYTES) float floats[];
} block;

/* Like the heap itself, this belongs to the process. The newest comes first. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static block *kept;

static block *take_kept(size_t count)
{
    pthread_mutex_lock(&lock);
    block **link = &kept;
    while (*link && (*link)->count != count)
        link = &(*link)->next;
    block *found = *link;
    if (found)
        *link = found->next;
    pthread_mutex_unlock(&lock);
    return found;
}

static block *create_block(size_t count)
{
    void *memory;
    size_t bytes = sizeof(block) + count * sizeof(float);
    if (posix_memalign(&memory, LINE_BYTES, bytes))
        return NULL;
    size_t lead = -(uintptr_t)memory % HUGE_PAGE_BYTES;
    if (bytes >= lead + HUGE_PAGE_BYTES)
        madvise((char *)memory + lead, (bytes - lead) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES, MADV_HUGEPAGE);
    ((block *)memory)->count = count;
    return memory;
}

float *omt_floats_allocate(size_t count)
{
    block *b = count < LEAST_KEPT ? NULL : take_kept(count);
    if (!b && count >= LEAST_KEPT)
        omt_floats_trim(OMT_FLOATS_KEPT_S);
    b = b ? b : create_block(count);
    return b ? b->floats : NULL;
}

void omt_floats_free(float *floats)
{
    block *b = floats ? (block *)((char *)floats - offsetof(block, floats)) : NULL;
    if (!b || b->count < LEAST_KEPT) {
        free(b);
        return;
    }
    pthread_mutex_lock(&lock);
    b->freed_s = omt_clock_steady_s();
    b->next = kept;
    kept = b;
    pthread_mutex_unlock(&lock);
}

void omt_floats_trim(double unused_s)
{
    pthread_mutex_lock(&lock);
    block **link = &kept;
    while (*link && omt_clock_steady_s() - (*link)->freed_s < unused_s)
        link = &(*link)->next;
    block *old = *link;
    *link = NULL;
    pthread_mutex_unlock(&lock);
    for (block *next; old; old = next) {
        next = old->next;
        free(old);
    }
}
