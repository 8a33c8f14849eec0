/* The tracers' noise in each cell. It depends on the true Omega, and steeply where that is small: with three
 * phases it vanishes at 0. Judged by its own noisy Omega, a cell that came out low would claim almost no
 * error. So the noise is judged by the cell's surroundings, as long as the cell agrees with them. */
#pragma once

#include "response.h"

/* The variances of R in `count` cells from `first` on. `own` holds their responses and the camera's part of
 * the variance. */
void omt_crowding_compute(omt_crowd_variance *variances, const omt_response *own,
                          const omt_measurement *measurement, const omt_curve *curve,
                          const omt_spacing *spacing, size_t first, int count);
