/* The camera's sensor: from light to stored numbers, with shot noise, read noise and saturation. */
#pragma once

#include "base/settings.h"
#include "random.h"

/* Reads out one row, whose pixels expect `electrons` times `light` each. Any thread. */
void omt_sensor_read_row(const omt_camera_settings *camera, const omt_random *random, int row, int width,
                         double electrons, const float *light, uint16_t *pixels);
