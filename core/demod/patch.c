#include "patch.h"

#include <math.h>
#include <stdlib.h>

#include "base/wide.h"
#include "phasor.h"

enum { ROWS_AHEAD = 4 };

static void read_raw(const omt_patch *patch, int frame, int y, float *values)
{
    omt_image_prefetch_run(patch->frames[frame], patch->top + y + ROWS_AHEAD, patch->left, patch->width);
    omt_image_read_run(patch->frames[frame], patch->top + y, patch->left, patch->width, values);
}

/* The mean is the tapered one, of the pixels that are finite. NaN if there is no light. */
OMT_WIDE static float find_per_mean(const omt_patch *patch, int frame, float *row)
{
    double light = 0, weight = 0;
    for (int y = 0; y < patch->height; y++) {
        read_raw(patch, frame, y, row);
        float row_light = 0, row_weight = 0;
#pragma omp simd reduction(+ : row_light, row_weight)
        for (int x = 0; x < patch->width; x++) {
            float value = row[x] - patch->offset_adu, share = patch->taper[x];
            row_light += fabsf(value) < INFINITY ? share * value : 0;
            row_weight += fabsf(value) < INFINITY ? share : 0;
        }
        light += omt_hann(y, patch->height) * row_light;
        weight += omt_hann(y, patch->height) * row_weight;
    }
    return light > 0 ? weight / light : NAN;
}

/* Writes pixel / mean - 1. */
OMT_WIDE static void read_relative(const omt_patch *patch, int frame, int y, float *restrict values)
{
    read_raw(patch, frame, y, values);
    for (int x = 0; x < patch->width; x++) {
        float relative = (values[x] - patch->offset_adu) * patch->per_mean[frame] - 1;
        values[x] = fabsf(relative) < INFINITY ? relative : 0;
    }
}

static void find_common(omt_patch *patch, float *restrict row)
{
    float share = 1.0F / (float)patch->count;
    for (int y = 0; y < patch->height; y++)
        for (int k = 0; k < patch->count; k++) {
            float *common = patch->common + (size_t)y * patch->width;
            read_relative(patch, k, y, row);
            for (int x = 0; x < patch->width; x++)
                common[x] += share * row[x];
        }
}

int omt_patch_init(omt_patch *patch, const omt_image *const *frames, int count, double offset_adu,
                   int most_px, bool differences)
{
    int width = (int)fmin(frames[0]->width, most_px), height = (int)fmin(frames[0]->height, most_px);
    *patch = (omt_patch){.frames = frames,
                         .count = count,
                         .offset_adu = offset_adu,
                         .left = (frames[0]->width - width) / 2,
                         .top = (frames[0]->height - height) / 2,
                         .width = width,
                         .height = height,
                         .taper = calloc(width, 2 * sizeof(float)),
                         .common = differences ? calloc((size_t)width * height, sizeof(float)) : NULL};
    if (!patch->taper || (differences && !patch->common))
        return OMT_ENOMEM;
    float *row = patch->taper + width;
    for (int x = 0; x < width; x++)
        patch->taper[x] = omt_hann(x, width);
    for (int k = 0; k < count; k++)
        patch->per_mean[k] = find_per_mean(patch, k, row);
    if (differences)
        find_common(patch, row);
    return 0;
}

void omt_patch_clear(omt_patch *patch)
{
    free(patch->taper);
    free(patch->common);
    patch->taper = patch->common = NULL;
}

OMT_WIDE void omt_patch_read_row(const omt_patch *patch, int frame, int y, float *restrict values)
{
    read_relative(patch, frame, y, values);
    const float *common = patch->common ? patch->common + (size_t)y * patch->width : NULL;
    for (int x = 0; common && x < patch->width; x++)
        values[x] -= common[x];
    float down = omt_hann(y, patch->height);
    for (int x = 0; x < patch->width; x++)
        values[x] *= patch->taper[x] * down;
}
