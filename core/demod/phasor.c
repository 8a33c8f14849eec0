/* One pass sums down each column, for the frame's mean and for each wavevector. The pixels count from a rough
 * level, which keeps the sums small, and one that is not finite counts as that level. */
#include "phasor.h"

#include <stdlib.h>

#include "base/wide.h"

enum { LEVEL_SAMPLES = 1021 };

OMT_WIDE void omt_add_turned_row(const float *restrict row, float complex factor, int count,
                                 float *restrict sums)
{
    for (int x = 0; x < count; x++) {
        sums[x] += crealf(factor) * row[x];
        sums[count + x] += cimagf(factor) * row[x];
    }
}

OMT_WIDE static void take_off(float *row, int count, float level)
{
    for (int x = 0; x < count; x++)
        row[x] = fabsf(row[x]) < INFINITY ? row[x] - level : 0;
}

static float find_rough_level(const omt_image *frame)
{
    double sum = 0, count = 0;
    for (int i = 0; i < LEVEL_SAMPLES; i++) {
        float value;
        omt_image_read_run(frame, (int)(fmod(0.7549 * i, 1) * frame->height),
                           (int)(fmod(0.5698 * i, 1) * frame->width), 1, &value);
        sum += isfinite(value) ? value : 0;
        count += isfinite(value) != 0;
    }
    return count > 0 ? sum / count : 0;
}

/* Along one axis of the patch: the taper times exp(-i q r), times `values` in two parts unless that is NULL.
 */
static double complex sum_tapered(const float *values, int first, int length, double q)
{
    double complex sum = 0;
    for (int i = 0; i < length; i++)
        sum += omt_hann(i, length) * cexp(-I * q * (first + i)) *
               (values ? values[i] + I * values[length + i] : 1);
    return sum;
}

int omt_pattern_phasors(const omt_image *frame, double offset_adu, const double *q_rad_per_px, int count,
                        double complex *phasors)
{
    int width = (int)fmin(frame->width, OMT_PHASOR_PATCH_PX),
        height = (int)fmin(frame->height, OMT_PHASOR_PATCH_PX);
    int left = (frame->width - width) / 2, top = (frame->height - height) / 2;
    float *row = calloc(2 * count + 3, width * sizeof *row), level = find_rough_level(frame);
    if (!row)
        return OMT_ENOMEM;
    float *plain = row + width, *turned = plain + 2 * width;
    for (int y = 0; y < height; y++) {
        omt_image_read_run(frame, top + y, left, width, row);
        take_off(row, width, level);
        double taper = omt_hann(y, height);
        omt_add_turned_row(row, taper, width, plain);
        for (int k = 0; k < count; k++)
            omt_add_turned_row(row, taper * cexp(-I * q_rad_per_px[2 * k + 1] * (top + y)), width,
                               turned + 2 * k * width);
    }
    double weight = creal(sum_tapered(NULL, 0, width, 0) * sum_tapered(NULL, 0, height, 0));
    double excess = creal(sum_tapered(plain, 0, width, 0)) / weight, light = level + excess - offset_adu;
    for (int k = 0; k < count; k++) {
        const double *q = q_rad_per_px + 2 * k;
        double complex of_mean =
            excess * sum_tapered(NULL, left, width, q[0]) * sum_tapered(NULL, top, height, q[1]);
        phasors[k] = light > 0 ? 2 * (sum_tapered(turned + 2 * k * width, left, width, q[0]) - of_mean) /
                                     (weight * light)
                               : 0;
    }
    free(row);
    return 0;
}

double complex omt_pattern_phasor(const omt_image *frame, double offset_adu, const double q_rad_per_px[2])
{
    double complex phasor = NAN;
    omt_pattern_phasors(frame, offset_adu, q_rad_per_px, 1, &phasor);
    return phasor;
}
