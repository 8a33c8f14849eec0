#include "heap.h"

#include <malloc.h>

#include "cores.h"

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
