/* Sums that are geometry alone for a whole frame, but must be worked out cell by cell once pixels differ. */
#pragma once

#include "sums.h"

/* Leaves out of the window's moments the pixels where `mask`, an image of 0 and 1, is 0. Returns OMT_ENOMEM
 * or 0. */
int omt_window_apply_mask(omt_window *window, const omt_kernels *kernels, const float *mask);

/* Each cell's mean of a per-pixel variance, weighted as the noise is. `mask` may be NULL.
 * The caller frees it; NULL when memory is out. */
float *omt_window_average_variance(const omt_window *window, const omt_kernels *kernels,
                                   const float *variance, const float *mask);
