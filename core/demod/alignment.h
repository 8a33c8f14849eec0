/* How a sample's fringe lies against its reference's, from the phase of their ratio at a sample of cells. */
#pragma once

#include "contrast.h"

typedef struct {
    /* The mean phase, which is how far the pattern has moved. 0 unless it is known to 0.2 rad. */
    double shift_rad, shift_sigma_rad;
    bool is_coherent; /* the cells agree on that phase far better than random ones would */
    /* The mean gradient of the phase, which is the difference of the two wavevectors, and its error. */
    double slope_rad_per_px[2], slope_sigma;
    /* The scatter of the phase between neighbours over what the variances predict. NaN if too few cells show
     * it. */
    double noise_ratio;
    double contrast_to_noise; /* of the sample in one cell: the median */
} omt_alignment;

omt_alignment omt_alignment_measure(const omt_window *window, const omt_contrast *sample,
                                    const omt_contrast *reference);

/* Whether the sample shows the reference's stripes anywhere. If not, the cells that seem to are noise,
 * texture or other stripes leaking through the window. */
bool omt_alignment_is_genuine(const omt_window *window, const omt_contrast *sample,
                              const omt_contrast *reference);
