/* A Gaussian window on a grid, tuned to one wavevector: its taps, and the sums that depend on geometry alone.
 * Once made it is constant, so threads can share it. */
#pragma once

#include "base/grid.h"
#include "kernels.h"
#include "ladder.h"

/* The sums of omt_moments. Each is kept as a real and an imaginary part, in this order. */
enum {
    OMT_MOMENT_W,
    OMT_MOMENT_WE,
    OMT_MOMENT_WW = OMT_MOMENT_WE + 2,
    OMT_MOMENT_WWE,
    OMT_MOMENT_KINDS = OMT_MOMENT_WWE + 3
};

typedef struct {
    int width, height;
    double sigma_px, q_rad_per_px[2];
    omt_grid grid;
    omt_taps along; /* the rows */
    int left_px;    /* where the first cell's window starts; negative if outside the frame */
    omt_ladder down;
    float *x_moments, *y_moments; /* each cell's sums along that axis */
    float *masked;                /* every cell's moments, which a mask makes inseparable; NULL without one */
} omt_window;

/* Returns OMT_ENOMEM or 0. */
int omt_window_create(omt_window **out, int width, int height, double sigma_px, int step_px,
                      const double q_rad_per_px[2]);
/* The same window to the power 1 or 2, tuned to a multiple of the wavevector, and with no mask. */
int omt_window_derive(omt_window **out, const omt_window *model, int power, int harmonic);
void omt_window_destroy(omt_window **window);

/* The moments of `count` cells of one row, at most a block, from `column` on. */
void omt_window_moments(const omt_window *window, int row, int column, int count, omt_moments *moments);

/* Whether, in every row, the cells from `column` up to `end` have the same moments. */
bool omt_window_is_uniform(const omt_window *window, int column, int end);

/* A run's sums of w if there were no mask. */
void omt_window_unmasked_weight(const omt_window *window, int row, int column, int count, float *weight);

/* The share of a wave at the window's wavevector that gets into a cell's plain mean. */
float omt_window_passes(const omt_window *window, int row, int column);

/* Every down-th row and across-th column of the grid. */
typedef struct {
    int down, across;
    double overlap; /* how many of those cells make one independent window */
} omt_thinning;

/* Thins the grid to at most `most` rows and columns. */
omt_thinning omt_window_thin(const omt_window *window, int most);
