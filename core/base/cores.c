#include "cores.h"

#include <malloc.h>
#include <sched.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/mman.h>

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
}

float *omt_floats_allocate(size_t count)
{
    enum { LINE_BYTES = 64, HUGE_PAGE_BYTES = 2 << 20 };
    size_t bytes = count * sizeof(float);
    bool large = bytes >= 8 * (size_t)HUGE_PAGE_BYTES;
    void *memory;
    if (posix_memalign(&memory, large ? HUGE_PAGE_BYTES : LINE_BYTES, bytes))
        return NULL;
    if (large)
        madvise(memory, bytes, MADV_HUGEPAGE);
    return memory;
}
