/* All that is kept of a frame: its windowed sums on the grid. */
#pragma once

#include "sensor.h"
#include "window.h"

typedef struct {
    omt_lines lines; /* each holds the whole grid, in counts above the offset */
    /* The window's sum over its saturated pixels; vast where one is not finite. NULL if there are none. */
    float *bad;
} omt_sums;

/* Demodulates an image of the window's size. Any thread. Returns OMT_ENOMEM or 0. */
int omt_sums_compute(omt_sums *sums, const omt_kernels *kernels, const omt_window *window,
                     const omt_sensor *sensor, const omt_image *image);

/* Frees the sums, and leaves them empty. */
void omt_sums_clear(omt_sums *sums);
