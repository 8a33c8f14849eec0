/* Finds the fringe in the frames of one wavevector. Any thread. */
#pragma once

#include "phasor.h"
#include "spectrum.h"

/* Finds the wavevector to a small fraction of an FFT bin. Of q and -q it gives the one for which the fringe
 * moves as `phases_rad` say; where they cannot tell, the one with an angle from 0 to 180 degrees.
 * If `spectrum` is not NULL it receives the one searched, also when that holds no fringe; free its power.
 * Returns OMT_ENOTFOUND, OMT_ENOMEM or 0. */
int omt_pattern_find(const omt_image *const *frames, const double *phases_rad, int count, double offset_adu,
                     double q_rad_per_px[2], omt_spectrum *spectrum);

/* How far one wavevector is from another, in FFT bins of a frame. */
double omt_pattern_distance_bins(const double a[2], const double b[2], int width, int height);

#define OMT_NO_STRIPES                                                                                       \
    "the frames of wavevector %d show no stripes; check that the pattern was on and in focus, that at "      \
    "least three periods fit in the frame, and camera.offset_adu"
