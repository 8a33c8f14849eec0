#include "sensor.h"

#include <math.h>

static double or_else(double value, double fallback)
{
    return isnan(value) ? fallback : value;
}

omt_sensor omt_sensor_resolve(const omt_camera_settings *camera, omt_pixel_type type)
{
    double gain = or_else(camera->gain_e_per_adu, 1), read_noise = or_else(camera->read_noise_e, 0);
    double rounding = type == OMT_FLOAT32 ? 0 : gain * gain / 12;
    return (omt_sensor){.offset_adu = or_else(camera->offset_adu, 0),
                        .gain_e_per_adu = gain,
                        .saturation_adu = fmin(camera->saturation_adu, omt_pixel_maximum(type)),
                        .floor_variance_e2 = read_noise * read_noise + rounding,
                        .excess_noise = 1};
}
