/* Memory for planes of floats. A stream needs the same large sizes over and over, and fresh pages cost more
 * than the arithmetic that fills them, so large planes are kept for a while to be used again. Any thread. */
#pragma once

#include <stddef.h>

#include "wide.h"

#define OMT_FLOATS_KEPT_S 5.0

/* Uninitialised, and on a cache line; NULL when memory is out. */
float *omt_floats_allocate(size_t count);
void omt_floats_free(float *floats);

/* How far apart planes of `count` floats should lie within one allocation, so that they do not compete for
 * the same lines of the cache. */
static inline size_t omt_floats_stride(size_t count)
{
    return (count + 15) / 16 * 16 + (count < 1024 ? 0 : 272);
}

/* A loop that works through dozens of planes by turns defeats the processor's own prefetching. So it asks for
 * each plane's next run. GCC drops calls to a function that only prefetches, unless that is inlined. */
OMT_INLINE void omt_floats_prefetch(const void *run, size_t bytes)
{
#pragma GCC unroll 16
    for (size_t byte = 0; byte < bytes; byte += 64)
        __builtin_prefetch((const char *)run + byte, 0, 2);
}

/* Gives back the planes that have been unused for that long. */
void omt_floats_trim(double unused_s);
