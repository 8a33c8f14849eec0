/* Kernels whose plain C needs no tuning. Each kernels_*.c includes them, as it does solve.h. */
#pragma once

#include "kernels.h"

static void correct_run(const float *restrict offsets, const float *restrict gains, int count,
                        float *restrict values)
{
    for (int x = 0; x < count; x++)
        values[x] = (values[x] - offsets[x]) * gains[x];
}

static float larger_float(float a, float b)
{
    return a > b ? a : b;
}

static bool find_spike(const float *values, int count, float least)
{
    int found = 0;
    for (const float *v = values; v < values + count; v++)
        found |=
            *v - OMT_SPIKE_RATIO * larger_float(larger_float(v[-2], v[-1]), larger_float(v[1], v[2])) > least;
    return found;
}
