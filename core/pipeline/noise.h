/* Applies the model of finite-tracer noise to the frames that were actually taken. */
#pragma once

#include "demod/contrast.h"
#include "method.h"
#include "model/crowd.h"

/* `contrast` is the reference's, which stands in for pattern.depth where that is unset. It is never larger,
 * so the noise is then overstated. `stride` is how many frames apart the steps were taken. */
void omt_noise_tabulate(omt_crowd_table *table, const omt_method *method, const omt_step *steps, int count,
                        double contrast, double exposure_s, int stride);

/* Adds the graininess of a reference of immobile tracers to its variances. */
void omt_noise_add_fixed_tracers(omt_contrast *reference, const omt_method *method, const omt_step *steps,
                                 int count, const double q_rad_per_px[2], double pixel_size_um,
                                 double contrast);
