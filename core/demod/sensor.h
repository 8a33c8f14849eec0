/* The camera's model, with nothing left unset. */
#pragma once

#include "base/frame.h"
#include "base/settings.h"

/* Some of its pixels are changed; some are not masked. */
enum { OMT_STRIP_CHANGED = 1, OMT_STRIP_SEEN = 2 };

typedef struct {
    double offset_adu, gain_e_per_adu, saturation_adu;
    double floor_variance_e2; /* of a pixel without the sample's light: read noise, rounding and background */
    double excess_noise;      /* shot-noise variance per electron */
    bool saturation_guessed;  /* it is the type's maximum, and the camera may have fewer bits */
    bool mends;               /* looks for a time stamp, and repairs lone pixels that are not finite */
    double spike_adu;         /* the least excess that can make a pixel hot; 0 if hot pixels are kept */

    /* Borrowed; NULL where the camera is uniform. Each pixel's offset on top of offset_adu, and its gain as a
     * share of gain_e_per_adu, which is 0 if the pixel is masked. */
    const float *offset_map, *gain_map;
    /* For each whole strip of each row, what those maps do to it, in OMT_STRIP_* bits. May be NULL. */
    const unsigned char *mapped_strips;
    /* Each cell's variance on top of floor_variance_e2, once multiplied by floor_map_scale. */
    const float *floor_map;
    double floor_map_scale;
} omt_sensor;

/* What is unset becomes that of an ideal photon counter that saturates at the type's largest value. */
omt_sensor omt_sensor_resolve(const omt_camera_settings *camera, omt_pixel_type type);

/* The spike_adu that noise alone does not reach, at any level of light. */
double omt_sensor_least_spike(const omt_sensor *sensor, double background_variance_e2);

/* If `value` is the top level of a camera with 8 to 16 bits, at either end of 16, the step between its
 * levels; else 0. */
int omt_sensor_top_level_step(float value);
