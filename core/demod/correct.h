/* The camera's maps applied to a run of pixels, in plain C. Each kernels_*.c includes it, as it does solve.h.
 */
#pragma once

static void correct_run(const float *restrict offsets, const float *restrict gains, int count,
                        float *restrict values)
{
    for (int x = 0; x < count; x++)
        values[x] = (values[x] - offsets[x]) * gains[x];
}
