/* Draws each pixel's flaws afresh from its address, which needs no maps in memory. */
#include "pixel_flaws.h"

#include "vector.h"

enum { DRAWN = 2 * OMT_BATCH };
static const float HOT_ADU = 10000;

typedef void sampler(const omt_random *random, omt_random_address address, float *values);

bool omt_flaws_exist(const omt_rig *rig)
{
    const omt_faults_settings *faults = &rig->settings.faults;
    return faults->hot_pixel_share > 0 || faults->nan_pixel_share > 0 || faults->offset_spread_adu > 0 ||
           faults->gain_spread > 0 || faults->read_noise_spread > 0;
}

/* One number for each pixel. A binned pixel gets that of its first sensor pixel. */
static void draw_fixed(const omt_rig *rig, sampler *sample, omt_draw draw, int x, int y, float *values)
{
    omt_random random = {rig->settings.simulate.seed, OMT_ROLE_DARK, 0};
    int row = rig->origin_px[1] + y * rig->binning, loaded = -1;
    _Alignas(64) float drawn[DRAWN];
    for (int i = 0; i < OMT_BATCH; i++) {
        int column = rig->origin_px[0] + (x + i) * rig->binning;
        if (i == 0 || column / DRAWN != loaded) {
            loaded = column / DRAWN;
            sample(&random, (omt_random_address){draw, row, loaded}, drawn);
        }
        values[i] = drawn[column % DRAWN];
    }
}

/* Log-normal values with this mean. */
static void scatter(const omt_rig *rig, omt_draw draw, int x, int y, float mean, float spread, float *values)
{
    float normal[OMT_BATCH] = {0};
    if (spread > 0)
        draw_fixed(rig, omt_random_normal, draw, x, y, normal);
    for (int i = 0; i < OMT_BATCH; i++)
        values[i] = mean * omt_vector_exp(spread * normal[i] - spread * spread / 2);
}

/* Adds to the offset of a share of the pixels. */
static void spoil(const omt_rig *rig, omt_draw draw, int x, int y, double share, float adu, float *offset_adu)
{
    if (share == 0)
        return;
    float uniform[OMT_BATCH];
    draw_fixed(rig, omt_random_uniform, draw, x, y, uniform);
    for (int i = 0; i < OMT_BATCH; i++)
        offset_adu[i] += uniform[i] < share ? adu : 0;
}

void omt_flaws_draw(omt_flaws *flaws, const omt_rig *rig, int x, int y)
{
    const omt_camera_settings *camera = &rig->settings.camera;
    const omt_faults_settings *faults = &rig->settings.faults;
    float normal[OMT_BATCH] = {0};
    if (faults->offset_spread_adu > 0)
        draw_fixed(rig, omt_random_normal, OMT_DRAW_OFFSET, x, y, normal);
    for (int i = 0; i < OMT_BATCH; i++)
        flaws->offset_adu[i] = camera->offset_adu + faults->offset_spread_adu * normal[i];
    spoil(rig, OMT_DRAW_HOT, x, y, faults->hot_pixel_share, HOT_ADU, flaws->offset_adu);
    spoil(rig, OMT_DRAW_NAN, x, y, faults->nan_pixel_share, NAN, flaws->offset_adu);
    scatter(rig, OMT_DRAW_GAIN, x, y, camera->gain_e_per_adu, faults->gain_spread, flaws->gain_e_per_adu);
    scatter(rig, OMT_DRAW_READ_NOISE, x, y, camera->read_noise_e, faults->read_noise_spread,
            flaws->read_noise_e);
}
