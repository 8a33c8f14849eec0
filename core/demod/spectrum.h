/* The power spectrum of the frames of one wavevector, and the fringe's peak in it. */
#pragma once

#include <complex.h>

#include "base/frame.h"

/* The middle of some frames, each divided by its mean, less what they have in common, under a Hann taper. */
typedef struct {
    const omt_image *const *frames;
    int count;
    double offset_adu;
    int left, top, width, height;
    float *common; /* NULL: only each frame's mean is taken off */
} omt_patch;

typedef struct {
    int width, height;
    float *power; /* in the order of demod/fft.h */
} omt_spectrum;

/* With `differences`, what the frames share, such as the sample's texture, is removed.
 * Returns OMT_ENOMEM or 0; clear the patch either way. */
int omt_patch_init(omt_patch *patch, const omt_image *const *frames, int count, double offset_adu,
                   int most_px, bool differences);
void omt_patch_clear(omt_patch *patch);

/* Writes one frame's width x height values. A frame with no light gives zeros. Returns OMT_ENOMEM or 0. */
int omt_patch_read(const omt_patch *patch, int frame, float *values);

/* Returns OMT_ENOMEM or 0. The caller frees spectrum->power. */
int omt_spectrum_compute(omt_spectrum *spectrum, const omt_patch *patch);

/* Finds the strongest sharp peak, or its fundamental if it is a harmonic, to within a fraction of a bin.
 * Returns OMT_ENOTFOUND or 0. */
int omt_spectrum_find_peak(const omt_spectrum *spectrum, double q_rad_per_px[2]);
