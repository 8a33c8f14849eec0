/* The contrast and phase of one frame's fringe, as c in 1 + Re(c exp(i q.r)), under a Hann taper.
 * Any thread. */
#pragma once

#include <complex.h>
#include <math.h>

#include "base/frame.h"

enum { OMT_PHASOR_PATCH_PX = 4096 }; /* of a larger frame, only the middle counts */
enum { OMT_TURNED_ROWS = 4 };

/* NaN when memory is out, and 0 for a frame with no light. */
double complex omt_pattern_phasor(const omt_image *frame, double offset_adu, const double q_rad_per_px[2]);

/* The same at `count` wavevectors, given as x, y, x, y, in a patch of at most `most_px` a side. Returns
 * OMT_ENOMEM or 0. */
int omt_pattern_phasors(const omt_image *frame, double offset_adu, int most_px, const double *q_rad_per_px,
                        int count, double complex *phasors);

/* Adds rows of `count` values, each times its factor, to `count` real parts, which are followed by as many
 * imaginary ones. */
void omt_add_turned_rows(const float *rows, const float complex factors[OMT_TURNED_ROWS], int count,
                         float *sums);

static inline double omt_hann(int i, int length)
{
    return pow(sin(M_PI * (i + 0.5) / length), 2);
}
