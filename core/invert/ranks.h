/* Order statistics of many values, exact, in two passes over them. */
#pragma once

#include <stddef.h>

/* Finds the values that would stand at `count` ranks, which rise, if the values were sorted. They may be
 * overwritten, and none may be NaN. */
void omt_ranks_find(float *values, size_t length, const size_t *ranks, int count, float *found);
