/* The camera's model, with nothing left unset. */
#pragma once

#include "base/frame.h"
#include "base/settings.h"

typedef struct {
    double offset_adu, gain_e_per_adu, saturation_adu;
    double floor_variance_e2; /* of a pixel in the dark: read noise and rounding */
    double excess_noise;      /* shot-noise variance per electron */
} omt_sensor;

/* What is unset becomes that of an ideal photon counter that saturates at the type's largest value. */
omt_sensor omt_sensor_resolve(const omt_camera_settings *camera, omt_pixel_type type);
