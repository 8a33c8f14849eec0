/* All that is kept of a frame: its windowed sums on the grid. */
#pragma once

#include "rows.h"
#include "window.h"

/* What was wrong with a frame's pixels. */
typedef struct {
    int repaired;         /* lone pixels that were hot or not finite */
    bool grainy;          /* too many looked hot, so none was repaired */
    float clipped_at_adu; /* where pixels pile up below the stated saturation; 0 if they don't */
    omt_stamp stamp;
} omt_pixel_faults;

typedef struct {
    omt_lines lines; /* each holds the whole grid, in counts above the offset */
    /* The window's sum over its saturated pixels; vast where one is unusable. NULL if there are none. */
    float *bad;
    omt_pixel_faults faults;
} omt_sums;

/* Demodulates an image of the window's size. Any thread. Returns OMT_ENOMEM or 0. */
int omt_sums_compute(omt_sums *sums, const omt_kernels *kernels, const omt_window *window,
                     const omt_sensor *sensor, const omt_image *image);

/* Keeps the worse of each. */
void omt_pixel_faults_merge(omt_pixel_faults *worst, const omt_pixel_faults *more);

/* Frees the sums, and leaves them empty. */
void omt_sums_clear(omt_sums *sums);
