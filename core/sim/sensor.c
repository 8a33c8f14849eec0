/* Reads a row in batches, whose noise depends only on the stream, the row and the column. */
#include "sensor.h"

#include "pixel_flaws.h"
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
    float full = (float)omt_sensor_full_adu(camera);
    for (int i = 0; i < count; i++) {
        float adu = (counts[i] + noise_e * normal[i]) * adu_per_e + offset;
        pixels[i] = (uint16_t)(int32_t)omt_vector_round(omt_vector_clamp(adu, 0, full));
    }
}

/* An EMCCD's register turns n electrons into a gamma variate of mean n and variance n (excess - 1). Wilson
 * and Hilferty's cube gives one whose shape is larger by 1, and a uniform number's power takes the 1 off. */
static void multiply(float excess, const omt_random *random, int row, int x, float *counts)
{
    _Alignas(64) float normal[2 * OMT_BATCH], uniform[2 * OMT_BATCH];
    omt_random_normal(random, (omt_random_address){OMT_DRAW_MULTIPLICATION, row, x}, normal);
    omt_random_uniform(random, (omt_random_address){OMT_DRAW_MULTIPLICATION, row, x + 1}, uniform);
    for (int i = 0; i < OMT_BATCH; i++) {
        double scale = excess - 1, shape = counts[i] / scale, variance = 1 / (9 * (shape + 1));
        double root = fmax(0, 1 - variance + sqrt(variance) * normal[i]);
        counts[i] = shape > 0 ? scale * (shape + 1) * root * root * root * pow(1 - uniform[i], 1 / shape) : 0;
    }
}

/* The electrons of `count` pixels from column x on. The second half of `normal` is for the read noise. */
static void collect(const omt_camera_settings *camera, const omt_random *random, int row, int x, int count,
                    double electrons, const float *light, float *normal, float *counts)
{
    _Alignas(64) float mean[OMT_BATCH];
    expect(electrons, light + x, count, mean);
    omt_random_normal(random, (omt_random_address){OMT_DRAW_SHOT_AND_READ, row, x}, normal);
    omt_random_poisson(random, (omt_random_address){OMT_DRAW_DIM_SHOT, row, x}, normal, mean, counts);
    if ((float)camera->excess_noise > 1)
        multiply(camera->excess_noise, random, row, x, counts);
}

void omt_sensor_read_row(const omt_camera_settings *camera, const omt_random *random, int row, int width,
                         double electrons, const float *light, uint16_t *pixels)
{
    _Alignas(64) float normal[2 * OMT_BATCH], counts[OMT_BATCH];
    for (int x = 0; x < width; x += OMT_BATCH) {
        int count = width - x < OMT_BATCH ? width - x : OMT_BATCH;
        collect(camera, random, row, x, count, electrons, light, normal, counts);
        digitise(camera, counts, normal + OMT_BATCH, count, pixels + x);
    }
}

void omt_sensor_read_flawed_row(const omt_rig *rig, const omt_random *random, int row, const float *light,
                                omt_pixel_type type, void *pixels)
{
    const omt_settings *settings = &rig->settings;
    _Alignas(64) float normal[2 * OMT_BATCH], counts[OMT_BATCH];
    float full = (float)omt_sensor_full_adu(&settings->camera);
    omt_flaws flaws;
    for (int x = 0, width = settings->simulate.width_px; x < width; x += OMT_BATCH) {
        int count = width - x < OMT_BATCH ? width - x : OMT_BATCH;
        collect(&settings->camera, random, row, x, count, settings->simulate.electrons, light, normal,
                counts);
        omt_flaws_draw(&flaws, rig, x, row);
        for (int i = 0; i < count; i++) {
            float read_e = counts[i] + flaws.read_noise_e[i] * normal[OMT_BATCH + i];
            float adu = read_e / flaws.gain_e_per_adu[i] + flaws.offset_adu[i];
            float stored = omt_vector_round(omt_vector_clamp(adu, 0, full));
            if (type == OMT_FLOAT32)
                ((float *)pixels)[x + i] = isnan(adu) ? NAN : stored;
            else
                ((uint16_t *)pixels)[x + i] = (uint16_t)stored;
        }
    }
}
