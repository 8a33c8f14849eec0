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
                        .excess_noise = camera->excess_noise,
                        .saturation_guessed = isnan(camera->saturation_adu),
                        .mends = true,
                        .floor_map_scale = 1};
}

/* Seven standard deviations of shot noise never exceed 0.7 times the level by more than 18 electrons. */
double omt_sensor_least_spike(const omt_sensor *sensor, double background_variance_e2)
{
    return (20 * sensor->excess_noise + 7 * sqrt(sensor->floor_variance_e2 + background_variance_e2)) /
           sensor->gain_e_per_adu;
}

int omt_sensor_top_level_step(float value)
{
    for (int bits = 8; bits <= 16; bits++) {
        if (value == (float)((1 << bits) - 1))
            return 1;
        if (value == (float)((1 << 16) - (1 << (16 - bits))))
            return 1 << (16 - bits);
    }
    return 0;
}
