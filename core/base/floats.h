/* Memory for planes of floats. A stream needs the same large sizes over and over, and fresh pages cost more
 * than the arithmetic that fills them, so large planes are kept for a while to be used again. Any thread. */
#pragma once

#include <stddef.h>

#define OMT_FLOATS_KEPT_S 5.0

/* Uninitialised, and on a cache line; NULL when memory is out. */
float *omt_floats_allocate(size_t count);
void omt_floats_free(float *floats);

/* Gives back the planes that have been unused for that long. */
void omt_floats_trim(double unused_s);
