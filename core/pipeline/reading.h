/* What was read from a set, or from several combined: a contrast for each wavevector, and how sound it is. */
#pragma once

#include "baseline.h"
#include "demod/alignment.h"

typedef struct {
    const omt_baseline_wave *reference;
    omt_contrast contrast;
    omt_alignment alignment;
    omt_step_report step_report;
    int frames;
    int stride; /* how many frames apart its steps were taken */
    omt_step *steps;
    float *scatter; /* of the sets that were combined; see combine.c */
} omt_reading_wave;

typedef struct {
    omt_baseline *baseline; /* held */
    int64_t set;
    int sets, frames_per_set, tape;
    double time_s, exposure_s, recorded_pixel_size_um;
    double bleaching;     /* the share of the light lost from one frame to the next */
    double scatter_ratio; /* of the combined sets, over that of the camera's noise; NaN if unknown */
    int wave_count;
    omt_reading_wave waves[OMT_MAX_WAVEVECTORS];
    omt_step steps[];
} omt_reading;

/* Fits a set whose frames have all been demodulated. Fails if they do not show the reference's pattern. Any
 * thread. */
int omt_reading_create(omt_reading **out, const omt_set *set, const omt_method *method, omt_error *error);
void omt_reading_destroy(omt_reading **reading);

/* Whether its errors come from the scatter of its sets, and not from the model. */
bool omt_reading_has_measured_errors(const omt_reading *reading, const omt_method *method);
