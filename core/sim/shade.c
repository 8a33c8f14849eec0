/* Multiplies the light by a fixed map and by a factor for each frame, and adds the background. */
#include "shade.h"

#include <stdlib.h>
#include <string.h>

#include "demod/fft.h"
#include "random.h"

struct omt_shade {
    const omt_rig *rig;
    int width, height;
    float *map; /* NULL without grain and vignetting */
    float *row;
    float factor, background; /* of this frame, in units of the mean */
    omt_scene scene;
};

/* Turns a standard normal number into a factor of mean 1, whose logarithm has this spread. */
static double log_normal(double spread, double normal)
{
    return exp(spread * normal - spread * spread / 2);
}

/* Smooths white noise by a Gaussian of 1/q, which leaves 1/e of its power at q, and keeps its variance. */
static void smooth_noise(const omt_shade *shade, omt_fft *fft)
{
    double power = 0, count = (double)shade->width * shade->height;
    double sigma_px = shade->rig->shortest_period_um / shade->rig->settings.camera.pixel_size_um / (2 * M_PI);
    float complex *data = omt_fft_data(fft);
    omt_fft_forward(fft);
    for (int y = 0; y < shade->height; y++)
        for (int x = 0; x < shade->width; x++) {
            double spread =
                sigma_px * hypot(omt_fft_frequency(x, shade->width), omt_fft_frequency(y, shade->height));
            double transfer = exp(-spread * spread / 2);
            data[y * shade->width + x] *= (float)transfer;
            power += transfer * transfer;
        }
    omt_fft_backward(fft);
    for (int i = 0; i < shade->width * shade->height; i++)
        data[i] /= (float)sqrt(power * count);
}

static int add_grain(omt_shade *shade)
{
    const omt_settings *settings = &shade->rig->settings;
    omt_fft *fft;
    if (omt_fft_create(&fft, shade->width, shade->height))
        return OMT_ENOMEM;
    float complex *data = omt_fft_data(fft);
    float normal[2 * OMT_BATCH];
    omt_random random = {settings->simulate.seed, shade->rig->role, 0};
    for (int i = 0; i < shade->width * shade->height; i++) {
        if (i % (2 * OMT_BATCH) == 0)
            omt_random_normal(&random, (omt_random_address){OMT_DRAW_GRAIN, i, 0}, normal);
        data[i] = normal[i % (2 * OMT_BATCH)];
    }
    smooth_noise(shade, fft);
    for (int i = 0; i < shade->width * shade->height; i++)
        shade->map[i] *= log_normal(settings->faults.grain, crealf(data[i]));
    omt_fft_destroy(&fft);
    return 0;
}

/* A Gaussian about the middle of the sample's frame. */
static double vignette(const omt_rig *rig, int x, int y)
{
    double middle_x = (rig->sensor_px[0] - 1) / 2.0, middle_y = (rig->sensor_px[1] - 1) / 2.0;
    double radius = hypot(omt_rig_sensor_px(rig, 0, x) - middle_x, omt_rig_sensor_px(rig, 1, y) - middle_y) /
                    hypot(middle_x, middle_y);
    return pow(1 - rig->settings.faults.vignetting, radius * radius);
}

static int make_map(omt_shade *shade)
{
    shade->map = calloc((size_t)shade->width * shade->height, sizeof *shade->map);
    if (!shade->map)
        return OMT_ENOMEM;
    for (int y = 0; y < shade->height; y++)
        for (int x = 0; x < shade->width; x++)
            shade->map[y * shade->width + x] = vignette(shade->rig, x, y);
    return shade->rig->settings.faults.grain > 0 ? add_grain(shade) : 0;
}

int omt_shade_create(omt_shade **out, const omt_rig *rig)
{
    const omt_faults_settings *faults = &rig->settings.faults;
    omt_shade *shade = *out = calloc(1, sizeof *shade);
    if (!shade)
        return OMT_ENOMEM;
    shade->rig = rig;
    shade->width = rig->scene.size_px[0];
    shade->height = rig->scene.size_px[1];
    shade->background =
        (faults->background_e + faults->reference_background_e) / rig->settings.simulate.electrons;
    shade->row = calloc(shade->width, sizeof *shade->row);
    int err = shade->row ? 0 : OMT_ENOMEM;
    if (!err && (faults->grain > 0 || faults->vignetting > 0))
        err = make_map(shade);
    if (err)
        omt_shade_destroy(out);
    return err;
}

void omt_shade_destroy(omt_shade **shade)
{
    if (!*shade)
        return;
    free((*shade)->map);
    free((*shade)->row);
    free(*shade);
    *shade = NULL;
}

void omt_shade_begin_frame(omt_shade *shade, int64_t number)
{
    const omt_settings *settings = &shade->rig->settings;
    const omt_faults_settings *faults = &settings->faults;
    int set_size = omt_layout_set_size(&settings->pattern);
    float normal[2 * OMT_BATCH];
    omt_random_normal(&(omt_random){settings->simulate.seed, shade->rig->role, number},
                      (omt_random_address){OMT_DRAW_FLICKER, 0, 0}, normal);
    shade->factor = log_normal(faults->flicker, normal[0]) *
                    pow(1 - faults->bleaching_per_frame, (double)number) *
                    (number % set_size ? 1 : faults->first_frame_factor);
    shade->scene = omt_scene_during(&shade->rig->scene, number / set_size);
}

typedef struct {
    int first, end;
} span;

/* The columns that a region takes of row y. */
static span region_span(const omt_list *region, int y)
{
    const double *box = region->values;
    if (!region->count || y < box[1] || y >= box[1] + box[3])
        return (span){0, 0};
    return (span){(int)box[0], (int)(box[0] + box[2])};
}

const float *omt_shade_row(omt_shade *shade, int y, const float *light)
{
    const omt_faults_settings *faults = &shade->rig->settings.faults;
    span dark = region_span(&faults->dark_region_px, y),
         plain = region_span(&faults->fringeless_region_px, y);
    if (!shade->map && shade->factor == 1 && shade->background == 0 && !dark.end && !plain.end)
        return light;
    float *row = memcpy(shade->row, light, shade->width * sizeof *row);
    for (int x = plain.first; x < plain.end; x++)
        row[x] = omt_scene_at(&shade->scene, x, y).brightness;
    for (int x = dark.first; x < dark.end; x++)
        row[x] = 0;
    for (int x = 0; shade->map && x < shade->width; x++)
        row[x] *= shade->map[y * shade->width + x];
    for (int x = 0; x < shade->width; x++)
        row[x] = row[x] * shade->factor + shade->background;
    return row;
}
