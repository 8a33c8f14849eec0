#include "masking.h"

#include <math.h>
#include <stdlib.h>

/* Sums w^power E^harmonic times an image. */
static int sum_with(omt_sums *sums, const omt_window *window, const omt_kernels *kernels, const float *image,
                    int power, int harmonic)
{
    omt_window *derived;
    *sums = (omt_sums){0};
    int err = omt_window_derive(&derived, window, power, harmonic);
    if (!err)
        err = omt_sums_compute(sums, kernels, derived, &(omt_sensor){.saturation_adu = INFINITY},
                               &(omt_image){window->width, window->height, OMT_FLOAT32, image});
    omt_window_destroy(&derived);
    return err;
}

int omt_window_apply_mask(omt_window *window, const omt_kernels *kernels, const float *mask)
{
    size_t cells = omt_grid_cells(&window->grid), bytes = cells * sizeof(float);
    float *planes = calloc(2 * OMT_MOMENT_KINDS, bytes);
    int err = planes ? 0 : OMT_ENOMEM;
    for (int kind = 0; !err && kind < OMT_MOMENT_KINDS; kind++) {
        omt_sums sums;
        bool squared = kind >= OMT_MOMENT_WW;
        err = sum_with(&sums, window, kernels, mask, squared ? 2 : 1, squared ? kind - OMT_MOMENT_WW : kind);
        if (!err) {
            memcpy(planes + 2 * kind * cells, sums.lines.re, bytes);
            memcpy(planes + (2 * kind + 1) * cells, sums.lines.im, bytes);
        }
        omt_sums_clear(&sums);
    }
    if (err)
        free(planes);
    else
        window->masked = planes;
    return err;
}

float *omt_window_average_variance(const omt_window *window, const omt_kernels *kernels,
                                   const float *variance, const float *mask)
{
    size_t pixels = (size_t)window->width * window->height, cells = omt_grid_cells(&window->grid);
    float *image = malloc(pixels * sizeof *image), *means = NULL;
    omt_sums sums[2] = {0};
    int err = image ? 0 : OMT_ENOMEM;
    for (int weights = 0; !err && weights < 2; weights++) {
        for (size_t i = 0; i < pixels; i++)
            image[i] = mask && mask[i] == 0 ? 0 : weights ? 1 : variance[i];
        err = sum_with(&sums[weights], window, kernels, image, 2, 0);
    }
    if (!err && (means = malloc(cells * sizeof *means)))
        for (size_t i = 0; i < cells; i++)
            means[i] = sums[0].lines.plain[i] / sums[1].lines.plain[i];
    omt_sums_clear(&sums[0]);
    omt_sums_clear(&sums[1]);
    free(image);
    return means;
}
