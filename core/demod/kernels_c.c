/* The kernels in portable C, with loops that a compiler can vectorise. */
#include <math.h>
#include <string.h>

#include "correct.h"
#include "kernels.h"
#include "solve.h"

/* The peak is kept in the pixels' own type, in which a compiler may reorder the comparisons. */
#define DEFINE_LOAD(name, type)                                                                              \
    static float name(const void *pixels, int count, float offset, float *values)                            \
    {                                                                                                        \
        type peak;                                                                                           \
        memcpy(&peak, pixels, sizeof peak);                                                                  \
        for (int x = 0; x < count; x++) {                                                                    \
            type pixel;                                                                                      \
            memcpy(&pixel, (const char *)pixels + x * sizeof pixel, sizeof pixel);                           \
            peak = pixel > peak ? pixel : peak;                                                              \
            values[x] = (float)pixel - offset;                                                               \
        }                                                                                                    \
        return (float)peak;                                                                                  \
    }

DEFINE_LOAD(load_uint8, uint8_t)
DEFINE_LOAD(load_uint16, uint16_t)
DEFINE_LOAD(load_int16, int16_t)
DEFINE_LOAD(load_uint32, uint32_t)

static float load_float32(const void *pixels, int count, float offset, float *values)
{
    float peak = -INFINITY;
    memcpy(values, pixels, count * sizeof *values);
#pragma omp simd reduction(max : peak)
    for (int x = 0; x < count; x++) {
        float pixel = fabsf(values[x]) < INFINITY ? values[x] : INFINITY;
        peak = pixel > peak ? pixel : peak;
        values[x] = pixel < INFINITY ? pixel - offset : 0;
    }
    return peak;
}

static float larger(float a, float b)
{
    return a > b ? a : b;
}

static bool has_spike(const float *values, int count, float least)
{
    int found = 0;
    for (const float *v = values; v < values + count; v++)
        found |= *v - OMT_SPIKE_RATIO * larger(larger(v[-2], v[-1]), larger(v[1], v[2])) > least;
    return found;
}

static void add_row_pair(const float *restrict upper, const float *restrict lower, float plain, float cos,
                         float sin, int count, float *restrict sum_plain, float *restrict sum_re,
                         float *restrict sum_im)
{
    for (int x = 0; x < count; x++) {
        sum_plain[x] += plain * (upper[x] + lower[x]);
        sum_re[x] += cos * (upper[x] + lower[x]);
        sum_im[x] += sin * (lower[x] - upper[x]);
    }
}

static void sum_down(const float *const *rows, const omt_taps *taps, int count, omt_lines out,
                     const omt_upcoming *upcoming)
{
    (void)upcoming;
    omt_lines_clear(out, count);
    for (int t = 0, mirror = taps->length - 1; t <= mirror; t++, mirror--) {
        float share = t == mirror ? 0.5F : 1;
        add_row_pair(rows[t], rows[mirror], share * taps->plain[t], share * taps->cos[t], taps->sin[t], count,
                     out.plain, out.re, out.im);
    }
}

static void sum_along(omt_lines in, const omt_taps *taps, int step, int count, omt_lines out)
{
    for (int j = 0; j < count; j++) {
        int x = j * step;
        float plain = 0, re = 0, im = 0;
#pragma omp simd reduction(+ : plain, re, im)
        for (int t = 0; t < taps->length; t++) {
            plain += taps->plain[t] * in.plain[x + t];
            re += taps->cos[t] * in.re[x + t] + taps->sin[t] * in.im[x + t];
            im += taps->cos[t] * in.im[x + t] - taps->sin[t] * in.re[x + t];
        }
        out.plain[j] = plain;
        out.re[j] = re;
        out.im[j] = im;
    }
}

void omt_kernels_use_c(omt_kernels *kernels)
{
    *kernels = (omt_kernels){.name = "portable",
                             .load = {[OMT_UINT8] = load_uint8,
                                      [OMT_UINT16] = load_uint16,
                                      [OMT_INT16] = load_int16,
                                      [OMT_UINT32] = load_uint32,
                                      [OMT_FLOAT32] = load_float32},
                             .correct = correct_run,
                             .has_spike = has_spike,
                             .sum_down = sum_down,
                             .sum_along = sum_along,
                             .solve = solve_block};
}
