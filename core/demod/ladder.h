/* A Gaussian window down the rows, in two steps. Bands of rows are first summed into lines under a spline,
 * which takes six multiplications a pixel whatever the window. Each row of cells is then a short sum of those
 * lines. The result has the Gaussian's centre and variance, and its shape to 3% of its peak. */
#pragma once

#include "taps.h"

/* The weights that one row of cells gives to the rows of pixels. */
typedef struct {
    int first_px, length;
    double *weights;
} omt_profile;

typedef struct {
    int band_px; /* 1: the rows themselves are the lines, with no spline */
    int top_px,
        lines; /* where the first band starts, and how many lines there are; line n ends with band n */
    omt_spline spline;
    /* The rows of cells repeat their taps after `phases` rows, `cycle_px` further down. */
    int phases, cycle_px, longest;
    struct {
        int first_line;
        omt_taps taps;
        omt_profile profile;
    } rungs[OMT_MOST_BAND_PX];
} omt_ladder;

/* A Gaussian that ends at three standard deviations, or `most_px` from its centre. The caller frees the
 * weights, which sum to 1, and are NULL when memory is out. */
omt_profile omt_profile_gaussian(double centre_px, double sigma_px, int most_px);

/* For cells from `centre_px` on. Returns OMT_ENOMEM or 0; clear the ladder either way. */
int omt_ladder_init(omt_ladder *ladder, int height, double centre_px, int step_px, double sigma_px, double q);

/* The same, with the squares of another's weights. */
int omt_ladder_init_squared(omt_ladder *ladder, const omt_ladder *model, int height, double centre_px,
                            int step_px, double q);
void omt_ladder_clear(omt_ladder *ladder);

/* The first line of a row of cells. It may lie outside the frame. */
static inline int omt_ladder_first_line(const omt_ladder *ladder, int row)
{
    return ladder->rungs[row % ladder->phases].first_line +
           row / ladder->phases * (ladder->cycle_px / ladder->band_px);
}
