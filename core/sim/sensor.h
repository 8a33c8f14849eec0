/* The camera's sensor: from light to stored numbers, with shot noise, read noise and saturation. */
#pragma once

#include "random.h"
#include "rig.h"

/* The largest value. Rounded up, so that a clipped pixel is never below the stated saturation. */
static inline int omt_sensor_full_adu(const omt_camera_settings *camera)
{
    return (int)fmin(ceil(camera->saturation_adu), UINT16_MAX);
}

/* Reads out one row, whose pixels expect `electrons` times `light` each. Any thread. */
void omt_sensor_read_row(const omt_camera_settings *camera, const omt_random *random, int row, int width,
                         double electrons, const float *light, uint16_t *pixels);

/* The same with each pixel's own flaws, as uint16 or float32. Only the latter can hold a NaN pixel. */
void omt_sensor_read_flawed_row(const omt_rig *rig, const omt_random *random, int row, const float *light,
                                omt_pixel_type type, void *pixels);
