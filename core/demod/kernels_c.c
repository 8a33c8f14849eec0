/* The kernels in portable C, with loops that a compiler can vectorise. */
#include <math.h>
#include <string.h>

#include "kernels.h"
#include "loops.h"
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

/* `level` is taken off each value. */
static void sum_strip(const omt_descent *descent, const float *values, int stride, float level, int x)
{
    const omt_spline *spline = descent->spline;
    float folded[2][OMT_MOST_BAND_PX / 2][OMT_STRIP_PX], sums[OMT_SPLINE_SUMS][OMT_STRIP_PX];
    int pairs = values ? (spline->band_px + 1) / 2 : 0;
    for (int t = 0; t < pairs; t++) {
        const float *upper = values + t * stride, *lower = values + (spline->band_px - 1 - t) * stride;
#pragma omp simd
        for (int i = 0; i < OMT_STRIP_PX; i++) {
            folded[0][t][i] = upper[i] + lower[i];
            folded[1][t][i] = upper[i] - lower[i];
        }
    }
    for (int k = 0; k < OMT_SPLINE_SUMS; k++) {
        float sum[OMT_STRIP_PX];
        for (int i = 0; i < OMT_STRIP_PX; i++)
            sum[i] = -level * spline->of_level[k];
        for (int t = 0; t < pairs; t++)
#pragma GCC unroll 16
            for (int i = 0; i < OMT_STRIP_PX; i++)
                sum[i] += spline->pairs[t][k][0] * folded[k % 2][t][i];
        memcpy(sums[k], sum, sizeof sum);
    }
    float *const outs[3] = {descent->out.plain + x, descent->out.re + x, descent->out.im + x};
    for (int line = 0; line < 3; line++) {
        float(*s)[OMT_STRIP_PX] = sums + 4 * line, sign = line == 2 ? -1 : 1;
        float *first = descent->carried + x * OMT_CARRIED + 3 * line * OMT_STRIP_PX,
              *second = first + OMT_STRIP_PX, *third = second + OMT_STRIP_PX;
#pragma omp simd
        for (int i = 0; i < OMT_STRIP_PX; i++) {
            outs[line][i] = third[i] + sign * (s[0][i] - s[1][i]);
            third[i] = second[i] + sign * (s[2][i] - s[3][i]);
            second[i] = first[i] + (s[2][i] + s[3][i]);
            first[i] = s[0][i] + s[1][i];
        }
    }
}

static void sum_down(const omt_descent *descent, const float *values, int stride, int x, int end)
{
    for (int column = x; column < end; column += OMT_STRIP_PX)
        sum_strip(descent, values ? values + (column - x) : NULL, stride, 0, column);
}

/* The values have the band's rows, between one above and one below. */
static bool screen_strip(const float *values, int band_px, omt_band *band)
{
    float least = band->least_spike - (OMT_SPIKE_RATIO - 1) * band->offset, highest = band->highest,
          peak = band->peak;
    int suspect = 0;
#pragma omp simd reduction(| : suspect) reduction(max : peak)
    for (int i = OMT_STRIP_PX; i < (band_px + 1) * OMT_STRIP_PX; i++) {
        float value = values[i], around = larger_float(values[i - OMT_STRIP_PX], values[i + OMT_STRIP_PX]);
        suspect |= (value - OMT_SPIKE_RATIO * around > least) | !(value <= highest) | !(value > -INFINITY);
        peak = value > peak ? value : peak;
    }
    band->peak = suspect ? band->peak : peak;
    return !suspect;
}

#define DEFINE_SUM_RAW(name, type)                                                                           \
    static int name(const omt_descent *descent, omt_band *band, int x, int end)                              \
    {                                                                                                        \
        float values[(OMT_MOST_BAND_PX + 2) * OMT_STRIP_PX] = {0};                                           \
        int band_px = descent->spline->band_px;                                                              \
        for (; x < end; x += OMT_STRIP_PX) {                                                                 \
            for (int row = 0; row < band_px + 2; row++) {                                                    \
                type pixels[OMT_STRIP_PX];                                                                   \
                memcpy(pixels, omt_band_row(band, band_px, row - 1) + x * sizeof(type), sizeof pixels);      \
                for (int i = 0; i < OMT_STRIP_PX; i++)                                                       \
                    values[row * OMT_STRIP_PX + i] = (float)pixels[i];                                       \
            }                                                                                                \
            if (!screen_strip(values, band_px, band))                                                        \
                break;                                                                                       \
            sum_strip(descent, values + OMT_STRIP_PX, OMT_STRIP_PX, band->offset, x);                        \
        }                                                                                                    \
        return x;                                                                                            \
    }

DEFINE_SUM_RAW(sum_uint8_down, uint8_t)
DEFINE_SUM_RAW(sum_uint16_down, uint16_t)
DEFINE_SUM_RAW(sum_int16_down, int16_t)
DEFINE_SUM_RAW(sum_uint32_down, uint32_t)
DEFINE_SUM_RAW(sum_float32_down, float)

static void sum_along(omt_lines in, const omt_taps *taps, int step, int count, omt_lines out)
{
    enum { LANES = 4 };
    for (int j = 0; j < count; j++) {
        omt_lines under = omt_lines_at(in, (ptrdiff_t)j * step);
        float plain[LANES] = {0}, re[LANES] = {0}, im[LANES] = {0};
        for (int first = 0; first < taps->length; first += LANES)
#pragma omp simd
            for (int i = 0; i < LANES; i++) {
                ptrdiff_t t = (ptrdiff_t)first + i;
                plain[i] += taps->plain[t] * under.plain[t];
                re[i] += taps->cos[t] * under.re[t] + taps->sin[t] * under.im[t];
                im[i] += taps->cos[t] * under.im[t] - taps->sin[t] * under.re[t];
            }
        out.plain[j] = plain[0] + plain[1] + plain[2] + plain[3];
        out.re[j] = re[0] + re[1] + re[2] + re[3];
        out.im[j] = im[0] + im[1] + im[2] + im[3];
    }
}

static void sum_lines(const omt_lines *in, const omt_taps *taps, int count, omt_lines out)
{
    enum { RUN = 1024 }; /* keeps the sums in cache */
    for (int first = 0; first < count; first += RUN) {
        int end = count - first < RUN ? count : first + RUN;
        omt_lines_clear(omt_lines_at(out, first), end - first);
        for (int t = 0; t < taps->length; t++) {
            float plain = taps->plain[t], cos = taps->cos[t], sin = taps->sin[t];
            omt_lines line = in[t];
#pragma omp simd
            for (int x = first; x < end; x++) {
                out.plain[x] += plain * line.plain[x];
                out.re[x] += cos * line.re[x] + sin * line.im[x];
                out.im[x] += cos * line.im[x] - sin * line.re[x];
            }
        }
    }
}

static bool has_spike(const float *values, int count, float least)
{
    return find_spike(values, count, least);
}

#include "kernel_table.h"

void omt_kernels_use_c(omt_kernels *kernels)
{
    *kernels = kernel_table("portable");
}
