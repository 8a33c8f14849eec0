#include "cores.h"

#include <malloc.h>
#include <sched.h>

int omt_cores_to_use(int setting)
{
    cpu_set_t allowed;
    if (setting > 0)
        return setting;
    return sched_getaffinity(0, sizeof allowed, &allowed) ? 1 : CPU_COUNT(&allowed);
}

void omt_heap_keep_pages(void)
{
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 64 << 20);
    /* Each arena keeps its own, and new workers would go through eight a core. */
    mallopt(M_ARENA_MAX, omt_cores_to_use(0) + 1);
}

void omt_heap_trim(void)
{
    malloc_trim(0);
}
