/* For a camera's calibration: each pixel's mean and variance over a stack of frames, gathered one frame at a
 * time. A flat's rows are each scaled to their own brightness, so that flicker does not count as noise, even
 * under a rolling shutter. */
#pragma once

#include <stdbool.h>

#include "base/frame.h"

/* With m a row's brightness in a frame (1 in the dark), and s a pixel's value above its origin. */
typedef struct {
    double sum, squares, products; /* of s, s s / m, and s s' / m with the pixel to its right */
} omt_pixel_sums;

typedef struct {
    double brightness, reciprocal; /* the sums of m and 1 / m */
} omt_row_sums;

typedef struct {
    int width, height;
    int64_t frames;
    bool flat;
    double saturation_adu;
    float *origin; /* the offset for a flat; else the first frame, which keeps the squares small */
    omt_pixel_sums *pixels;
    omt_row_sums *rows;
    bool *saturated; /* in any frame */

    double level_sum, level_squares, least_level; /* of the frames' means above the origin */
    double at_top, at_zero;                       /* how many values equal their frame's highest, and zero */
    float least_value;
    float *values; /* the last frame, above the origin */
} omt_tally;

/* For a flat, give the offset of each pixel; for a dark stack NULL. Returns OMT_ENOMEM or 0. Clear it either
 * way. */
int omt_tally_init(omt_tally *tally, int width, int height, double saturation_adu, const float *offset_adu);
void omt_tally_clear(omt_tally *tally);

/* The frame must have the tally's size. Fails for a value that is not a number. */
int omt_tally_add(omt_tally *tally, const omt_image *frame, omt_error *error);

/* The sum of a pixel's squared residuals, each over m. */
double omt_tally_scatter(const omt_tally *tally, size_t pixel);

/* The same for the product of its residuals and its right neighbour's. Not for the last column. */
double omt_tally_coscatter(const omt_tally *tally, size_t pixel);

/* The standard deviation of the frames' means. */
double omt_tally_level_spread(const omt_tally *tally);

/* Puts each pixel's mean above its origin in `values`, and returns them. */
float *omt_tally_show_mean(omt_tally *tally);
