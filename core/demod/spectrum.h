/* The power spectrum of the frames of one wavevector, and the fringe's peak in it. */
#pragma once

#include "patch.h"

typedef struct {
    int width, height;
    float *power; /* in the order of demod/fft.h */
} omt_spectrum;

/* Returns OMT_ENOMEM or 0. The caller frees spectrum->power. */
int omt_spectrum_compute(omt_spectrum *spectrum, const omt_patch *patch);

/* Finds the strongest sharp peak, or its fundamental if it is a harmonic, to within a fraction of a bin.
 * Returns OMT_ENOTFOUND or 0. */
int omt_spectrum_find_peak(const omt_spectrum *spectrum, double q_rad_per_px[2]);
