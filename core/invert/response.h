/* From one wavevector's contrasts to its response R (Eq. 9) and its Omega (Eq. 14), with their variances. */
#pragma once

#include "demod/contrast.h"
#include "model/crowd.h"
#include "model/tracer.h"

/* What was measured at one wavevector. */
typedef struct {
    double q_rad_per_um[2];
    const omt_contrast *sample, *reference;
    const omt_crowd_table *crowd; /* NULL: the tracers add no noise */
    double tracers_per_px;        /* summed over the sets that were combined */
} omt_measurement;

/* How the cells lie. */
typedef struct {
    int rows, columns;
    double cells_per_window; /* the window's standard deviation, in steps of the grid */
} omt_spacing;

/* A run of cells. Where a flag says NaN, the values are harmless stand-ins. */
typedef struct {
    float response[OMT_BLOCK_CELLS], variance[OMT_BLOCK_CELLS];
    float reference_variance[OMT_BLOCK_CELLS],
        crowd_variance[OMT_BLOCK_CELLS]; /* two parts of that variance */
    float omega[OMT_BLOCK_CELLS], omega_variance[OMT_BLOCK_CELLS];
    float drift[OMT_BLOCK_CELLS], drift_variance[OMT_BLOCK_CELLS]; /* tau q.v, with OMT_PHASE_FLOW */
    int flags[OMT_BLOCK_CELLS];
} omt_response;

/* `phase` is an OMT_PHASE_* value. */
void omt_response_compute(omt_response *response, const omt_measurement *measurement,
                          const omt_tracer *tracer, int phase, const omt_spacing *spacing, size_t first,
                          int count);

/* Omega is convex in R, so noise raises its mean. This gives each cell's Omega without that rise, to second
 * order, for averages over many cells. Not for OMT_PHASE_FLOW, where the two parts of the noise offset it. */
void omt_response_unbias(const omt_response *response, const omt_curve *curve, int count, float *omega);
