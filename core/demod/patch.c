/* Prepares frames for the search for their fringe. */
#include <math.h>
#include <stdlib.h>

#include "base/wide.h"
#include "phasor.h"
#include "spectrum.h"

enum { RUN = 64 };

/* Writes pixel / mean - 1, where the mean is the tapered one; with `tapered`, less `common` and times the
 * taper. */
OMT_WIDE static int read_relative(const omt_patch *patch, int frame, bool tapered, float *values)
{
    const omt_image *image = patch->frames[frame];
    int width = patch->width;
    float *row = malloc((image->width + width) * sizeof *row);
    if (!row)
        return OMT_ENOMEM;
    float *taper = row + image->width, offset = patch->offset_adu;
    for (int x = 0; x < width; x++)
        taper[x] = omt_hann(x, width);

    double light = 0, weight = 0;
    for (int y = 0; y < patch->height; y++) {
        omt_image_read_run(image, patch->top + y, patch->left, width, row);
        float *out = values + (size_t)y * width, lights[RUN] = {0}, weights[RUN] = {0}, row_light = 0,
              row_weight = 0;
        for (int x = 0; x < width; x++)
            out[x] = row[x] - offset;
        for (int x = 0; x < width; x += RUN)
            for (int i = 0, run = width - x < RUN ? width - x : RUN; i < run; i++) {
                float value = out[x + i], share = taper[x + i];
                lights[i] += fabsf(value) < INFINITY ? share * value : 0;
                weights[i] += fabsf(value) < INFINITY ? share : 0;
            }
        for (int i = 0; i < RUN; i++)
            row_light += lights[i], row_weight += weights[i];
        light += omt_hann(y, patch->height) * row_light;
        weight += omt_hann(y, patch->height) * row_weight;
    }

    float per_mean = light > 0 ? weight / light : NAN;
    for (int y = 0; y < patch->height; y++) {
        float *out = values + (size_t)y * width, down = omt_hann(y, patch->height);
        for (int x = 0; x < width; x++) {
            float relative = out[x] * per_mean - 1;
            out[x] = fabsf(relative) < INFINITY ? relative : 0;
        }
        const float *common = tapered && patch->common ? patch->common + (size_t)y * width : NULL;
        for (int x = 0; common && x < width; x++)
            out[x] -= common[x];
        for (int x = 0; tapered && x < width; x++)
            out[x] *= taper[x] * down;
    }
    free(row);
    return 0;
}

int omt_patch_init(omt_patch *patch, const omt_image *const *frames, int count, double offset_adu,
                   int most_px, bool differences)
{
    int width = (int)fmin(frames[0]->width, most_px), height = (int)fmin(frames[0]->height, most_px);
    *patch = (omt_patch){
        frames, count,  offset_adu, (frames[0]->width - width) / 2, (frames[0]->height - height) / 2,
        width,  height, NULL};
    if (!differences)
        return 0;
    size_t pixels = (size_t)width * height;
    float *values = calloc(pixels, sizeof *values);
    patch->common = calloc(pixels, sizeof *patch->common);
    int err = values && patch->common ? 0 : OMT_ENOMEM;
    for (int k = 0; !err && k < count; k++) {
        err = read_relative(patch, k, false, values);
        for (size_t i = 0; !err && i < pixels; i++)
            patch->common[i] += values[i] / (float)count;
    }
    free(values);
    return err;
}

void omt_patch_clear(omt_patch *patch)
{
    free(patch->common);
    patch->common = NULL;
}

int omt_patch_read(const omt_patch *patch, int frame, float *values)
{
    return read_relative(patch, frame, true, values);
}
