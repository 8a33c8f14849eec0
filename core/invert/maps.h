/* Makes a result's maps from the measurements at all wavevectors. */
#pragma once

#include "base/result.h"
#include "periods.h"

/* What the maps alone do not say. */
typedef struct {
    omt_periods periods;
    int wavevectors;
    bool tensor;
    int degrees_of_freedom; /* of chi2 */
    /* Of the variance of R, averaged over wavevectors and valid cells; the camera has the rest. */
    double reference_share, crowd_share;
} omt_fit_report;

/* Adds the maps to a result on the measurements' grid, whose report has "window_px". Any thread. */
int omt_maps_estimate(omt_result *result, omt_fit_report *report, const omt_measurement *measurements,
                      int count, const omt_tracer *tracer, const omt_analysis_settings *analysis,
                      omt_error *error);
