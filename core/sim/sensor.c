/* Reads a row in batches, whose noise depends only on the stream, the row and the column. */
#include "sensor.h"

#include "vector.h"

OMT_VECTORISED static void expect(float electrons, const float *restrict light, int count,
                                  float *restrict mean)
{
    for (int i = 0; i < count; i++)
        mean[i] = light[i] > 0 ? electrons * light[i] : 0;
    for (int i = count; i < OMT_BATCH; i++)
        mean[i] = electrons;
}

OMT_VECTORISED static void digitise(const omt_camera_settings *camera, const float *restrict counts,
                                    const float *restrict normal, int count, uint16_t *restrict pixels)
{
    float adu_per_e = 1 / camera->gain_e_per_adu, noise_e = camera->read_noise_e, offset = camera->offset_adu;
    /* Rounded up, so that a clipped pixel is never below the stated saturation. */
    float full = fmin(ceil(camera->saturation_adu), UINT16_MAX);
    for (int i = 0; i < count; i++) {
        float adu = (counts[i] + noise_e * normal[i]) * adu_per_e + offset;
        pixels[i] = (uint16_t)(int32_t)omt_vector_round(omt_vector_clamp(adu, 0, full));
    }
}

void omt_sensor_read_row(const omt_camera_settings *camera, const omt_random *random, int row, int width,
                         double electrons, const float *light, uint16_t *pixels)
{
    _Alignas(64) float normal[2 * OMT_BATCH], mean[OMT_BATCH], counts[OMT_BATCH];
    for (int x = 0; x < width; x += OMT_BATCH) {
        int count = width - x < OMT_BATCH ? width - x : OMT_BATCH;
        expect(electrons, light + x, count, mean);
        omt_random_normal(random, (omt_random_address){OMT_DRAW_SHOT_AND_READ, row, x}, normal);
        omt_random_poisson(random, (omt_random_address){OMT_DRAW_DIM_SHOT, row, x}, normal, mean, counts);
        digitise(camera, counts, normal + OMT_BATCH, count, pixels + x);
    }
}
